"""How far a model lies from a cloud, from a reference model, and from reference outlines."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, Reprojection
from ..errors import RoofsmithError
from ..feedback import Feedback, advance
from ..formats.fields import FORMAT_VERSION
from ..formats.provenance import UNSTATED, Provenance
from ..formats.report import Report, is_json, save_json
from ..formats.report_map import Shape, graded
from ..formats.rows import Row, building_rows, surface_rows
from ..formats.tables import BUILDINGS, SURFACES, Table, columns_of, solids_table
from ..geometry.arrays import Floats, cross3, groups, lengths
from ..geometry.neighbourhoods import tree_of
from ..jobs.gathering import Inputs, gather
from ..jobs.job import Job
from ..model import Building, CityModel
from ..model.footprints import Footprint, Footprints
from ..quality.distance import distances, signed_distances
from ..quality.faces import Faces
from ..settings import ClassSettings
from ..shelf import shelved
from .fields import ACCURACY_FIELDS, DISTANCE_FIELDS, REFERENCE_FIELDS, SURFACE_ACCURACY_FIELDS

NOT_AT_MODEL = "The model does not overlap the reference model. Check both CRSs."
NOT_AT_OUTLINES = "The model does not overlap the reference outlines. Check both CRSs."
SAMPLES = 2000  # on the surface of each building that is compared with a reference
STEPS = (0.05, 0.1, 0.2, 0.3, 0.5, 1)  # m, between the classes of a report


@dataclass(eq=False)
class Accuracy:
    """Each comparison fills in its own fields."""

    model: CityModel
    feedback: Feedback
    summary: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.values: list[dict[str, Any]] = [{} for _ in self.model.buildings]
        self.surfaces: Sequence[list[Any]] = []
        found = [(building.id, building.outline) for building in self.model.buildings]
        self.ids = [name for name, _ in found]
        self.outlines = np.array([outline for _, outline in found])

    def against_cloud(self, clouds: list[str | Path], crs: CRS | None) -> None:
        layer = Footprints([Footprint(outline) for outline in self.outlines], self.model.crs)
        with Job(feedback=self.feedback) as job:
            gathered = gather(Inputs(clouds, layer, crs), ClassSettings(), job, (10, 30))
        move, scale, pooled = Reprojection(gathered.crs, self.model.crs), self.model.units.scale, []

        def of_surfaces() -> Iterator[list[Any]]:
            """Those of the buildings are filled in on the way."""
            for at, (building, footprint) in enumerate(zip(self.model.buildings, gathered.placed)):
                local = np.vstack(
                    [np.zeros((0, 3)), *(each.xyz for each in footprint.points(gathered.store))]
                )
                xy = move(footprint.frame.to_world(local[:, :2])) * scale[0]
                if faces := _faces(building, scale):
                    signed, face = signed_distances(
                        np.column_stack([xy, local[:, 2]]), faces, self.feedback
                    )
                    pooled.append(signed)
                    self.values[at].update(
                        zip((each.name for each in DISTANCE_FIELDS), _statistics(signed))
                    )
                    members = groups(face)
                    for k in range(len(faces)):
                        yield _statistics(signed[members.get(k, slice(0))])
                advance(self.feedback, (30, 70), (at + 1) / len(gathered.ids))

        self.surfaces = shelved(of_surfaces())
        everything = _statistics(np.concatenate([np.zeros(0), *pooled]))
        self.summary.update(
            {f"All points: {f.alias}": v for f, v in zip(DISTANCE_FIELDS, everything)}
        )

    def against_model(self, reference: CityModel) -> None:
        """Two buildings match if they share over half of the smaller one."""
        move, own = Reprojection(reference.crs, self.model.crs), self.model.units.scale

        def placed(xyz: Floats) -> Floats:
            return np.column_stack([move(xyz[:, :2]) * own[0], xyz[:, 2] * reference.units.height])

        plans = [building.outline for building in reference.buildings]
        for at, matches in enumerate(self._matches(shapely.transform(plans, move), NOT_AT_MODEL)):
            solids = [solid for k in matches for solid in reference.buildings[k].best_solids()]
            mine = _faces(self.model.buildings[at], own)
            if solids and mine:
                theirs = Faces.joined(
                    [dataclasses.replace(s, vertices=placed(s.vertices)) for s in solids]
                )
                both = [
                    distances(_spread(a), b, self.feedback)
                    for a, b in ((mine, theirs), (theirs, mine))
                ]
                self.values[at]["ref_mean"] = round(
                    float(np.mean([d[:SAMPLES].mean() for d in both])), 3
                )
                self.values[at]["ref_hausdorff"] = round(float(max(d.max() for d in both)), 3)
            advance(self.feedback, (70, 90), (at + 1) / len(self.values))
        found = [values for values in self.values if "ref_mean" in values]
        self.summary["Buildings with a reference model"] = len(found)
        if found:
            self.summary["Mean distance to it (m)"] = float(np.mean([v["ref_mean"] for v in found]))
            self.summary["Hausdorff distance to it (m)"] = max(v["ref_hausdorff"] for v in found)

    def against_outlines(self, reference: Footprints) -> None:
        shapes = reference.geometries_in(self.model.crs)
        shapes = shapely.buffer(shapely.make_valid(shapes[shapely.area(shapes) > 0]), 0)
        matched = self._matches(shapes, NOT_AT_OUTLINES)
        true, found = shapely.union_all(shapes), shapely.union_all(self.outlines)
        corners, tree, errors = (
            tree_of(shapely.get_coordinates(self.outlines)),
            shapely.STRtree(self.outlines),
            [],
        )
        for values, outline, matches in zip(self.values, self.outlines, matched):
            if outline.area:
                values["correctness"] = round(
                    outline.intersection(true.intersection(outline.envelope)).area / outline.area, 3
                )
            if len(matches):
                own = shapely.union_all(shapes[matches])
                near = shapely.union_all(self.outlines[tree.query(own)])
                xy = np.unique(shapely.get_coordinates(own.simplify(0.01)), axis=0)
                errors.append(corners.query(xy)[0] * self.model.units.plan)
                values["corner_rmse"] = round(float(np.sqrt(np.mean(errors[-1] ** 2))), 3)
                values["completeness"] = round(own.intersection(near).area / own.area, 3)
        shared = true.intersection(found).area
        self.summary.update(
            {"Completeness by area": shared / true.area, "Correctness by area": shared / found.area}
        )
        self.summary["Corner RMSE (m)"] = (
            float(np.sqrt(np.mean(np.concatenate(errors) ** 2))) if errors else None
        )

    def _matches(self, shapes: np.ndarray, complaint: str) -> list[np.ndarray]:
        mine, theirs = shapely.STRtree(shapes).query(self.outlines, "intersects")
        if not len(mine):
            raise RoofsmithError(complaint)
        shared = shapely.area(shapely.intersection(self.outlines[mine], shapes[theirs]))
        fits = shared > 0.5 * np.minimum(
            shapely.area(self.outlines[mine]), shapely.area(shapes[theirs])
        )
        members = groups(mine[fits])
        return [theirs[fits][members.get(at, slice(0))] for at in range(len(self.outlines))]

    def building_rows(self) -> Iterator[Row]:
        return (
            Row(
                row.geometry,
                [
                    row.values[0],
                    *(values.get(f.name) for f in ACCURACY_FIELDS[1:-1]),
                    FORMAT_VERSION,
                ],
            )
            for row, values in zip(building_rows(self.model), self.values)
        )

    def surface_rows(self) -> Iterator[Row]:
        """None without a cloud."""
        return (
            Row(row.geometry, row.values + own)
            for row, own in zip(surface_rows(self.model), self.surfaces)
        )

    def tables(self) -> list[Table]:
        """The buildings and, if a cloud was compared, the surfaces."""
        columns = columns_of(ACCURACY_FIELDS)
        buildings = solids_table(BUILDINGS, self.model, columns, self.building_rows)
        columns = columns_of(SURFACE_ACCURACY_FIELDS)
        surfaces = solids_table(SURFACES, self.model, columns, self.surface_rows)
        return [buildings, surfaces] if self.surfaces else [buildings]

    def save_report(self, path: Path, provenance: Provenance = UNSTATED) -> None:
        """As JSON if the path ends so, and else as HTML."""
        if is_json(path):
            objects = dict(zip(self.ids, self.values))
            save_json(path, {"summary": self.summary, "objects": objects}, provenance)
        else:
            self.report(provenance).save(path)

    def report(self, provenance: Provenance = UNSTATED) -> Report:
        report = Report("Accuracy")
        report.inputs(provenance)
        report.section("Summary")
        report.table(["Measure", "Value"], [("Buildings", len(self.values)), *self.summary.items()])
        for each in (DISTANCE_FIELDS[3], *REFERENCE_FIELDS[:3]):
            values = [own.get(each.name) for own in self.values]
            if known := [(name, v) for name, v in zip(self.ids, values) if v is not None]:
                kinds, colours = graded(values, STEPS, " m")
                hovers = (k if v is None else f"{k}: {v:.2f} m" for k, v in zip(self.ids, values))
                report.section(each.alias, f"{each.help} The bars count buildings.")
                report.bars({kind: kinds.count(kind) for kind in list(colours)[1:]})
                report.map(
                    [*map(Shape, self.outlines, kinds, hovers)], colours, self.model.units.plan
                )
                worst = sorted(known, key=lambda item: -item[1])[:10]
                report.table(["The worst buildings", each.alias], worst)
        return report


def measure(
    model: CityModel,
    clouds: list[str | Path],
    crs: CRS | None,
    reference: CityModel | None,
    outlines: Footprints | None,
    feedback: Feedback,
) -> Accuracy:
    """The model compared with whichever are given. `crs` replaces the clouds' own."""
    accuracy = Accuracy(model, feedback)
    if clouds:
        accuracy.against_cloud(clouds, crs)
    if reference:
        accuracy.against_model(reference)
    if outlines:
        accuracy.against_outlines(outlines)
    for name, value in accuracy.summary.items():
        if value is not None:
            feedback.pushInfo(f"{name}: {round(value, 3)}")
    return accuracy


def _faces(building: Building, scale: Floats) -> Faces | None:
    solids = [
        dataclasses.replace(solid, vertices=solid.vertices * scale)
        for solid in building.best_solids()
    ]
    return Faces.joined(solids) if solids else None


def _statistics(signed: Floats) -> list[Any]:
    if not len(signed):
        return [0, *[None] * (len(DISTANCE_FIELDS) - 1)]
    found = [
        signed.mean(),
        signed.std(),
        np.sqrt(np.mean(signed**2)),
        *np.percentile(signed, [0, 5, 50, 95, 100]),
    ]
    return [len(signed), *np.round(found, 3).tolist()]


def _spread(faces: Faces) -> Floats:
    """`SAMPLES` points spread evenly over the surface, and then its corners."""
    a, b, c = faces.all_triangles().transpose(1, 0, 2)
    if not len(a):
        return faces.xyz + faces.origin
    areas, rng = lengths(cross3(b - a, c - a)).cumsum(), np.random.default_rng(0)
    at = areas.searchsorted((np.arange(SAMPLES) + 0.5) / SAMPLES * areas[-1])
    u, v = np.sort(rng.random((2, SAMPLES, 1)), axis=0)
    return np.vstack([a[at] * u + b[at] * (v - u) + c[at] * (1 - v), faces.xyz]) + faces.origin

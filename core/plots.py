"""Joins each footprint with its points and its floor height."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .arrays import Floats
from .cloud import floor
from .cloud.classify import Classified, classify
from .cloud.floor import Floor, Source, Terrain
from .cloud.points import OVERLAP, WITHHELD, Index, Region
from .cloud.survey import Survey
from .crs import CRS, Frame, Reprojection, Units
from .errors import RoofsmithError
from .extraction import extract, regular_outlines
from .feedback import Feedback
from .footprints import MAX_SIDE, Footprint, Footprints, outlines
from .formats.fields import EXTRACTED_FIELDS
from .options import describe
from .settings import ClassSettings, ExtractSettings, PlaneSettings


@dataclass(frozen=True, eq=False)
class Inputs:
    clouds: list[str | Path]
    footprints: Footprints | None = None
    crs: CRS | None = None  # replaces the clouds' own
    id_field: str | None = None
    ground_field: str | None = None
    dtm: tuple[Terrain, CRS | None] | None = None  # asked for heights in its own CRS


@dataclass(frozen=True, eq=False)
class Piece:
    """One polygon of a footprint, in the local frame."""

    outline: shapely.Polygon
    xyz: Floats
    floor: float | None
    floor_source: Source | None


@dataclass(frozen=True, eq=False)
class Plot:
    """All that one building's result depends on, apart from the settings."""

    id: str
    attributes: dict[str, Any]
    frame: Frame
    pieces: list[Piece] = field(default_factory=list)
    remark: str = ""  # what was or is wrong with the footprint


@dataclass(frozen=True, eq=False)
class Gathered:
    crs: CRS | None
    units: Units
    fields: list[str]  # of the footprints
    count: int
    plots: Iterator[Plot]


def gather(
    inputs: Inputs, settings: PlaneSettings, feedback: Feedback, span: tuple[float, float]
) -> Gathered:
    """One plot for each footprint, in their order. Without footprints, they are extracted."""
    classes = ExtractSettings(
        **{name: getattr(settings, name) for name, *_ in describe(ClassSettings)}
    )
    if inputs.footprints is None:
        return _from_cloud_alone(inputs, classes, feedback, span)
    footprints = inputs.footprints
    if not footprints.features:
        raise RoofsmithError("The footprint layer has no features. Check its filter and selection.")
    for name in filter(None, (inputs.id_field, inputs.ground_field)):
        footprints.column(name)
    survey = Survey.open(inputs.clouds, feedback, inputs.crs, footprints.crs)
    if survey.crs and not footprints.crs:
        feedback.pushWarning(
            f"The footprints have no CRS. They take the cloud's: {survey.crs.name}."
        )
    geometries = footprints.geometries_in(survey.crs)
    usable = geometries[[not _fault(geometry, survey) for geometry in geometries]]
    tiles = survey.read(_region(usable, survey), feedback, span)
    cloud = classify(tiles, survey.units, classes, feedback, usable)
    return _gathered(inputs, footprints, geometries, survey, cloud)


def _from_cloud_alone(
    inputs: Inputs, settings: ExtractSettings, feedback: Feedback, span: tuple[float, float]
) -> Gathered:
    if name := inputs.id_field or inputs.ground_field:
        raise RoofsmithError(f"The field {name!r} needs footprints. Give them, or leave it empty.")
    survey = Survey.open(inputs.clouds, feedback, inputs.crs)
    traced = span[0] + 0.8 * (span[1] - span[0])
    found = extract(survey, settings, feedback, (span[0], traced))
    features = found.outlines.features
    regular = regular_outlines(found.outlines, feedback, (traced, span[1]))
    names = [field.name for field in EXTRACTED_FIELDS]
    footprints = Footprints(
        [
            Footprint(
                new.geometry, dict(zip(names, [old.attributes["confidence"], new.status])), old.key
            )
            for old, new in zip(features, regular)
        ],
        survey.crs,
        names,
    )
    return _gathered(inputs, footprints, footprints.geometries_in(survey.crs), survey, found.cloud)


def _gathered(
    inputs: Inputs,
    footprints: Footprints,
    geometries: np.ndarray,
    survey: Survey,
    cloud: Classified,
) -> Gathered:
    ids = footprints.ids(inputs.id_field)
    given = footprints.numbers(inputs.ground_field) if inputs.ground_field else [None] * len(ids)
    faults = [_fault(geometry, survey) for geometry in geometries]
    finder = _Finder(survey, cloud, inputs)

    def plots() -> Iterator[Plot]:
        for name, feature, geometry, fault, height in zip(
            ids, footprints.features, geometries, faults, given
        ):
            frame = Frame.at((0, 0) if fault else geometry.bounds, survey.units)
            pieces, remark = ([], fault) if fault else finder.pieces(geometry, frame, height)
            yield Plot(name, feature.attributes, frame, pieces, remark)

    return Gathered(survey.crs, survey.units, footprints.fields, len(ids), plots())


def _fault(geometry: shapely.Geometry | None, survey: Survey) -> str:
    if geometry is None or geometry.is_empty:
        return "The footprint has no geometry."
    xy = shapely.get_coordinates(geometry)
    if not np.isfinite(xy).all():
        return "The footprint has coordinates that cannot be placed in the cloud's CRS."
    if shapely.get_dimensions(geometry) < 2:
        return f"The footprint is a {geometry.geom_type}, not a polygon."
    if np.ptp(xy, axis=0).max() * survey.units.plan > MAX_SIDE:
        return f"The footprint is over {MAX_SIDE / 1000:g} km across."
    return ""


def _region(geometries: np.ndarray, survey: Survey) -> Region:
    if not len(geometries):
        raise RoofsmithError(
            "No footprint is a polygon that can be placed in the cloud's CRS. Choose a polygon "
            "layer, and check its CRS."
        )
    tiles = shapely.STRtree([shapely.box(*tile.bounds) for tile in survey.tiles])
    over = np.unique(tiles.query(geometries)[0])
    if not len(over):
        raise RoofsmithError(
            f"The footprints ({_extent(shapely.total_bounds(geometries))}) do not overlap the "
            f"point cloud ({_extent(survey.bounds)}). Check that both cover one place, and that "
            "each has the right CRS."
        )
    margin = floor.FURTHEST / survey.units.plan
    near = np.unique(
        tiles.query(shapely.buffer(shapely.envelope(geometries), margin, quad_segs=1))[0]
    )
    return Region(shapely.bounds(geometries[near]) + margin * np.array([-1, -1, 1, 1]))


def _extent(bounds: Floats) -> str:
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)


class _Finder:
    def __init__(self, survey: Survey, cloud: Classified, inputs: Inputs) -> None:
        self.units, self.dtm = survey.units, inputs.dtm
        self.to_dtm = Reprojection(survey.crs, inputs.dtm[1] if inputs.dtm else None)
        xyz = cloud.points.xyz
        self.ground, self.building = Index(xyz[cloud.is_ground]), Index(xyz[cloud.is_building])
        is_overlap = (cloud.points.classes == OVERLAP) & (cloud.points.clues & WITHHELD == 0)
        self.overlap = Index(xyz[is_overlap & ~cloud.is_building])

    def pieces(
        self, geometry: shapely.Geometry, frame: Frame, height: float | None
    ) -> tuple[list[Piece], str]:
        try:
            polygons, was_repaired = outlines(geometry, frame)
        except shapely.errors.GEOSException as error:
            return [], f"The footprint is invalid beyond repair ({error})."
        if not polygons:
            return [], "The footprint has next to no area."
        remark = "The footprint was invalid and has been repaired." if was_repaired else ""
        return [self._piece(polygon, frame, height) for polygon in polygons], remark

    def _piece(self, outline: shapely.Polygon, frame: Frame, height: float | None) -> Piece:
        placed = shapely.transform(outline, frame.to_world)
        xyz, overlap = self.building.inside(placed), self.overlap.inside(placed)
        found = None if height is None else Floor(height, Source.FIELD)
        if not found and self.dtm:
            terrain = self.dtm[0]
            found = floor.from_terrain(placed, lambda xy: terrain(self.to_dtm(xy)), self.units)
        found = found or floor.from_ground(placed, self.ground, self.units)
        found = found or floor.from_building(np.append(xyz[:, 2], overlap[:, 2]), self.units)
        if not found:
            return Piece(outline, frame.to_local(xyz), None, None)
        level = found.height * self.units.height
        xyz = _with_overlap(frame.to_local(xyz), frame.to_local(overlap), level)
        return Piece(outline, xyz, level, found.source)


def _with_overlap(xyz: Floats, overlap: Floats, level: float) -> Floats:
    """The overlap class hides what a point hit: it counts if it is at the height of a roof."""
    top = xyz[:, 2].max() + floor.STOREY if len(xyz) >= len(overlap) > 0 else np.inf
    return np.vstack(
        [xyz, overlap[(level + floor.STOREY / 2 < overlap[:, 2]) & (overlap[:, 2] < top)]]
    )

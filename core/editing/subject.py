"""The building under review, with its points and their distances from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..cloud.floor import Floor, Source
from ..cloud.points import Points
from ..crs import Frame
from ..drawn.layout import Layout, local_outline
from ..feedback import Feedback
from ..formats.edit_record import EditRecord
from ..formats.fields import BUILDING_ID
from ..formats.reading import building_of
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..jobs.footprint_points import inside
from ..model import Building, Part, Solid
from ..model.drawing import Drawing
from ..model.footprints import Footprint
from ..quality.distance import signed_distances
from ..quality.faces import Faces
from .site import Refused, RoofData, Site

AROUND = 6.0  # m beside a building in which the other points are shown


@dataclass(frozen=True, eq=False)
class Neighbour:
    """Another feature of the layer, which is read in full only if it is merged."""

    feature: Footprint

    @property
    def id(self) -> str:
        return str(self.feature.attributes.get(BUILDING_ID.name))

    @cached_property
    def outline(self) -> shapely.Geometry:
        """Of its floors, in the layer's CRS."""
        faces = shapely.get_parts(self.feature.geometry)
        flat = shapely.force_2d(faces[shapely.area(faces) > 1e-3])
        floors = flat[~shapely.is_ccw(shapely.get_exterior_ring(flat))]
        return shapely.union_all(shapely.buffer(floors if len(floors) else flat, 0))


@dataclass(frozen=True, eq=False)
class Subject:
    """The building, its record and its neighbours are in the layer's CRS. All else is local."""

    building: Building
    site: Site
    neighbours: Sequence[Neighbour]
    frame: Frame
    record: EditRecord
    layouts: list[Layout]  # of each part
    roof_data: list[RoofData]  # of each part
    faces: Faces | None
    xyz: Floats  # its own points
    distances: Floats  # of each from the model, positive outside it; NaN without a model
    others: Points  # those in and beside it that are not its own

    @classmethod
    def open(
        cls, building: Building, site: Site, neighbours: Sequence[Neighbour], feedback: Feedback
    ) -> Subject:
        frame = Frame.at(building.parts[0].outline.bounds if building.parts else (0, 0), site.units)
        record = EditRecord.of(building, site.crs)
        layouts = [Layout.of(part, frame) for part in building.parts]
        others = _points_around(building, site, neighbours, frame, feedback)
        roof_data = [
            site.data_on(
                layout.outline,
                frame,
                floor_of(building, part),
                record.drawing.local(frame),
                feedback,
            )
            for part, layout in zip(building.parts, layouts)
        ]
        xyz = np.vstack([np.zeros((0, 3)), *(data.points.xyz for data in roof_data)])
        faces = local_faces(list(building.best_solids()), frame)
        distances = distances_from(building.parts, xyz, frame, feedback)
        is_own = np.zeros(len(others), bool)
        for data in roof_data:
            is_own |= inside(data.outline, others.xyz) & np.isin(others.xyz[:, 0], xyz[:, 0])
        parts = layouts, roof_data, faces
        return cls(
            building, site, neighbours, frame, record, *parts, xyz, distances, others[~is_own]
        )

    @classmethod
    def of_feature(
        cls, feature: Footprint, site: Site, others: Sequence[Footprint], feedback: Feedback
    ) -> Subject:
        neighbours = [Neighbour(each) for each in others if each.geometry is not None]
        return cls.open(building_of(feature), site, neighbours, feedback)

    @property
    def rmse(self) -> float | None:
        return rmse_of(self.distances)

    @property
    def drawing(self) -> Drawing:
        return self.record.drawing.local(self.frame)

    def local(self, xy: Floats) -> Floats:
        return self.frame.to_local(xy)

    def part_at(self, xy: Floats) -> int:
        """The part that holds a local place, or else the nearest."""
        if not self.layouts:
            raise Refused("It has no outline. Draw one first.")
        outlines = [layout.outline for layout in self.layouts]
        return int(shapely.distance(outlines, shapely.Point(xy)).argmin())


def floor_of(building: Building, part: Part) -> Floor:
    known = {source.value: source for source in Source}
    return Floor(part.floor, known.get(building.measures.get("ground_source", ""), Source.FIELD))


def local_faces(solids: list[Solid], frame: Frame) -> Faces | None:
    moved = [Solid(each.lod, frame.to_local(each.vertices), each.surfaces) for each in solids]
    return Faces.joined(moved) if moved else None


def distances_from(parts: list[Part], xyz: Floats, frame: Frame, feedback: Feedback) -> Floats:
    """Of each point from the part that it lies in, as the field `rmse` has it; NaN for none."""
    found = np.full(len(xyz), np.nan)
    for part in parts:
        own = inside(local_outline(part, frame), xyz)
        if own.any() and (faces := local_faces([part.best] if part.best else [], frame)):
            found[own] = signed_distances(xyz[own], faces, feedback)[0]
    return found


def rmse_of(distances: Floats) -> float | None:
    found = distances[np.isfinite(distances)]
    return float(np.sqrt(np.mean(found**2))) if len(found) else None


def _points_around(
    building: Building,
    site: Site,
    neighbours: Sequence[Neighbour],
    frame: Frame,
    feedback: Feedback,
) -> Points:
    if not building.parts:
        return Points.join([])
    outline = building.outline
    window = site.window(outline, feedback, [each.outline for each in neighbours])
    points = window.read(grown(outline.bounds, AROUND / site.units.plan))
    points = points[points.is_usable]
    return points.moved(frame.to_local(points.xyz))

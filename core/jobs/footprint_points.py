"""Joins each footprint with its points and its floor height."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..cloud import floor
from ..cloud.floor import Floor, Source
from ..cloud.points import BUILDING, GROUND, OTHER, OVERLAP, Points
from ..crs import Frame, Units
from ..geometry.arrays import Floats
from ..geometry.boxes import grown, within
from ..model.footprints import outlines
from .store import Store


@dataclass(frozen=True, eq=False)
class FootprintPoints:
    """One polygon of a footprint with its building points and its floor, in the local frame."""

    outline: shapely.Polygon
    xyz: Floats
    floor: float | None
    floor_source: Source | None


@dataclass(eq=False)
class PlacedFootprint:
    """A footprint in the cloud's CRS, with what is known of it without the points."""

    geometry: shapely.Geometry | None
    units: Units
    fault: str = ""  # why nothing can stand on it
    floors: Sequence[Floor | None] = ()  # of each of its polygons, from a field or a terrain model

    @cached_property
    def frame(self) -> Frame:
        is_placed = self.geometry is not None and not self.fault
        return Frame.at(shapely.bounds(self.geometry) if is_placed else (0, 0), self.units)

    @property
    def polygons(self) -> list[shapely.Polygon]:
        """Its valid polygons in the local frame, the largest first."""
        return self._repaired[0]

    @property
    def remark(self) -> str:
        """What was or is wrong with it."""
        return self._repaired[1]

    @cached_property
    def _repaired(self) -> tuple[list[shapely.Polygon], str]:
        if self.fault:
            return [], self.fault
        try:
            polygons, was_repaired = outlines(self.geometry, self.frame)
        except shapely.errors.GEOSException as error:
            return [], f"The footprint is invalid beyond repair ({error})."
        if not polygons:
            return [], "The footprint has next to no area."
        return polygons, "The footprint was invalid and has been repaired." if was_repaired else ""

    def points(self, store: Store) -> list[FootprintPoints]:
        """The points and the floor of each of its polygons."""
        floors = itertools.chain(self.floors, itertools.repeat(None))
        return [_read(*each, self.frame, store) for each in zip(self.polygons, floors)]


def _read(
    outline: shapely.Polygon, found: Floor | None, frame: Frame, store: Store
) -> FootprintPoints:
    placed, units = shapely.transform(outline, frame.to_world), frame.units
    box = grown(placed.bounds, (floor.BESIDE + 0.1) / units.plan)
    near = store.read(box)

    def ground(area: shapely.Polygon) -> Floats:
        points = near if area.bounds[0] >= box[0] else store.read(grown(area.bounds, 0.1))
        return _inside(area, points.xyz.compress(points.is_ground, 0))

    is_overlap = (near.classes == OVERLAP) & near.is_usable & ~near.is_building
    xyz, overlap = (
        _inside(placed, near.xyz.compress(which, 0)) for which in (near.is_building, is_overlap)
    )
    found = found or floor.from_ground(placed, ground, units)
    found = found or floor.from_building(np.append(xyz[:, 2], overlap[:, 2]), units)
    if not found:
        return FootprintPoints(outline, frame.to_local(xyz), None, None)
    level = found.height * units.height
    xyz = _with_overlap(frame.to_local(xyz), frame.to_local(overlap), level)
    xyz = xyz[np.lexsort(xyz.T[::-1])]  # the result must not depend on the order in the files
    return FootprintPoints(outline, xyz, level, found.source)


def _inside(polygon: shapely.Polygon, xyz: Floats) -> Floats:
    xyz = within(xyz, polygon.bounds)
    return xyz.compress(shapely.contains_xy(polygon, xyz[:, 0], xyz[:, 1]), 0) if len(xyz) else xyz


def surroundings(box: Floats, store: Store, margin: float) -> Points:
    """The usable points near a box, with ground and buildings under their standard classes."""
    points = store.read(grown(box, margin))
    points = points[points.is_usable]
    points = points[points.order()]
    classes = np.where(np.isin(points.classes, (GROUND, BUILDING)), OTHER, points.classes)
    classes = np.where(points.is_building, BUILDING, np.where(points.is_ground, GROUND, classes))
    return replace(points, classes=classes.astype(np.uint8))


def _with_overlap(xyz: Floats, overlap: Floats, level: float) -> Floats:
    """The overlap class hides what a point hit: it counts if it is at the height of a roof."""
    top = xyz[:, 2].max() + floor.STOREY if len(xyz) >= len(overlap) > 0 else np.inf
    return np.vstack(
        [xyz, overlap[(level + floor.STOREY / 2 < overlap[:, 2]) & (overlap[:, 2] < top)]]
    )

"""Joins each footprint with its points and its floor height."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import shapely

from ..cloud import floor
from ..cloud.changes import for_outline, is_current
from ..cloud.floor import Floor, Source
from ..cloud.floor_choice import choose_floor
from ..cloud.grid import plan_spacing
from ..cloud.in_plan import inside as inside
from ..cloud.points import BUILDING, DERIVED, GROUND, OTHER, OVERLAP, PIERCED, Points
from ..cloud.strips import aligned
from ..crs import Frame, Units
from ..geometry.arrays import Floats, Mask
from ..geometry.boxes import grown
from ..model.doubts import Doubt, Remark
from ..model.drawing import Drawing
from ..model.footprints import outlines
from .data_edge import runs_out
from .stated_heights import StatedHeight
from .store import Store

FINEST = 0.2  # m of spacing; closer points tell no more about what stands in a footprint
FAR_APART = 0.2  # m between flight strips, from which their alignment gets a remark


class PointSource(Protocol):
    def read(self, box: Floats) -> Points: ...


@dataclass(frozen=True, eq=False)
class FootprintPoints:
    """One polygon of a footprint with its points and its floor, in the local frame."""

    outline: shapely.Polygon
    own: Points  # those of its building
    around: Points  # all that are usable, in it and beside it
    is_inside: Mask  # which of those are in the polygon as it was given
    spacing: float  # m between the pulses
    floor: float | None
    floor_source: Source | None
    remarks: list[Remark]
    sheltered: Floats | None = None  # points of another roof, which hides part of this one

    @property
    def xyz(self) -> Floats:
        return self.own.xyz

    @property
    def is_derived(self) -> bool:
        """Whether most of its points are building by our guess, and not by their producer's."""
        return 2 * np.count_nonzero(self.own.clues & DERIVED) > len(self.own)

    @property
    def is_laser(self) -> bool:
        """Whether some pulses gave several echoes, which no cloud from images has."""
        return bool((self.around.clues & PIERCED).any())

    def remarked(self, remark: Remark | None) -> FootprintPoints:
        return replace(self, remarks=[*self.remarks, remark]) if remark else self

    def without(self, which: Mask, remark: Remark | None) -> FootprintPoints:
        return replace(self, own=self.own[~which]).remarked(remark)


@dataclass(eq=False)
class PlacedFootprint:
    """A footprint in the cloud's CRS, with what is known of it without the points."""

    geometry: shapely.Geometry | None
    units: Units
    fault: str = ""  # why nothing can stand on it
    floors: Sequence[Floor | None] = ()  # of each of its polygons, from a field or a terrain model
    is_traced: bool = False  # from the cloud itself
    neighbours: Sequence[shapely.Geometry] = ()  # the houses beside it, where blocks were split
    drawing: Drawing | None = None  # the user's roof lines on and beside it
    stated: StatedHeight | None = None  # by its fields, in case it has no points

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

    def points(self, store: Store) -> Iterator[FootprintPoints]:
        """The points and the floor of each of its polygons."""
        floors = itertools.chain(self.floors, itertools.repeat(None))
        return (self.points_on(*each, store) for each in zip(self.polygons, floors))

    def points_on(
        self, outline: shapely.Polygon, given: Floor | None, store: PointSource
    ) -> FootprintPoints:
        """The points and the floor of one polygon in the local frame."""

        def read_box(box: Floats) -> Points:
            points = store.read(self.frame.to_world(box.reshape(2, 2)).ravel())
            points = points if (is_usable := points.is_usable).all() else points[is_usable]
            return points.moved(self.frame.to_local(points.xyz))

        def read(margin: float) -> Points:
            return read_box(grown(outline.bounds, margin))

        around = read(floor.BESIDE + 0.1)
        # The result must not depend on the order in the files.
        around, remarks = for_outline(around[around.order()], outline)
        is_inside = inside(outline, around.xyz)
        around, offset = aligned(around, is_inside & around.is_building)
        if offset:
            is_inside = inside(outline, around.xyz)
        if offset > FAR_APART:
            remarks.append(Remark(f"Its flight strips lay {offset:.2f} m apart, and were aligned."))
        own = around[is_inside & around.is_building]
        overlap = around[is_inside & (around.classes == OVERLAP) & ~around.is_building]
        roof = np.vstack([own.xyz, overlap.xyz])
        level, source, said = choose_floor(outline, given, around, roof, self.units, read)
        if level is not None:
            own = _with_overlap(own, overlap, level)
        pulses = around.xyz.compress(around.clues & PIERCED == 0, 0)
        spacing = max(FINEST, plan_spacing(pulses)) if len(pulses) else FINEST
        # A cloud without ground ends at every roof.
        if (
            len(own)
            and source != Source.LOWEST
            and runs_out(
                outline, around.xyz, spacing, self.is_traced, lambda box: read_box(box).xyz
            )
        ):
            said.append(Remark("It is cut by the edge of the point cloud.", Doubt.DATA_EDGE))
        own = own.by_position()
        return FootprintPoints(
            outline, own, around, is_inside, spacing, level, source, remarks + said
        )


def surroundings(box: Floats, store: Store, margin: float, units: Units) -> Points:
    """The usable points near a box, with ground and buildings under their standard classes."""
    points = store.read(grown(box, margin / units.plan))
    points = points[points.is_usable & is_current(points, units)]
    points = points[points.order()]
    classes = np.where(np.isin(points.classes, (GROUND, BUILDING)), OTHER, points.classes)
    classes = np.where(points.is_building, BUILDING, np.where(points.is_ground, GROUND, classes))
    return replace(points, classes=classes.astype(np.uint8))


def _with_overlap(own: Points, overlap: Points, level: float) -> Points:
    """The overlap class hides what a point hit: it counts if it is at the height of a roof."""
    if not len(overlap):
        return own
    top = own.xyz[:, 2].max() + floor.STOREY if len(own) >= len(overlap) else np.inf
    z = overlap.xyz[:, 2]
    return Points.join([own, overlap[(level + floor.STOREY / 2 < z) & (z < top)]])

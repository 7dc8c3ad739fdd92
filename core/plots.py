"""Joins each footprint with its points and its floor height."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from .arrays import Floats
from .cloud import floor
from .cloud.floor import Floor, Source
from .cloud.points import BUILDING, GROUND, OTHER, OVERLAP, Points
from .crs import Frame, Units
from .footprints import outlines
from .tiles.blocks import grown
from .tiles.store import Store


@dataclass(frozen=True, eq=False)
class Lot:
    """A footprint in the cloud's CRS, with what is known of it without the points."""

    geometry: shapely.Geometry | None
    fault: str = ""
    floors: Sequence[Floor | None] = ()  # of each of its polygons, from a field or a terrain model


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

    frame: Frame
    pieces: list[Piece] = field(default_factory=list)
    remark: str = ""  # what was or is wrong with the footprint


def plot_of(lot: Lot, store: Store, units: Units) -> Plot:
    if lot.fault or lot.geometry is None:
        return Plot(Frame.at((0, 0), units), remark=lot.fault)
    frame = Frame.at(lot.geometry.bounds, units)
    polygons, remark = polygons_of(lot.geometry, frame)
    floors = itertools.chain(lot.floors, itertools.repeat(None))
    return Plot(frame, [_piece(*each, frame, store) for each in zip(polygons, floors)], remark)


def polygons_of(geometry: shapely.Geometry, frame: Frame) -> tuple[list[shapely.Polygon], str]:
    """In the local frame, with what was or is wrong with them."""
    try:
        polygons, was_repaired = outlines(geometry, frame)
    except shapely.errors.GEOSException as error:
        return [], f"The footprint is invalid beyond repair ({error})."
    if not polygons:
        return [], "The footprint has next to no area."
    return polygons, "The footprint was invalid and has been repaired." if was_repaired else ""


def _piece(outline: shapely.Polygon, found: Floor | None, frame: Frame, store: Store) -> Piece:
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
        return Piece(outline, frame.to_local(xyz), None, None)
    level = found.height * units.height
    xyz = _with_overlap(frame.to_local(xyz), frame.to_local(overlap), level)
    xyz = xyz[np.lexsort(xyz.T[::-1])]  # the result must not depend on the order in the files
    return Piece(outline, xyz, level, found.source)


def _inside(polygon: shapely.Polygon, xyz: Floats) -> Floats:
    west, south, east, north = polygon.bounds
    x, y = xyz[:, 0], xyz[:, 1]
    xyz = xyz.compress((x >= west) & (y >= south) & (x <= east) & (y <= north), 0)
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

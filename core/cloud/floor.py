"""The height of a building's floor: the lowest ground that touches its walls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, percentile
from ..geometry.neighbourhoods import tops, tree_of
from .nodata import is_height, is_zero_fill

BESIDE = 3.0  # m around the footprint in which the ground counts as its own
FURTHEST = 25.0  # m
STATION, MOST_STATIONS = 0.5, 400  # m between the places along the walls, and their number
THINNED = 0.4  # m; so that a patch of a dense cloud is wide enough to show a slope
PATCH = 8  # points
STIFFNESS = 0.05  # m²; keeps a patch whose points lie in a line from tilting
BREAK = 0.15  # m off its plane, at which a patch spans a step
STEEPEST = 0.8  # the gradient down to a corner; a station that lies lower still is a stray
SCATTER = 0.1  # m; levels this near to the lowest differ from it by noise, and are averaged
TOUCHING = 0.75  # m further from a wall than the ground usually is
NEAREST = 20  # points
STOREY = 2.5  # m

Terrain = Callable[[Floats], Floats]  # heights at plan positions in the model's CRS; NaN for none


class Source(str, Enum):
    FIELD = "field"
    DTM = "dtm"
    POINTS = "ground_points"
    NEAREST = "nearest_ground"
    LOWEST = "lowest_point"
    EDITED = "edited"
    ZERO = "zero"  # under a block whose height is from a field


@dataclass(frozen=True)
class Floor:
    height: float  # in the model's units
    source: Source


def from_terrain(outline: shapely.Polygon, terrain: Terrain, units: Units) -> Floor | None:
    stations = shapely.segmentize(
        outline.boundary, max(STATION / units.plan, outline.length / MOST_STATIONS)
    )
    heights = terrain(shapely.get_coordinates(stations))
    heights = heights[is_height(heights)]
    heights = heights[~is_zero_fill(heights)]
    return Floor(lowest(heights, 0), Source.DTM) if len(heights) else None


def along_walls(outline: shapely.Polygon, ground: Floats) -> Floats:
    """The height at which the ground meets the walls, station by station, where it was seen.

    A slope is carried on to the wall. At a break, such as a quay's edge, the nearest points count.
    """
    step = max(STATION, outline.length / MOST_STATIONS)
    stations = shapely.get_coordinates(shapely.segmentize(outline, step))
    ground = _thinned(ground, outline.bounds[:2])
    if len(ground) < 3:
        return np.zeros(0)
    gaps, nearest = tree_of(ground[:, :2]).query(stations, min(PATCH, len(ground)))
    is_seen = gaps[:, 0] < BESIDE
    if not is_seen.any():
        return np.zeros(0)
    # A party wall has no ground of its own, and must not take that of the street further off.
    is_seen &= gaps[:, 0] <= percentile(gaps[is_seen, 0], 25) + TOUCHING
    return _levels(stations[is_seen], ground.T.take(nearest[is_seen].T, axis=1))


def _levels(stations: Floats, patches: Floats) -> Floats:
    """The height of each patch's plane at its station. The shape is (3, points, stations)."""
    centres = patches.sum(axis=1) / patches.shape[1]
    x, y, z = spokes = patches - centres[:, None]
    (xx, xy, xz), (_, yy, yz) = (spokes[:2, None] * spokes).sum(axis=2)
    xx, yy = xx + STIFFNESS, yy + STIFFNESS
    east, north = np.array([xz * yy - yz * xy, yz * xx - xz * xy]) / (xx * yy - xy * xy)
    misfit = np.abs(z - (x * east + y * north)).max(axis=0)
    rise = (stations[:, 0] - centres[0]) * east + (stations[:, 1] - centres[1]) * north
    return np.where(misfit < BREAK, centres[2] + rise, _middle(*patches[2, :3]))


def _middle(a: Floats, b: Floats, c: Floats) -> Floats:
    """The median of each three."""
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _thinned(xyz: Floats, corner: Floats) -> Floats:
    """The point of middle height in each cell, on a grid that owes nothing to the CRS."""
    if not len(xyz):
        return xyz
    x, y = (np.floor((xyz[:, axis] - corner[axis]) / THINNED) for axis in (0, 1))
    cell = x * (y.max() - y.min() + 1) + y
    order = (cell + 1j * xyz[:, 2]).argsort(kind="stable")  # by cell, and then by height
    cell = cell[order]
    limits = np.concatenate([[True], cell[1:] != cell[:-1], [True]]).nonzero()[0]
    return xyz.take(order[(limits[:-1] + limits[1:]) // 2], axis=0)


def lowest(levels: Floats, scatter: float = SCATTER) -> float:
    """The lowest level along the walls that the stations beside it bear out."""
    ring = np.concatenate([levels[-1:], levels, levels[:1]])
    usual = _middle(ring[:-2], levels, ring[2:])
    levels = np.where(levels > usual - STEEPEST * STATION, levels, usual)
    return percentile(levels[levels <= levels.min() + scatter], 50)


def from_afar(outline: shapely.Polygon, ground: Floats) -> Floats:
    """The heights of the ground points nearest to an outline that has none beside it."""
    distances = shapely.distance(outline, shapely.points(ground[:, :2]))
    order = np.lexsort([ground[:, 2], distances])[:NEAREST]
    return ground[order[distances[order] < FURTHEST], 2]


def from_building(xyz: Floats) -> float:
    """The last resort: the foot of the walls, but at least a storey below the lowest roof."""
    return min(percentile(xyz[:, 2], 0.1), percentile(tops(xyz, 1.0)[:, 2], 5) - STOREY)

"""The height of a building's floor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, percentile

BESIDE = 3.0  # m around the footprint in which the ground counts as its own
FURTHEST = 25.0  # m
LOW = 5  # percentile: the floor reaches the lowest ground, but not the odd point below it
NEAREST = 20  # points
STOREY = 2.5  # m

Terrain = Callable[[Floats], Floats]  # heights at plan positions in the model's CRS; NaN for none


class Source(str, Enum):
    FIELD = "field"
    DTM = "dtm"
    POINTS = "ground_points"
    NEAREST = "nearest_ground"
    LOWEST = "lowest_point"


@dataclass(frozen=True)
class Floor:
    height: float  # in the model's units
    source: Source


def from_terrain(outline: shapely.Polygon, terrain: Terrain, units: Units) -> Floor | None:
    stations = shapely.segmentize(outline.boundary, max(1 / units.plan, outline.length / 200))
    heights = terrain(shapely.get_coordinates(stations))
    heights = heights[np.isfinite(heights)]
    return Floor(float(np.percentile(heights, LOW)), Source.DTM) if len(heights) else None


def from_ground(
    outline: shapely.Polygon, ground: Callable[[shapely.Polygon], Floats], units: Units
) -> Floor | None:
    near = ground(outline.buffer(BESIDE / units.plan, quad_segs=2))
    if len(near) >= 3:
        return Floor(percentile(near[:, 2], LOW), Source.POINTS)
    near = ground(outline.buffer(FURTHEST / units.plan, quad_segs=2))
    if not len(near):
        return None
    order = np.lexsort([near[:, 2], shapely.distance(outline, shapely.points(near[:, :2]))])
    return Floor(float(np.median(near[order[:NEAREST], 2])), Source.NEAREST)


def from_building(z: Floats, units: Units) -> Floor | None:
    """The last resort: the foot of the walls, but at least a storey below the roof."""
    if not len(z):
        return None
    lowest, middle = np.percentile(z, [0.1, 50])
    return Floor(float(min(lowest, middle - STOREY / units.height)), Source.LOWEST)

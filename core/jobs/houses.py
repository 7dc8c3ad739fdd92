"""Tells each house of a block that was split which others stand beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..geometry.arrays import groups
from .footprint_points import PlacedFootprint

BESIDE = 2.0  # m; no redrawn wall moves further


def with_neighbours(placed: list[PlacedFootprint]) -> list[PlacedFootprint]:
    found = list(placed)
    if placed:
        shapes = np.array([None if each.fault else each.geometry for each in placed], object)
        grown = shapely.buffer(shapes, BESIDE / placed[0].units.plan, quad_segs=1)
        one, other = shapely.STRtree(shapes).query(grown, "intersects")
        one, other = one[one != other], other[one != other]
        for at, pairs in groups(one).items():
            found[at] = replace(placed[at], neighbours=list(shapes[np.sort(other[pairs])]))
    return found

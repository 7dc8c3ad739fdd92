"""Two operations of shapely, in forms that are sound with every release of it."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

GRID = 1e-6  # m


def index_of(geometries: np.ndarray) -> shapely.STRtree:
    """A tree of an array that lives on. Shapely 2.0.0 would leave that array read-only."""
    return shapely.STRtree(geometries.copy())


def shared_area(one: Any, other: Any) -> Any:
    """The area in which valid polygons, or arrays of them, overlap.

    Where two walls lie a rounding error apart, GEOS in floating point may take all of one polygon
    to lie in the other. On a grid it does not.
    """
    return shapely.area(shapely.intersection(one, other, grid_size=GRID))

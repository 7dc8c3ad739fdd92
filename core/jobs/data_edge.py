"""Tells where a building runs out of the cloud."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..cloud.grid import Grid
from ..geometry.arrays import Floats, lengths
from ..geometry.axes import boundary_segments
from ..geometry.neighbourhoods import tree_of

STATION = 1.0  # m
BEYOND = (3.0, 6.0, 10.0, 15.0, 21.0)  # m; a shadow or a canal ends sooner
REACH = 2.5  # m around each of those places
LEAST = 3.0  # m of outline


def runs_out(
    outline: shapely.Polygon,
    near: Floats,
    spacing: float,
    is_traced: bool,
    read: Callable[[float], Floats],
) -> bool:
    """Whether the points end in a footprint, or at an outline that was traced from them.

    `near` are the points beside it, and `read` gives those up to some metres from it.
    """
    reach = max(0.75, 2 * spacing)
    sides = boundary_segments(shapely.Polygon(shapely.segmentize(outline.exterior, STATION)))
    along = sides[:, 1] - sides[:, 0]
    outward = np.column_stack([along[:, 1], -along[:, 0]]) / lengths(along)[:, None]
    middles = sides.mean(axis=1)
    first = middles + outward * (min(2 * reach, 2) if is_traced else 0)
    grid = Grid.over(near, reach / 2**0.5, margin=1)  # what lies beyond falls in its empty rim
    is_void = grid.count(grid.index(near)).ravel()[grid.index(first)] == 0
    if lengths(along[is_void]).sum() < LEAST:
        return False
    is_void[is_void] = tree_of(near[:, :2]).query(first[is_void])[0] > reach
    if lengths(along[is_void]).sum() < LEAST:
        return False
    places = middles[is_void, None] + outward[is_void, None] * np.array(BEYOND)[:, None]
    distances = tree_of(read(BEYOND[-1] + REACH)[:, :2]).query(places)[0]
    is_beyond = (distances > np.minimum(REACH, np.array(BEYOND) / 2)).all(axis=1)
    return bool(lengths(along[is_void][is_beyond]).sum() >= LEAST)

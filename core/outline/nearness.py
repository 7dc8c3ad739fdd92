"""How far one line runs from another, by the nearest of dense samples along that."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats
from ..geometry.neighbourhoods import tree_of

STEP = 1 / 6  # tolerances between samples: at a tolerance from them, they seem 0.4% too far
FINE_STEP = 0.01  # tolerances between those of a stretch that may stray


def samples(line: shapely.Geometry, step: float) -> Floats:
    """The vertices of a line, and enough between them to be no further apart than the step."""
    return shapely.get_coordinates(shapely.segmentize(line, step))


def strays(line: shapely.Geometry, other: shapely.Geometry, tolerance: float) -> Floats:
    """Places on a line that are further than the tolerance from another, or all but."""
    step, limit = STEP * tolerance, (1 - FINE_STEP / 2) * tolerance
    tree = tree_of(samples(other, step))
    parts = shapely.segmentize(shapely.get_parts(line), step)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    gaps = tree.query(xy)[0]
    at = np.flatnonzero((gaps[:-1] + gaps[1:] + step > 2 * limit) & (part[:-1] == part[1:]))
    if not len(at):
        return xy[:0]
    shares = np.linspace(0, 1, int(STEP / FINE_STEP) + 2)[:, None, None]
    xy = (xy[at] + shares * (xy[at + 1] - xy[at])).reshape(-1, 2)
    return xy[tree.query(xy, distance_upper_bound=tolerance)[0] > limit]


def furthest(line: shapely.Geometry, other: shapely.Geometry, step: float) -> float:
    """The greatest distance from another line of a line's samples."""
    xy = samples(line, step)
    gaps = tree_of(samples(other, step)).query(xy)[0]
    is_far = gaps**2 >= gaps.max() ** 2 - step**2 / 4
    return float(shapely.distance(shapely.points(xy[is_far]), other).max())

"""How far one line runs from another, by the nearest of dense samples along that."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, Ints, components, groups, lengths
from ..geometry.neighbourhoods import tree_of

STEP = 1 / 6  # tolerances between samples: at a tolerance from them, they seem 0.4% too far
FINE_STEP = 0.01  # tolerances between those of a stretch that may stray
STRIDE = 5  # samples, of which the middle one is measured first
ROUGHLY = 0.25  # of their reach, by which outlines are simplified to tell whether they may meet


def samples(line: shapely.Geometry, step: float) -> Floats:
    """The vertices of a line, and enough between them to be no further apart than the step."""
    return shapely.get_coordinates(shapely.segmentize(line, step))


def neighbourhoods(polygons: np.ndarray, reach: Floats) -> list[Ints]:
    """The groups of polygons whose outlines may meet, if each moves by its reach in x and y."""
    boxes = shapely.box(*(shapely.bounds(polygons) + np.hstack([-reach, reach])).T)
    pairs, most = shapely.STRtree(boxes).query(boxes), reach.max(axis=1)
    one, other = pairs[:, pairs[0] < pairs[1]]
    lines = shapely.simplify(shapely.boundary(polygons), ROUGHLY * most, preserve_topology=False)
    is_far = shapely.distance(lines[one], lines[other]) > (1 + ROUGHLY) * (most[one] + most[other])
    return list(groups(components(len(boxes), one[~is_far], other[~is_far])).values())


def _bounds(xy: Floats, tree: cKDTree) -> tuple[Floats, float]:
    """How far each sample is from the tree's points at most, and how far some sample surely is."""
    middles = xy.take(np.arange(0, len(xy), STRIDE) + STRIDE // 2, 0, mode="clip")
    gaps = tree.query(middles)[0]
    apart = lengths(xy - middles.repeat(STRIDE, 0)[: len(xy)])
    return gaps.repeat(STRIDE)[: len(xy)] + apart, gaps.max(initial=0)


def strays(line: shapely.Geometry, other: shapely.Geometry, tolerance: float) -> Floats:
    """Places on a line that are further than the tolerance from another, or all but."""
    step, limit = STEP * tolerance, (1 - FINE_STEP / 2) * tolerance
    tree = tree_of(samples(other, step))
    parts = shapely.segmentize(shapely.get_parts(line), step)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    gaps = _bounds(xy, tree)[0]
    if not len(unsure := np.flatnonzero(2 * gaps + step > 2 * limit)):
        return xy[:0]
    gaps[unsure] = tree.query(xy[unsure])[0]
    at = np.flatnonzero((gaps[:-1] + gaps[1:] + step > 2 * limit) & (part[:-1] == part[1:]))
    if not len(at):
        return xy[:0]
    shares = np.linspace(0, 1, int(STEP / FINE_STEP) + 2)[:, None, None]
    xy = (xy[at] + shares * (xy[at + 1] - xy[at])).reshape(-1, 2)
    return xy[tree.query(xy, distance_upper_bound=tolerance)[0] > limit]


def furthest(line: shapely.Geometry, other: shapely.Geometry, step: float) -> float:
    """The greatest distance from another line of a line's samples."""
    xy, tree = samples(line, step), tree_of(samples(other, step))
    most, reached = _bounds(xy, tree)
    xy = xy[most**2 >= reached**2 - step**2 / 4]
    gaps = tree.query(xy)[0]
    is_far = gaps**2 >= gaps.max() ** 2 - step**2 / 4
    return float(shapely.distance(shapely.points(xy[is_far]), other).max())

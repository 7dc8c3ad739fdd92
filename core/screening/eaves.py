"""Leaves out the edge of a neighbour's higher roof, which would stand on a building as a fin."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.grid import Grid, nearest_known
from ..cloud.objects import AROUND
from ..geometry.arrays import Floats, Mask
from ..geometry.axes import boundary_segments, main_axes
from ..geometry.windows import closed, highest_around, opened
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Remark

OVERHANG = 1.5  # m; the widest eave
RISE = 2.0  # m from a roof up to an eave that is surely not its own
ABOVE = 0.5  # m over a roof, from which a point is not on it
ON_OUTLINE = 0.25  # m
SPARSE = 1.0  # m of spacing, beyond which an eave has too few points to make a face
LEAST_POINTS = 4
LEAST_LENGTH = 2.0  # m
WALLED = 0.15  # of the points of a strip lie between the two roofs, if a wall stands there


def without_foreign_eaves(points: FootprintPoints) -> FootprintPoints:
    """Without the strips far above the roof that are narrow within the outline, and wide beyond."""
    # With footprints, only the points inside them were given the building class.
    may_be_roof = ~points.around.is_ground if points.is_derived else points.around.is_building
    xyz, others = points.xyz, points.around.xyz.compress(~points.is_inside & may_be_roof, 0)
    if min(len(xyz), len(others)) < LEAST_POINTS or points.spacing > SPARSE:
        return points
    if min(xyz[:, 2].max(), others[:, 2].max()) < xyz[:, 2].min() + RISE:
        return points
    angle = main_axes(boundary_segments(points.outline))[0]
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    is_eave = np.zeros(len(xyz), bool)
    for own, is_wall in _strips(xyz @ turn, others @ turn, points.spacing):
        # The neighbour's wall on the outline is no sign that the strip has a wall of its own.
        depths = shapely.distance(points.outline.boundary, shapely.points(xyz[is_wall, :2]))
        if np.count_nonzero(depths > ON_OUTLINE) < WALLED * own.sum():
            is_eave |= own
    if not is_eave.any():
        return points
    words = "Something higher beside it, such as an eave, reaches over it and is left out."
    return replace(points.without(is_eave, Remark(words)), sheltered=xyz[is_eave])


def _strips(xyz: Floats, others: Floats, spacing: float) -> Iterator[tuple[Mask, Mask]]:
    """The points of each such strip, and those of them that lie well under its top."""
    grid = Grid.over(np.vstack([xyz, others]), max(0.4, 1.2 * spacing), margin=2)
    cell = grid.index(xyz)
    tops = grid.highest(cell, xyz[:, 2])
    own = _filled(tops)
    width = 2 * int(ndimage.distance_transform_cdt(np.isfinite(own)).max())
    span = min(math.ceil(OVERHANG / grid.cell) + 2, width - 1)
    roof = opened(own, span)
    if not (is_strip := np.isfinite(roof) & (own > roof + RISE)).any():
        return
    wide = opened(_filled(np.fmax(tops, grid.highest(grid.index(others), others[:, 2]))), span)
    is_foreign = is_strip & (wide > roof + RISE) & (own < wide + RISE)
    if not is_foreign.any():
        return
    strip = ndimage.label(is_strip, AROUND)[0]
    foreign = np.bincount(strip[is_foreign])
    numbers = (2 * foreign > np.bincount(strip.ravel())[: len(foreign)]).nonzero()[0]
    if not len(numbers):
        return
    level = roof[nearest_known(np.isfinite(roof))]
    is_corner = np.isinf(roof) & (wide > level + RISE)  # that the opening took off the roof
    rises = xyz[:, 2] - level.ravel()[cell]
    for number in numbers.tolist():
        cells = strip == number
        near = cells | (highest_around(cells, 2 * span + 1) & is_corner)
        is_high = near.ravel()[cell] & (rises > ABOVE)
        if is_high.sum() >= LEAST_POINTS and np.ptp(xyz[is_high, :2], axis=0).max() >= LEAST_LENGTH:
            yield is_high, is_high & (xyz[:, 2] < own.ravel()[cell] - 2 * ABOVE)


def _filled(tops: Floats) -> Floats:
    """With the gaps between the points closed, and minus infinity where there are none.

    The outermost cells must be empty.
    """
    known, row = np.isfinite(tops), tops.shape[1]
    gaps = (closed(known, 3) > known).ravel().nonzero()[0]
    steps = np.array([-1, -row, row, 1, -row - 1, row - 1, 1 - row, row + 1])  # the nearest first
    filled = np.fmax(tops, -np.inf).ravel()
    nearest = known.take(gaps[:, None] + steps, mode="clip").argmax(axis=1)
    filled[gaps] = filled[gaps + steps[nearest]]
    return filled.reshape(tops.shape)

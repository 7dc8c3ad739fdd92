"""Leaves out the edge of a neighbour's higher roof, which would stand on a building as a fin."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..cloud.grid import Grid, nearest_known
from ..cloud.objects import AROUND
from ..geometry.arrays import Floats
from ..geometry.axes import boundary_segments, main_axes
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Remark

OVERHANG = 1.5  # m; the widest eave
RISE = 2.0  # m from a roof up to an eave that is surely not its own
SPARSE = 1.0  # m of spacing, beyond which an eave has too few points to make a face
LEAST_POINTS = 4
LEAST_LENGTH = 2.0  # m
WALLED = 0.15  # of the points of a strip lie between the two roofs, if a wall stands there


def without_foreign_eaves(points: FootprintPoints) -> FootprintPoints:
    """Without the strips far above the roof that are narrow within the outline, and wide beyond."""
    xyz = points.xyz
    # With footprints, only the points inside them were given the building class.
    may_be_roof = ~points.around.is_ground if points.is_derived else points.around.is_building
    others = points.around.xyz[~points.is_inside & may_be_roof]
    if min(len(xyz), len(others)) < LEAST_POINTS or points.spacing > SPARSE:
        return points
    if min(xyz[:, 2].max(), others[:, 2].max()) < xyz[:, 2].min() + RISE:
        return points
    angle = main_axes(boundary_segments(points.outline))[0]
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    own_xy, other_xy = xyz[:, :2] @ turn, others[:, :2] @ turn
    grid = Grid.over(np.vstack([own_xy, other_xy]), max(0.4, 1.2 * points.spacing), margin=2)
    cell, span = grid.index(own_xy), math.ceil(OVERHANG / grid.cell) + 2
    own = _filled(grid.highest(cell, xyz[:, 2]))
    roof = _opened(own, span)
    if not (is_strip := np.isfinite(roof) & (own > roof + RISE)).any():
        return points
    both = _filled(
        np.fmax(grid.highest(cell, xyz[:, 2]), grid.highest(grid.index(other_xy), others[:, 2]))
    )
    wide = _opened(both, span)
    is_foreign = is_strip & (wide > roof + RISE) & (own < wide + RISE)
    strip = ndimage.label(is_strip, AROUND)[0]
    level = roof[nearest_known(np.isfinite(roof))]
    is_eave = np.zeros(len(xyz), bool)
    for number in np.unique(strip[is_foreign]).tolist():
        cells = strip == number
        # It runs on into the corners of the outline, which the opening took off the roof.
        near = cells | (
            ndimage.maximum_filter(cells, 2 * span + 1) & np.isinf(roof) & (wide > level + RISE)
        )
        is_high = near.ravel()[cell] & (xyz[:, 2] > level.ravel()[cell] + RISE / 4)
        is_wall = is_high & (xyz[:, 2] < own.ravel()[cell] - RISE / 2)
        if (
            is_foreign[cells].mean() > 0.5
            and is_high.sum() >= LEAST_POINTS
            and np.ptp(own_xy[is_high], axis=0).max() >= LEAST_LENGTH
            and is_wall.sum() < WALLED * is_high.sum()
        ):
            is_eave |= is_high
    if not is_eave.any():
        return points
    words = "Something higher beside it, such as an eave, reaches over it and is left out."
    return replace(points.without(is_eave, Remark(words)), sheltered=xyz[is_eave])


def _filled(tops: Floats) -> Floats:
    """With the gaps between the points closed, and minus infinity where there are none."""
    known = np.isfinite(tops)
    is_covered = ndimage.minimum_filter(ndimage.maximum_filter(known, 3), 3)
    return np.where(is_covered, tops[nearest_known(known)], -np.inf)


def _opened(tops: Floats, span: int) -> Floats:
    """Without all that is under `span` cells wide."""
    return ndimage.grey_opening(tops, span, mode="constant", cval=-np.inf)

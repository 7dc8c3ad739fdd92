"""Allows for a surface model whose cells hold their highest point, as most from LiDAR do.

That point lies uphill of its cell's middle, and at the edge of a roof it lies towards the roof.
Taken at their middles, such cells make roofs too high and too wide. So they are moved, in plan.
"""

from __future__ import annotations

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Mask, lengths
from .cells import CHUNK, Cells

WALL = 1.5  # m down to a neighbour, beyond the rise of 45°
BLENDED = 0.32  # of the cells beside a wall lie half way up it, if cells hold means or interpolate
PITCHED, FLAT, STEEPEST = 0.25, 0.1, 1.8  # gradients
PLANAR = 0.03, 0.3  # m of misfit, and the share of the rise across a cell that adds to it
FEWEST = 20  # cells that can tell
EXACT = 0.04  # of the rise across a cell; heights that scatter less were taken at the middles
# The more points a cell had, the less its highest scatters, and the nearer to its rim it lies.
# From clouds of 2 to 30 points a cell: the scatter as above, and cells from the middle.
SCATTERS, SHIFTS = (0.09, 0.2), (0.48, 0.22)


def at_their_tops(
    xyz: Floats, is_roof: Mask, is_ground: Mask, feedback: Feedback, cells: Cells | None = None
) -> Floats:
    """Each cell where its height was most likely measured. In metres.

    `cells` are the same, if they have been measured.
    """
    if is_roof.sum() < FEWEST:
        return xyz
    cells = cells or Cells.measure(xyz, feedback)
    shift = _shift(cells, is_roof, is_ground) * cells.side
    if not shift:
        return xyz
    moves, moved = _directions(cells), xyz.copy()
    moves *= shift
    moved[:, :2] += moves
    return moved


def _shift(cells: Cells, is_roof: Mask, is_ground: Mask) -> float:
    """How many cells the heights lie from the middles. Zero, unless they show to be the highest."""
    if _blended_share(cells, is_roof, is_ground) > BLENDED:
        return 0.0
    scatter = _scatter(cells, is_roof)
    return float(np.interp(scatter, SCATTERS, SHIFTS)) if scatter > EXACT else 0.0


def _directions(cells: Cells) -> Floats:
    """Uphill, and away from the top of a wall."""
    limit = WALL + cells.side
    is_broken = cells.adjoining(lambda step: step > limit).any(axis=1)
    broken = np.flatnonzero(is_broken)
    # Beside a wall a cell's own window says nothing, and the slope is that of its neighbours.
    best, found = (
        cells.best(np.where(is_broken, np.inf, cells.misfit))[broken],
        cells.gradient.copy(),
    )
    found[broken] = cells.gradient[best] * ~is_broken[best, None]
    found /= PITCHED
    _at_most(found)
    for start in range(0, len(broken), CHUNK):
        at = broken[start : start + CHUNK]
        drops = cells.adjoins[at] & (cells.rises(at) < -limit)
        away = cells.xyz[at, None, :2] - cells.xyz[cells.window[at], :2]
        found[at] += _at_most(np.einsum("nkj,nk->nj", away, drops) / cells.side)
    return _at_most(found)


def _at_most(vectors: Floats) -> Floats:
    """Cut, in place, to a length of one."""
    vectors /= np.maximum(lengths(vectors), 1)[:, None]
    return vectors


def _blended_share(cells: Cells, is_roof: Mask, is_ground: Mask) -> float:
    """Of the cells with both a roof and the ground around them."""
    at = np.flatnonzero(cells.grown(is_roof) & cells.grown(is_ground))
    rises = cells.rises(at)
    up, down = rises.max(axis=1), -rises.min(axis=1)
    is_between = (np.minimum(up, down) > (up + down) / 5)[up + down > WALL]
    return float(is_between.mean()) if len(is_between) >= FEWEST else 1.0


def _scatter(cells: Cells, is_roof: Mask) -> float:
    """Of the heights on pitched faces, beyond that on level ground, in rises across a cell."""
    slope = cells.slope
    rise, off = cells.side * slope, cells.xyz[:, 2] - cells.level
    is_planar = cells.shrunk(cells.misfit < PLANAR[0] + PLANAR[1] * rise)
    is_pitched = is_planar & is_roof & (slope > PITCHED) & (slope < STEEPEST)
    at = np.flatnonzero(is_pitched)
    own = cells.gradient[at]
    turn = np.max([lengths(cells.gradient[each[at]] - own) for each in cells.window.T[1:5]], axis=0)
    is_pitched[at] = turn < FLAT + PITCHED * slope[at]
    if is_pitched.sum() < FEWEST:
        return 0.0
    level = cells.misfit[slope < FLAT]
    noise = np.median(level) if len(level) else 0.0
    excess = (off[is_pitched] ** 2 - (1.2 * noise) ** 2) / rise[is_pitched] ** 2
    return float(np.sqrt(max(excess.mean(), 0)))

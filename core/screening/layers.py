"""Where the laser shows two things over one another, decides which is the roof.

A rough upper layer is a crown over the roof, and a smooth one is glass over what stands inside.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..cloud.grid import Grid
from ..cloud.in_plan import plan_tree
from ..cloud.objects import AROUND, extents
from ..cloud.points import GREEN, PIERCED
from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import first_of_voxels, tree_of
from ..geometry.windows import closed, highest_around, lowest_around
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Doubt, Remark
from .faces import on_faces

APART = 1.0  # m between two layers
LAYER_AREA = 3.0  # m²
MIDDLE = 7  # of the nine cells around the middle of a patch belong to it
CROWN_WIDTH = 1.5  # m; what is narrower is a railing, an aerial or a chimney
# The shares of a crown that show leaves, or the surface below. A producer's class is trusted more.
LEAFY, CLEAR = 0.35, 0.5
CLASSED_LEAFY, CLASSED_CLEAR = 0.6, 0.6
UNDER = 4  # points on faces, the nearest in plan, tell the height of the roof under a point
GLASS = 0.6  # of an upper layer lies on smooth faces
NOTABLE = 0.1  # of the points; leaving out fewer needs no remark
GAP = 3.0  # cells from any point on the glass, where it returns few
SAME_LEVEL = 0.5  # m
STOREY = 2.5  # m above the floor, from which a lower layer could be a roof itself


def upper_roof(points: FootprintPoints, floor: float, feedback: Feedback) -> FootprintPoints:
    """Without the crowns over the roof, and without what shows through it."""
    if len(points.own) < 3:
        return points
    grid = Grid.over(points.xyz, max(0.6, 2 * points.spacing), margin=3)
    is_leaf = points.own.clues & (PIERCED | GREEN) > 0
    cell = grid.index(points.xyz)
    layered = _layered(grid, cell, points.xyz[:, 2])
    if not (points.is_derived or layered.any() or _is_leafy(grid, cell, is_leaf)):
        return points
    is_face = on_faces(points.own, points.spacing, feedback)
    is_crown = _crowns(points, grid, is_face, is_leaf, floor)
    if is_crown.any():
        words = "A tree stands in it or over it, and is left out."
        points = points.without(is_crown, Remark(words) if is_crown.mean() > NOTABLE else None)
        is_face, layered = is_face[~is_crown], _layered(grid, cell[~is_crown], points.xyz[:, 2])
    if not layered.any():
        return points
    is_under = _inside(points.xyz, grid, layered, is_face, floor)
    if is_under.mean() > NOTABLE:
        is_under |= _in_gaps(points.xyz, is_under, GAP * grid.cell)
    return points.without(is_under, _about_glass(points, is_under, floor))


def _is_leafy(grid: Grid, cell: Ints, is_leaf: Mask) -> bool:
    if np.count_nonzero(is_leaf) < MIDDLE:
        return False
    shares = grid.count(cell[is_leaf]) / np.maximum(grid.count(cell), 1)
    return bool(_wide(grid, shares > LEAFY).any())


def _wide(grid: Grid, cells: Mask) -> Mask:
    """The middles of the patches, if they are enough. The band under an eave has none."""
    if np.count_nonzero(cells) < MIDDLE:
        return np.zeros(grid.shape, bool)
    middles, counts = np.zeros(grid.shape, bool), cells.astype(np.uint8)
    counts = counts[:-2] + counts[1:-1] + counts[2:]
    middles[1:-1, 1:-1] = counts[:, :-2] + counts[:, 1:-1] + counts[:, 2:] >= MIDDLE
    return middles & (np.count_nonzero(middles) * grid.cell**2 >= LAYER_AREA)


def _tops(grid: Grid, cell: Ints, z: Floats, span: int) -> Floats:
    """The upper surface, carried across gaps of under `span` cells. Minus infinity beside it."""
    return closed(np.fmax(grid.highest(cell, z), -np.inf), span)


def _layered(grid: Grid, cell: Ints, z: Floats) -> Mask:
    """The cells with points that have much higher ones on every side."""
    if not len(z) or z.min() >= z.max() - APART:
        return np.zeros(grid.shape, bool)
    lowest_top = lowest_around(_tops(grid, cell, z, 3), 3)
    return _wide(grid, grid.holds(cell[z < lowest_top.take(cell) - APART]))


def _crowns(
    points: FootprintPoints, grid: Grid, is_face: Mask, is_leaf: Mask, floor: float
) -> Mask:
    """The rough things off the roof that are leafy, or through which it or the ground shows."""
    xyz, faces = points.xyz, points.xyz.compress(is_face, 0)
    is_loose = ~is_face & (xyz[:, 2] > floor + APART)
    if len(faces) >= UNDER:
        is_loose[is_loose] = _are_off(xyz.compress(is_loose, 0), faces, grid)
    if not is_loose.any():
        return is_loose
    loose, cell = xyz[is_loose], grid.index(xyz[is_loose])
    tops = grid.highest(cell, loose[:, 2])
    patch, count = ndimage.label(np.isfinite(tops), AROUND)
    owner = patch.ravel()[cell]

    below = np.vstack([faces, points.around.xyz.compress(points.around.is_ground, 0)])
    is_clear = tops > grid.lowest(grid.index(below), below[:, 2]) + APART
    is_inner = ndimage.binary_erosion(np.isfinite(tops), AROUND)
    clear = _share(patch[is_inner], is_clear[is_inner], count)
    leafy = _share(owner, is_leaf[is_loose], count)
    if points.is_derived:
        is_crown = (leafy > LEAFY) | (clear > CLEAR)
    else:
        is_crown = (leafy > CLASSED_LEAFY) | (clear > CLASSED_CLEAR)
    is_crown &= np.bincount(patch.ravel()) * grid.cell**2 >= LAYER_AREA
    is_crown &= extents(loose, owner, count + 1)[1] >= CROWN_WIDTH
    is_loose[is_loose] = is_crown[owner]
    return is_loose


def _are_off(xyz: Floats, faces: Floats, grid: Grid) -> Mask:
    """Which points are well above the nearest points on faces, or far beside them."""
    cell, own = grid.index(faces), grid.index(xyz)
    # Where its own cell holds enough of them, the nearest are at most two cells away.
    lowest = lowest_around(np.fmin(grid.lowest(cell, faces[:, 2]), np.inf), 5).ravel()
    found = (grid.count(cell).ravel()[own] < UNDER) | (xyz[:, 2] > lowest[own] + APART)
    if len(unsure := np.flatnonzero(found & np.isfinite(lowest[own]))):
        distances, nearest = plan_tree(faces).query(xyz[unsure, :2], UNDER)
        is_over = xyz[unsure, 2] > faces[nearest, 2].max(axis=1) + APART
        found[unsure] = is_over | (distances[:, 0] > 2 * grid.cell)
    return found


def _share(owner: np.ndarray, holds: Mask, count: int) -> Floats:
    return np.bincount(owner, holds, count + 1) / np.maximum(np.bincount(owner, None, count + 1), 1)


def _inside(xyz: Floats, grid: Grid, layered: Mask, is_face: Mask, floor: float) -> Mask:
    """The points under a smooth upper layer."""
    cell = grid.index(xyz)
    tops = _tops(grid, cell, xyz[:, 2], 5)
    lowest_top = lowest_around(np.where(tops > floor, tops, np.inf), 3)
    is_under = xyz[:, 2] < lowest_top.ravel()[cell] - APART
    patch, count = ndimage.label(highest_around(layered, 7), AROUND)
    is_upper = layered.ravel()[cell] & ~is_under
    is_glass = _share(patch.ravel()[cell[is_upper]], is_face[is_upper], count) > GLASS
    return is_under & is_glass[patch].ravel()[cell]


def _in_gaps(xyz: Floats, is_under: Mask, reach: float) -> Mask:
    """The rest of the lower layer: where no pulse hit the glass, it seems to be the top."""
    under = xyz[is_under]
    is_level = np.abs(xyz[:, 2] - under[tree_of(under[:, :2]).query(xyz[:, :2])[1], 2]) < SAME_LEVEL
    if not len(upper := xyz[~is_level]):
        return is_under
    distances, nearest = tree_of(upper[:, :2]).query(xyz[:, :2])
    return is_level & (distances < reach) & (upper[nearest, 2] > xyz[:, 2] + APART)


def _about_glass(points: FootprintPoints, is_under: Mask, floor: float) -> Remark | None:
    if is_under.mean() < NOTABLE:
        return None
    under, cell = points.xyz[is_under], 3 * points.spacing
    is_whole = len(first_of_voxels(under[:, :2], cell)) * cell**2 > points.outline.area / 2
    if is_whole and np.median(under[:, 2]) > floor + STOREY:
        words = "Its points show two roofs over one another, and it has the upper."
        return Remark(words, Doubt.TWO_SURFACES)
    return Remark("The laser went through its roof: the points under it are left out.")

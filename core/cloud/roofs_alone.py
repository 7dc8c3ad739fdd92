"""Tells a cloud that was cut to its roofs from one that shows the ground. In metres.

Without this, the lowest roofs would be taken for the ground.
"""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from ..geometry.arrays import Floats, Mask, groups
from ..geometry.neighbourhoods import first_of_voxels, local_planes, tree_of
from .grid import Grid, nearest_known, plan_spacing
from .ground import WALL, smooth_patches
from .roofs import NEIGHBOURS, STEEPEST, VOXEL

SMALL = 500.0  # m²; nobody surveys so little bare ground
LARGE = 5000.0  # m² of a cloud in one piece, beyond which it is a landscape
MAX_CELLS = 30_000_000
LEAST_AREA = 5.0  # m² of a piece that has a say
SEVERAL, SCATTERED = 3, 0.6  # pieces, that cover at most this share of the box around them
SMOOTH = 0.12  # m of roughness, at spacings up to a metre
MOSTLY = 0.6
WALLS = 0.25  # of the surface
PITCHED = 0.2  # the sine of a slope
# A clip of a town fills its hull, and has more ground than a house has of its lowest flat roof.
CONVEX, FLOOR_AREA, FLOOR_RIM = 0.9, 0.25, 0.35  # shares of the hull, the piece and its rim
SAME_LEVEL = 1.0  # m
PROBES = 5000
ENOUGH, SQUARE = 250_000, 5.0  # points to take them from, in whole squares of so many m


def are_roofs_alone(xyz: Floats) -> bool:
    """Whether the points lie in smooth pieces of a building's size, and none stands on another."""
    if len(xyz) < 2 * NEIGHBOURS:
        return False
    spacing = plan_spacing(xyz)
    grid = Grid.over(xyz, max(1.0, 2 * spacing), margin=1)
    if grid.size > MAX_CELLS:
        return False
    cell = grid.index(xyz)
    seen = ndimage.binary_closing(grid.holds(cell)) | grid.holds(cell)
    piece = ndimage.label(seen, np.ones((3, 3)))[0]
    areas = np.bincount(piece.ravel())[1:] * grid.cell**2
    is_scattered = (areas >= LEAST_AREA).sum() >= SEVERAL and seen.mean() < SCATTERED
    if not is_scattered and areas.max() > LARGE:
        return False

    tops, lows, bare = grid.highest(cell, xyz[:, 2]), grid.lowest(cell, xyz[:, 2]), 0.0
    for number, box in enumerate(ndimage.find_objects(piece), 1):
        if areas[number - 1] >= LEAST_AREA:
            own = np.pad(piece[box] == number, 1)
            top, low = (np.where(own, np.pad(each[box], 1), np.nan) for each in (tops, lows))
            if not _has_ground(top, low, own, grid.cell):
                bare += areas[number - 1]
    if bare < MOSTLY * areas.sum():
        return False

    square = Grid.over(xyz, SQUARE).index(xyz)
    chosen = np.flatnonzero(np.bincount(square))[:: len(xyz) // ENOUGH + 1]
    xyz = xyz.compress(np.isin(square, chosen), 0)
    thinned = xyz[first_of_voxels(xyz, VOXEL)]
    probes = thinned[:: len(thinned) // PROBES + 1]
    neighbours = tree_of(thinned).query(probes, min(NEIGHBOURS, len(thinned)))[1]
    normals, roughness, _ = local_planes(thinned, neighbours)
    if (roughness < SMOOTH * max(1, spacing)).mean() < MOSTLY:
        return False
    if (normals[:, 2] < STEEPEST).mean() > WALLS:  # their feet show where the ground is
        return False
    return bool(is_scattered or areas.max() < SMALL or _has_opposite_slopes(normals))


def _has_ground(tops: Floats, lows: Floats, own: Mask, cell: float) -> bool:
    """Whether something stands on a surface that is around it, or on the floor of a clip."""
    whole = ndimage.binary_fill_holes(own)
    rim = own & ~ndimage.binary_erosion(whole) & np.isfinite(tops)
    if _bears(tops, tops, _surrounding(tops, rim, cell), cell):
        return True
    floor = _lowest_surfaces(lows, cell)
    is_ample = floor.sum() >= FLOOR_AREA * own.sum() and floor[rim].mean() >= FLOOR_RIM
    return bool(is_ample and _is_convex(whole) and _bears(tops, lows, floor, cell))


def _surrounding(tops: Floats, rim: Mask, cell: float) -> Mask:
    """The unbroken surface that makes up half of the rim, if there is one."""
    patch = smooth_patches(tops, cell)
    largest = max(groups(patch[rim]).values(), key=len)
    return (patch == patch[rim][largest[0]]) & np.isfinite(tops) & (2 * len(largest) >= rim.sum())


def _lowest_surfaces(lows: Floats, cell: float) -> Mask:
    """The smooth patches at the lowest level. Houses and hedges part a street from its gardens."""
    is_known = np.isfinite(lows)
    patch = smooth_patches(lows, cell)
    counts = np.bincount(patch[is_known], minlength=patch.max() + 1)
    levels = np.bincount(patch[is_known], lows[is_known], len(counts)) / np.maximum(counts, 1)
    is_large = counts * cell**2 >= LEAST_AREA
    is_low = is_large & (levels < levels[is_large].min(initial=np.inf) + SAME_LEVEL)
    return is_low[patch] & is_known


def _is_convex(cells: Mask) -> bool:
    hull = shapely.convex_hull(shapely.multipoints(np.argwhere(cells)))
    return bool(cells.sum() > CONVEX * (hull.area + hull.length / 2))  # with the outer half cells


def _bears(tops: Floats, heights: Floats, is_base: Mask, cell: float) -> bool:
    """Whether something stands a wall's height above the nearest cell of a base."""
    if not is_base.any():
        return False
    stands = (tops > heights[nearest_known(is_base)] + WALL) & ~is_base
    return bool(stands.sum() * cell**2 >= LEAST_AREA)


def _has_opposite_slopes(normals: Floats) -> bool:
    """A hillside faces one way, and a pitched roof all ways alike."""
    tilts = np.hypot(normals[:, 0], normals[:, 1])
    drift = np.hypot(*normals[:, :2].mean(axis=0))
    return bool((tilts > PITCHED).mean() > MOSTLY and drift < tilts.mean() / 2)

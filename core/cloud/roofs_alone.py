"""Tells a cloud that was cut to its roofs from one that shows the ground. In metres.

Without this, the lowest roofs would be taken for the ground.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Mask, groups
from ..geometry.neighbourhoods import local_planes, tree_of, voxels
from .grid import Grid, plan_spacing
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

    tops, bare = grid.highest(cell, xyz[:, 2]), 0.0
    for number, box in enumerate(ndimage.find_objects(piece), 1):
        if areas[number - 1] >= LEAST_AREA:
            own = np.pad(piece[box] == number, 1)
            if not _has_ground(np.where(own, np.pad(tops[box], 1), np.nan), own, grid.cell):
                bare += areas[number - 1]
    if bare < MOSTLY * areas.sum():
        return False

    square = Grid.over(xyz, SQUARE).index(xyz)
    chosen = np.flatnonzero(np.bincount(square))[:: len(xyz) // ENOUGH + 1]
    xyz = xyz.compress(np.isin(square, chosen), 0)
    thinned = xyz[voxels(xyz, VOXEL)[0]]
    probes = thinned[:: len(thinned) // PROBES + 1]
    neighbours = tree_of(thinned).query(probes, min(NEIGHBOURS, len(thinned)))[1]
    normals, roughness, _ = local_planes(thinned, neighbours)
    if (roughness < SMOOTH * max(1, spacing)).mean() < MOSTLY:
        return False
    if (normals[:, 2] < STEEPEST).mean() > WALLS:  # their feet show where the ground is
        return False
    return bool(is_scattered or areas.max() < SMALL or _has_opposite_slopes(normals))


def _has_ground(tops: Floats, own: Mask, cell: float) -> bool:
    """Whether one unbroken surface makes up half of a piece's rim, and something stands on it."""
    patch = smooth_patches(tops, cell)
    rim = own & ~ndimage.binary_erosion(ndimage.binary_fill_holes(own)) & np.isfinite(tops)
    largest = max(groups(patch[rim]).values(), key=len)
    if len(largest) < rim.sum() / 2:
        return False
    is_base = (patch == patch[rim][largest[0]]) & np.isfinite(tops)
    _, nearest = ndimage.distance_transform_edt(~is_base, return_indices=True)
    return bool((tops > tops[tuple(nearest)] + WALL).sum() * cell**2 >= LEAST_AREA)


def _has_opposite_slopes(normals: Floats) -> bool:
    """A hillside faces one way, and a pitched roof all ways alike."""
    tilts = np.hypot(normals[:, 0], normals[:, 1])
    drift = np.hypot(*normals[:, :2].mean(axis=0))
    return bool((tilts > PITCHED).mean() > MOSTLY and drift < tilts.mean() / 2)

"""Finds glass roofs, through which the laser goes on as it does through leaves. In metres."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import first_of_voxels, local_planes, tree_of, voxels
from .grid import Grid
from .objects import extents
from .points import PIERCED, Points
from .roofs import NEIGHBOURS, STEEPEST, VOXEL, Surfaces

THIN = 1.5  # cells of height within which the points of a pane lie, in each cell
SMOOTH = 0.05  # m of roughness, which no crown stays under for long
PANE_AREA = 8.0  # m²
PANE_WIDTH = 2.0  # m; the pulses that graze an eave or a wire lie in a narrower band
SPARSE = 0.8  # m of spacing, beyond which every cell of a small house holds some ground
FLAT = 0.4  # of its points lie away from the ridges, at the least
FEW_NEIGHBOURS = 7
MIXED = 0.6  # of the cells of a glass roof show both the roof and the floor


def panes(points: Points, among: Ints, spacing: float, feedback: Feedback) -> Ints:
    """Those of some points that the pulse went through, and that yet lie on a wide, smooth face."""
    pierced = among[points.clues[among] & PIERCED > 0]
    if len(pierced) < NEIGHBOURS:
        return pierced[:0]
    xyz = points.xyz[pierced]
    grid = Grid.over(xyz, max(1.0, 3 * spacing), margin=1)
    cell = grid.index(xyz)
    is_thin = grid.highest(cell, xyz[:, 2]) - grid.lowest(cell, xyz[:, 2]) < THIN * grid.cell
    is_wide = ndimage.maximum_filter(ndimage.binary_opening(is_thin, np.ones((3, 3))), 3)
    pierced = pierced[is_wide.ravel()[cell]]
    first, voxel = voxels(points.xyz[pierced], VOXEL)
    if len(first) < NEIGHBOURS:
        return pierced[:0]
    surfaces = Surfaces.measure(points.xyz[pierced[first]], NEIGHBOURS, 2 * grid.cell, feedback)
    face = surfaces.clusters((surfaces.roughness < SMOOTH) & (surfaces.normals[:, 2] > STEEPEST))
    is_pane = np.bincount(face, surfaces.area) > PANE_AREA
    is_pane &= (np.bincount(face) >= NEIGHBOURS) & (extents(surfaces.xyz, face)[1] > PANE_WIDTH)
    return pierced[(is_pane[face][surfaces.neighbours] & surfaces.is_near).any(axis=1)[voxel]]


def seen_through(roofs: Floats, below: Floats, spacing: float) -> tuple[Mask, Mask]:
    """Which roof points are on glass with low points showing through it, and which those are."""
    nothing = np.zeros(len(roofs), bool), np.zeros(len(below), bool)
    if len(roofs) < NEIGHBOURS or spacing > SPARSE:
        return nothing
    grid = Grid.over(roofs, max(0.7, 2 * spacing), margin=3)
    upper, lower = grid.index(roofs), grid.index(below)
    has_roof = grid.count(upper) > 0
    is_mixed = has_roof & (grid.count(lower) > 0)
    is_core = ndimage.uniform_filter(is_mixed.astype(np.float32), 5) > MIXED
    if not is_core.any():
        return nothing
    # Ground shows through a bush and between the points of a noisy eave too, but those are rough.
    patch, count = ndimage.label(
        ndimage.maximum_filter(is_core, 9) & ndimage.binary_closing(has_roof)
    )
    near = np.flatnonzero(patch.ravel()[upper] > 0)
    near = near[
        first_of_voxels(roofs[near], VOXEL)
    ]  # among its nearest few, any dense cloud is smooth
    probes, xyz = near[is_core.ravel()[upper[near]]], roofs[near]
    if not len(probes):
        return nothing
    neighbours = tree_of(xyz).query(roofs[probes], min(FEW_NEIGHBOURS, len(near)))[1]
    is_smooth = local_planes(xyz, neighbours.reshape(len(probes), -1))[1] < SMOOTH
    owner = patch.ravel()[upper[probes]]
    smooth, total = (np.bincount(owner, each, count + 1) for each in (is_smooth, None))
    is_glass = (smooth > FLAT * total) & (smooth >= NEIGHBOURS)
    is_glass[0] = False
    return is_glass[patch.ravel()[upper]], is_glass[patch.ravel()[lower]]

"""Finds the points of buildings: the roofs, and the walls and fittings that go with them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import tree_of, voxels
from ..geometry.windows import closed, highest_around
from .grid import Grid, merged_in_plan, widened
from .in_plan import are_clear
from .objects import plausible
from .points import GREEN, PIERCED, Points
from .roofs import MAX_PIERCED, NEIGHBOURS, SMOOTH, STEEPEST, VOXEL, Surfaces, find_roofs, leafiness

LOWEST_ROOF = 0.6  # of the minimum height: how far down a roof's eaves are followed
MIN_CELL = 0.5  # m
SPARSE = 0.55  # m of spacing, above which fewer neighbours fit on one roof face
SPARSE_NEIGHBOURS = 7
GAP = 3.0  # spacings between the points of one object
AVERAGED_CELL = 0.7  # m
AVERAGED_SCALE = 1.3  # m; the spacing whose roughness limits suit such cells
GREEN_SEASON = 0.15  # of high cells are green where colour can be trusted to show the trees
GREY_ROUGHNESS = 0.3  # m
AVERAGED_POINTS = 8  # that a cell needs for their median to be worth taking
SOLID_ROUNDS = 12
SOLID_ROUGHNESS = 0.5  # spacings
SOLID_PIERCED = 0.15
CLOSING = 1.0  # m; gaps in a roof up to twice this wide are part of it
BLIND_AREA = 400.0  # m²; a hole without ground in it is a dark or glass roof up to this size
FITTINGS = 2.0  # m by which chimneys and railings rise above the roof
SKIN = 0.4  # m above a roof in which even leafy points belong to it
REACH = 0.35  # m beside a roof in which points are on its wall
SHORT = 1 - 1e-12  # of that reach, since the next cell of a grid lies exactly one spacing away
FRINGE, WIDEST_FRINGE = 3.0, 1.2  # spacings, and metres, by which an eave reaches beyond its face
IN_PLANE = 0.35  # m off that face, as at a gutter
LEAVES, LEAF_REACH = 0.28, 0.75  # of the pulses go on, within so many metres of a place in a crown
CONTAINED = 0.7  # the share of a rough object that must stand on a roof for it to be part of it


@dataclass(frozen=True, eq=False)
class Scene:
    """Points in metres, with the ground known."""

    points: Points
    is_ground: Mask
    height: Floats  # above the terrain
    spacing: float


def find_buildings(scene: Scene, min_height: float, feedback: Feedback) -> Mask:
    points, spacing = scene.points, scene.spacing
    above = np.flatnonzero(~scene.is_ground & (scene.height > LOWEST_ROOF * min_height))
    averaged = _averaged_roofs(scene, above, min_height, feedback)
    leafy = np.zeros(len(points))
    if (points.clues & PIERCED).any():
        leafy[above] = leafiness(points[above], spacing)
    opaque = above[(points.clues[above] & PIERCED == 0) & (leafy[above] < 2 * MAX_PIERCED)]
    first, voxel = voxels(points.xyz.take(opaque, 0), VOXEL)
    if len(first) < NEIGHBOURS:
        return np.zeros(len(points), bool)
    chosen = opaque[first]
    count = SPARSE_NEIGHBOURS if spacing > SPARSE else NEIGHBOURS
    gap = GAP * max(spacing, VOXEL)
    surfaces = Surfaces.measure(points.xyz.take(chosen, 0), count, gap, feedback)
    clues, is_high = points.clues[chosen], scene.height[chosen] > min_height
    roof = find_roofs(surfaces, clues, leafy[chosen], is_high, spacing)
    stop_if_cancelled(feedback)

    grid = Grid.over(points.xyz, max(MIN_CELL, 1.3 * spacing), margin=1)
    cell = grid.index(points.xyz)
    has_ground = grid.holds(cell[scene.is_ground])
    is_bare = (clues & GREEN == 0) & (leafy[chosen] < MAX_PIERCED)
    is_solid = (
        is_bare & (leafy[chosen] < SOLID_PIERCED) & ~has_ground.ravel()[cell[chosen]] & is_high
    )
    is_solid &= surfaces.roughness < SOLID_ROUGHNESS * max(spacing, VOXEL)
    is_shaded = _among_leaves(grid, cell[above], points.clues[above] & PIERCED > 0).ravel()
    is_shaded &= spacing <= SPARSE  # else too few pulses tell, and each cell holds an eave
    is_solid &= ~is_shaded[cell[chosen]]
    planar = grid.holds(cell[np.append(chosen[roof], averaged)])
    waiting = np.flatnonzero(is_solid & ~roof)
    row, column = np.nonzero(surfaces.is_near.take(waiting, 0))
    point, other = waiting[row], surfaces.neighbours[waiting[row], column]
    for _ in range(SOLID_ROUNDS):  # faces too small or steep for a plane of their own
        roof[point[roof[other]]] = True
        is_left = ~roof[point]
        point, other = point[is_left], other[is_left]
    raised = np.append(chosen[roof], averaged)
    covered = _covered(grid, grid.holds(cell[raised]), has_ground)
    columns = (*points.xyz.T[:2], scene.height)
    covered = plausible(grid, covered, planar, np.array([each[raised] for each in columns]).T)
    roof &= covered.ravel()[cell[chosen]]
    raised = raised[covered.ravel()[cell[raised]]]

    # Spires, plant rooms and cluttered roofs have no planes, but unlike trees they stand on roofs.
    cluster = surfaces.clusters(~roof & is_bare)
    size = np.bincount(cluster)
    is_fitting = (np.bincount(cluster, covered.ravel()[cell[chosen]]) > CONTAINED * size) & (
        size > 3
    )
    solid = roof | is_fitting[cluster]

    tops = np.append(raised, chosen[is_fitting[cluster]])
    top = np.nan_to_num(grid.highest(cell[tops], points.xyz[tops, 2]), nan=-np.inf)
    clearance = points.xyz[:, 2] - highest_around(top, 3).ravel()[cell]
    is_inside = (covered & (ndimage.binary_erosion(covered) | ~has_ground)).ravel()[cell]
    is_leafy = (leafy > 2 * MAX_PIERCED) | (points.clues & GREEN > 0) | is_shaded[cell]
    found = is_inside & (clearance < np.where(is_leafy, SKIN, FITTINGS))
    # Beside the roof, only its own edge and the walls count, and not the bushes against them.
    beside = np.flatnonzero(~is_inside & ~scene.is_ground & (clearance < SKIN))
    if len(beside):
        reach = max(REACH, spacing)
        edges = raised[widened(grid.holds(cell[beside]), 1).ravel()[cell[raised]]]
        is_clear = are_clear(points.xyz.take(beside, 0), points.xyz.take(edges, 0), reach * SHORT)
        found[beside] = ~is_clear & (points.clues[beside] & GREEN == 0)
    found[opaque] |= solid[voxel]
    rest = above[~found[above] & widened(np.isfinite(top), 2).ravel()[cell[above]]]
    rest = rest[points.clues[rest] & GREEN == 0]
    found[rest] = _on_fringe(points.xyz[rest], surfaces, roof, spacing)
    return found & ~scene.is_ground & (scene.height > 0)


def _among_leaves(grid: Grid, cell: Ints, is_pierced: Mask) -> Mask:
    """The cells in and under crowns, where what is rough is no part of a roof."""
    excess = grid.count(cell[is_pierced]) - LEAVES * grid.count(cell)
    return ndimage.uniform_filter(excess, 2 * int(LEAF_REACH / grid.cell) + 1) > 1e-9


def _on_fringe(xyz: Floats, surfaces: Surfaces, roof: Mask, spacing: float) -> Mask:
    """Which points carry on the plane of a roof, as those of a wide beam that grazed its edge."""
    is_face = roof & (surfaces.roughness < SMOOTH[1]) & (surfaces.normals[:, 2] > STEEPEST)
    if not is_face.any():
        return np.zeros(len(xyz), bool)
    faces, reach = np.flatnonzero(is_face), min(FRINGE * spacing, WIDEST_FRINGE)
    tree = cKDTree(surfaces.xyz.take(faces, 0), 48, compact_nodes=False, balanced_tree=False)
    gaps, nearest = tree.query(xyz, distance_upper_bound=reach)
    found = gaps < reach
    own = faces[nearest[found]]
    away, normals = xyz[found] - surfaces.xyz[own], surfaces.normals[own]
    found[found] = np.abs(np.einsum("nj,nj->n", away, normals)) < IN_PLANE
    return found


def _averaged_roofs(scene: Scene, above: Ints, min_height: float, feedback: Feedback) -> Ints:
    """Points on the roofs that show only when the noise of image matching is averaged out."""
    none = above[:0]
    if (
        scene.spacing**2 * AVERAGED_POINTS > AVERAGED_CELL**2
        or (scene.points.clues & PIERCED).any()
    ):
        return none
    points = scene.points[above]
    xyz, middle, cell = merged_in_plan(points.xyz, AVERAGED_CELL)
    counts = np.bincount(cell)
    is_near = np.abs(points.xyz[:, 2] - points.xyz[middle, 2][cell]) < AVERAGED_CELL
    is_green = np.bincount(cell, points.clues & GREEN > 0) > counts / 2
    full = np.flatnonzero(counts >= AVERAGED_POINTS / 2)
    if len(full) < NEIGHBOURS:
        return none
    surfaces = Surfaces.measure(xyz[full], NEIGHBOURS, GAP * AVERAGED_CELL, feedback)
    is_high = scene.height[above][middle][full] > min_height
    roof = find_roofs(
        surfaces, GREEN * is_green[full], np.zeros(len(full)), is_high, AVERAGED_SCALE
    )
    if is_green[full].mean() > GREEN_SEASON:  # then what is wide, high and not green is a roof
        is_grey = ~is_green[full] & is_high
        is_core = is_grey & (
            is_grey[surfaces.neighbours] & (surfaces.roughness[:, None] < GREY_ROUGHNESS)
        ).all(axis=1)
        is_core &= surfaces.area < 2 * AVERAGED_CELL**2
        patch = surfaces.clusters(is_core)
        roof[surfaces.neighbours[is_core & (np.bincount(patch)[patch] >= NEIGHBOURS / 2)]] = True
    return above[is_near & (np.bincount(full[roof], minlength=len(counts)) > 0)[cell]]


def _covered(grid: Grid, has_roof: Mask, has_ground: Mask) -> Mask:
    """The cells under roofs: with the gaps and holes through which no ground is seen."""
    size = 2 * max(1, round(CLOSING / grid.cell)) + 1
    covered = has_roof | (closed(has_roof, size) & ~has_ground)
    hole, count = ndimage.label(~covered)
    sizes = np.bincount(hole.ravel())
    is_blind = np.bincount(hole[has_ground], minlength=count + 1) < 0.02 * sizes
    is_blind &= sizes * grid.cell**2 < BLIND_AREA
    is_blind[hole[0, 0]] = False
    return covered | is_blind[hole]


def within_footprints(scene: Scene, found: Mask, inside: Mask, feedback: Feedback) -> Mask:
    """Inside a footprint, all is building but for leaves and what grows in from outside."""
    points = scene.points
    rest = np.flatnonzero(~found & ~scene.is_ground & (scene.height > SKIN))
    first, voxel = voxels(points.xyz[rest], VOXEL)
    if len(first) < NEIGHBOURS:
        return found & inside
    chosen = rest[first]
    gap = GAP * max(scene.spacing, VOXEL)
    cluster = Surfaces.measure(points.xyz[chosen], NEIGHBOURS, gap, feedback).clusters(
        np.ones(len(first), bool)
    )[voxel]
    size = np.bincount(cluster)
    is_leaf = points.clues[rest] & (PIERCED | GREEN) > 0
    is_own = (np.bincount(cluster, inside[rest]) > CONTAINED * size) & (
        np.bincount(cluster, is_leaf) < size / 2
    )
    roofs, found = points.xyz[found & inside], found.copy()
    found[rest] = is_own[cluster]
    if points.is_gridded and len(roofs):  # what lies lower than the roof beside it hides no roof
        beside = roofs[tree_of(roofs[:, :2]).query(points.xyz[rest, :2])[1], 2]
        found[rest] |= points.xyz[rest, 2] < beside + SKIN
    return found & inside

"""Finds the ground in a cloud, in metres.

The lowest point of each cell is a candidate. Pits go first, then every smooth patch that stands
above its surroundings, which takes roofs of any size. What is left loses its bumps to progressive
morphological opening (as in Pingel et al. 2013), measured from the terrain's trend so that slopes
do not count.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.windows import highest_around, lowest_around
from .grid import Grid, fill, nearest_known

MIN_CELL = 1.0  # m
BREAK = 0.5  # m by which the rise between two cells departs from those around, at a patch's edge
STEEPEST = 1.5  # gradient; anything steeper is an edge too
WALL = 1.7  # m; a patch that drops this far along most of its edge is no ground
PIT_DEPTH = 1.0  # m
PIT_AREA = 25.0  # m²
PIT_SHARE = 0.07  # of the cells around a pit may be as low as it is
LARGEST_ROOF = 600_000.0  # m²
MAX_ROUNDS = 8
TREND = 6.0  # m; standard deviation of the smoothing that gives the trend
WIDEST_BUMP = 14.0  # m of radius
WIDEST_PODIUM = 50.0  # m of radius
BUMP, BUMP_GRADIENT = 0.1, 0.15  # a bump rises more than this, plus this per metre of its radius
HILL_AREA = 30.0  # m²
HILL_STEPS = 0.25  # steps in and around a hill, per cell of its border
REJOIN = 0.25  # m; a cell this near to the terrain is taken back
THICKNESS = 0.13  # m above the terrain that always count as ground
NOISE_WIDTHS = 3.0


@dataclass(frozen=True, eq=False)
class Terrain:
    grid: Grid
    heights: Floats

    @classmethod
    def through(cls, xyz: Floats, cell: float) -> Terrain:
        """The surface through ground points."""
        grid = Grid.over(xyz, cell, margin=1)
        index = grid.index(xyz)
        rough = cls(grid, fill(grid.mean(index, xyz[:, 2])))
        # A cell's points are not centred in it, which matters on a slope.
        return cls(grid, rough.heights + np.nan_to_num(grid.mean(index, rough.above(xyz))))

    def at(self, xy: Floats) -> Floats:
        return self.grid.sample(self.heights, xy)

    def above(self, xyz: Floats) -> Floats:
        return xyz[:, 2] - self.at(xyz)

    def gradients(self, xy: Floats) -> Floats:
        return np.hypot(*np.gradient(self.heights, self.grid.cell)).ravel()[self.grid.index(xy)]


def cell_size(spacing: float) -> float:
    return max(MIN_CELL, round(1.3 * spacing * 4) / 4)


def find_ground(xyz: Floats, spacing: float, feedback: Feedback) -> Mask:
    grid = Grid.over(xyz, cell_size(spacing), margin=1)
    index = grid.index(xyz)
    lowest = _without_pits(grid, index, xyz[:, 2])
    bare = _without_raised(lowest, grid.cell, feedback)
    bare = _without_podiums(bare, grid.cell)
    bare = _without_bumps(bare, lowest, grid.cell, feedback)

    seeds = xyz[:, 2] == bare.ravel()[index]
    if not seeds.any():
        return seeds
    terrain = Terrain.through(xyz[seeds], grid.cell)
    height, leeway = terrain.above(xyz), 0.5 * grid.cell * np.minimum(terrain.gradients(xyz), 1)
    near = np.abs(height) < 2 * THICKNESS + leeway
    # The lowest points lie under the ground by its noise, so the surface is laid anew.
    noise = float(np.median(np.abs(height[near]))) / 1.5
    stop_if_cancelled(feedback)
    terrain = Terrain.through(
        xyz.compress(seeds | (np.abs(height) < max(THICKNESS, 4 * noise) + leeway / 2), 0),
        grid.cell,
    )
    height = terrain.above(xyz)
    limit = max(THICKNESS, NOISE_WIDTHS * noise) + leeway
    return (height < limit) & (height > -3 * limit)


def _edges(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values on the two sides of every edge between cells."""
    return (
        np.concatenate([values[:-1].ravel(), values[:, :-1].ravel()]),
        np.concatenate([values[1:].ravel(), values[:, 1:].ravel()]),
    )


def _rim(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])


def _smooth_edges(heights: Floats, cell: float) -> Mask:
    filled = heights[nearest_known(np.isfinite(heights))]
    smooth = []
    for axis in (0, 1):
        rise = np.diff(filled, axis=axis)
        usual = _median_of_five(rise.swapaxes(0, axis)).swapaxes(0, axis)
        is_even = np.minimum(np.abs(rise - usual), np.abs(rise)) < BREAK * cell**0.5
        smooth.append((is_even & (np.abs(rise) < STEEPEST * cell)).ravel())
    return np.concatenate(smooth)


def _median_of_five(rows: Floats) -> Floats:
    """Along the first axis, mirrored at its ends. Several times quicker than scipy's filter."""
    padded = np.pad(rows, [(2, 2), (0, 0)], "reflect")
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    one, other = np.maximum(low[:-3], low[3:]), np.minimum(high[:-3], high[3:])
    return np.maximum(np.minimum(one, other), np.minimum(np.maximum(one, other), rows))


def smooth_patches(heights: Floats, cell: float, within: Mask | None = None) -> Ints:
    """Number the areas in which the surface runs on without a break."""
    joined, (rows, columns) = _smooth_edges(heights, cell), heights.shape
    if within is not None:
        joined &= np.logical_and(*_edges(within))
    # On a raster twice as fine, the edges are cells too.
    woven, across = np.zeros((2 * rows - 1, 2 * columns - 1), bool), (rows - 1) * columns
    woven[::2, ::2] = True
    woven[1::2, ::2] = joined[:across].reshape(rows - 1, columns)
    woven[::2, 1::2] = joined[across:].reshape(rows, columns - 1)
    return ndimage.label(woven)[0][::2, ::2].astype(np.int64) - 1


def _without_pits(grid: Grid, index: Ints, z: Floats) -> Floats:
    """The lowest point of each cell, leaving out echoes and mismatches under the ground."""
    lowest = grid.lowest(index, z)
    for _ in range(2):
        known = np.isfinite(lowest)
        patch = smooth_patches(lowest, grid.cell)
        area = np.bincount(patch[known], minlength=patch.max() + 1) * grid.cell**2
        level = ndimage.grey_closing(lowest[nearest_known(known)], 7, mode="nearest")
        x, y = np.nonzero((area[patch] < PIT_AREA) & (lowest < level - PIT_DEPTH))
        # Gaps between trees and houses look like pits, but other ground near by is as low.
        dx, dy = np.mgrid[0:25:2, 0:25:2].reshape(2, 1, -1)
        around = np.sort(
            np.pad(lowest, 12, constant_values=np.nan)[x[:, None] + dx, y[:, None] + dy]
        )
        rank = (np.isfinite(around).sum(axis=1) * PIT_SHARE).astype(int)
        level[x, y] = np.minimum(level[x, y], around[np.arange(len(x)), rank])
        is_pit = np.zeros(known.shape, bool)
        is_pit[x, y] = lowest[x, y] < level[x, y] - PIT_DEPTH
        if not is_pit.any():
            break
        at = np.flatnonzero(is_pit.ravel()[index])
        at = at[z[at] > (lowest + (level - lowest) / 2).ravel()[index[at]]]
        lowest = np.where(is_pit, grid.lowest(index[at], z[at]), lowest)
    return lowest


def _without_raised(lowest: Floats, cell: float, feedback: Feedback) -> Floats:
    """Remove the patches that drop along most of their edge, then those that this lays bare."""
    patch = smooth_patches(lowest, cell)
    known = np.isfinite(lowest)
    count = patch.max() + 1
    area = np.bincount(patch[known], minlength=count) * cell**2
    unseen = np.bincount(_rim(patch), minlength=count)  # nothing is known beyond the cloud's edge
    first, second = _edges(np.arange(lowest.size).reshape(lowest.shape))
    for _ in range(MAX_ROUNDS):
        stop_if_cancelled(feedback)
        nearest = nearest_known(known)
        source = (nearest[0] * np.int64(known.shape[1]) + nearest[1]).ravel()
        between = np.flatnonzero(np.not_equal(*_edges(patch.take(source).reshape(known.shape))))
        sides = np.array([first[between], second[between]])
        (x, y), seen = np.divmod(sides, known.shape[1]), source[sides]
        gaps = np.hypot(x - nearest[0].take(sides), y - nearest[1].take(sides)) * cell
        owner, drop = patch.take(seen).ravel(), lowest.take(seen[0]) - lowest.take(seen[1])
        enough = WALL + 0.1 * (gaps[0] + gaps[1])
        down = np.bincount(owner, np.append(drop > enough, -drop > enough), count)
        is_raised = (down > 0.5 * (np.bincount(owner, minlength=count) + unseen)) & (
            area < LARGEST_ROOF
        )
        left = known & ~is_raised[patch]
        if not left.any() or (left == known).all():
            break
        known = left
    return np.where(known, lowest, np.nan)


def _without_podiums(bare: Floats, cell: float) -> Floats:
    """Remove the wide, walled heights that a ramp or a hillside joins to the ground."""
    known = np.isfinite(bare)
    surface = bare[nearest_known(known)]
    opened = ndimage.grey_opening(surface, 2 * round(WIDEST_PODIUM / cell) + 1, mode="nearest")
    rise = surface - opened
    region, count = ndimage.label(rise > WALL)
    if not count:
        return bare
    (a, b), (za, zb), gaps = (
        _edges(region),
        _edges(surface),
        _edges(ndimage.distance_transform_edt(~known)),
    )
    border = a != b
    owner = (a + b)[border]
    is_wall = (np.abs(za - zb) > np.maximum(WALL, 0.5 * cell * (1 + gaps[0] + gaps[1])))[border]
    walls = np.bincount(owner, is_wall, count + 1)
    is_podium = walls > 0.7 * np.bincount(owner, minlength=count + 1)
    # The land above a quay or a retaining wall runs on to the edge of the cloud.
    is_podium &= walls > 0.75 * np.bincount(_rim(region), minlength=count + 1)
    return np.where(is_podium[region], np.nan, bare)


def _bumps(surface: Floats, cell: float, feedback: Feedback) -> Mask:
    """What progressive opening takes off a surface. Infinite cells hold nothing down."""
    is_bump = np.zeros(surface.shape, bool)
    is_void, radius = np.isinf(surface), 1
    while radius * cell <= WIDEST_BUMP:
        stop_if_cancelled(feedback)
        opened = highest_around(lowest_around(surface, 2 * radius + 1), 2 * radius + 1)
        is_bump |= surface > opened + BUMP + BUMP_GRADIENT * radius * cell
        surface, radius = np.where(is_void, np.inf, opened), max(radius + 1, round(radius * 1.3))
    return is_bump & ~is_void


def _without_bumps(bare: Floats, lowest: Floats, cell: float, feedback: Feedback) -> Floats:
    kept, filled = bare, fill(bare)
    for _ in range(2):  # the second trend is free of the bumps that the first one found
        surface = filled - _trend(filled if kept is bare else fill(kept), TREND / cell)
        kept = np.where(_bumps(surface, cell, feedback), np.nan, bare)
    # A slope that rises to the edge of the cloud is no bump, if it runs on from the ground.
    is_void = ndimage.minimum_filter(np.isnan(lowest), 3)
    is_open = np.isfinite(bare) & ~_bumps(np.where(is_void, np.inf, surface), cell, feedback)
    patch = smooth_patches(bare, cell, is_open)
    kept = np.where(is_open & np.isin(patch, patch[np.isfinite(kept)]), bare, kept)
    kept = np.where(_is_hill(bare, kept, cell), bare, kept)
    for _ in range(3):
        kept = np.where(np.abs(lowest - fill(kept)) < REJOIN * cell**0.5, lowest, kept)
    return kept


def _is_hill(bare: Floats, kept: Floats, cell: float) -> Mask:
    """The large bumps that rise out of the ground without a step on any side."""
    region, count = ndimage.label(np.isfinite(bare) & np.isnan(kept))
    (a, b), (za, zb) = _edges(region), _edges(bare)
    inner = (a + b > 0) & np.isfinite(za - zb)
    owner, is_step = np.maximum(a, b)[inner], ~_smooth_edges(bare, cell)[inner]
    is_even = np.bincount(owner, is_step, count + 1) < HILL_STEPS * np.bincount(
        owner, (a != b)[inner], count + 1
    )
    return (is_even & (np.bincount(region.ravel()) * cell**2 > HILL_AREA))[region]


def _trend(surface: Floats, sigma: float) -> Floats:
    """Smoothed, with slopes carried on past the edges."""
    pad = round(3 * sigma)
    smooth = ndimage.gaussian_filter(
        np.pad(surface, pad, "reflect", reflect_type="odd"), sigma, truncate=3
    )
    return smooth[pad:-pad, pad:-pad]

"""A building's upper surface, reduced on a grid, and its silhouette at any height."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import Delaunay

from ..cloud.grid import Grid, nearest_known
from ..geometry.arrays import Floats, Ints, cross2, ranges
from ..geometry.neighbourhoods import tree_of

MIN_CELL = 0.3  # m
MAX_CELLS = 14_000  # bounds the work on one building
PIT = 1.0  # m below the surface around, at which a point is on a wall or the ground
LONELY = 3.0  # m, plus three cells: a point with fewer than two others this near is a stray
SKIRT = 0.8  # m by which the surface is carried on past the outline, plus a cell


@dataclass(frozen=True, eq=False)
class Relief:
    """A triangulated surface that falls to `floor` a little outside the outline."""

    xyz: Floats
    triangles: Ints
    seen: Floats  # the measured points among `xyz`
    cell: float

    @classmethod
    def of(cls, xyz: Floats, outline: shapely.Polygon, floor: float) -> Relief:
        cell = max(MIN_CELL, (outline.area / min(MAX_CELLS, len(xyz))) ** 0.5)
        seen = _tops(xyz, cell)
        # Walls on the outline are to be vertical, so silhouettes must cross it and not follow it.
        skirt = _around(outline, SKIRT + cell, 2 * cell)
        near = tree_of(seen[:, :2]).query(skirt, min(4, len(seen)))[1].reshape(len(skirt), -1)
        foot = _around(outline, 2 * (SKIRT + cell), 4 * cell)
        everything = np.vstack(
            [
                seen,
                np.column_stack([skirt, np.median(seen[near, 2], axis=1)]),
                np.column_stack([foot, np.full(len(foot), floor - 1)]),
            ]
        )
        return cls(everything, Delaunay(everything[:, :2]).simplices, seen, cell)

    def silhouettes(self, levels: Floats) -> list[list[shapely.Polygon]]:
        """At each of the ascending levels, the areas that reach above it."""
        z = self.xyz[self.triangles, 2]
        order = np.argsort(z, axis=1)
        low, middle, high = np.take_along_axis(self.triangles, order, axis=1).T
        first, last = (levels.searchsorted(self.xyz[end, 2]) for end in (low, high))
        triangle, level = ranges(first, last)
        order = np.argsort(level, kind="stable")
        triangle, level = triangle[order], level[order]

        low, middle, high, at = low[triangle], middle[triangle], high[triangle], levels[level]
        is_below = self.xyz[middle, 2] <= at
        # A triangle's piece of a contour joins two of its sides, with the higher ground at right.
        sides = np.array([[low, high], np.where(is_below, [middle, high], [low, middle])])
        corner = self.xyz[low]
        is_backwards = cross2(self.xyz[middle] - corner, self.xyz[high] - corner) > 0
        sides = np.where(is_backwards, sides[::-1], sides)
        keys = (level * len(self.xyz) + sides[:, 0]) * len(self.xyz) + sides[:, 1]
        piece, end, line = _chains(*keys)
        xy = self._crossing(sides[end, 0, piece], sides[end, 1, piece], at[piece])
        lines = shapely.linestrings(xy, indices=line) if len(at) else np.zeros(0, object)
        splits = level[piece[end == 1]].searchsorted(np.arange(1, len(levels)))
        return [
            list(shapely.get_parts(shapely.build_area(shapely.multilinestrings(own))))
            if len(own)
            else []
            for own in np.split(lines, splits)
        ]

    def _crossing(self, low: Ints, high: Ints, level: Floats) -> Floats:
        a, b = self.xyz[low], self.xyz[high]
        share = np.clip((level - a[:, 2]) / (b[:, 2] - a[:, 2]), 1e-4, 1 - 1e-4)
        return a[:, :2] + share[:, None] * (b - a)[:, :2]


def _chains(starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """Pieces joined where one's end is another's start. For each vertex: piece, end (0 or 1), line.

    >>> [each.tolist() for each in _chains(np.array([7, 9, 8]), np.array([8, 7, 9]))]
    [[0, 2, 1, 1], [0, 0, 0, 1], [0, 0, 0, 0]]
    """
    starting = dict(zip(starts.tolist(), range(len(starts))))
    following = ends.tolist()
    pieces: list[int] = []
    lasts = []
    for key in starts.tolist():
        if key in starting:
            while key in starting:
                pieces.append(starting.pop(key))
                key = following[pieces[-1]]
            lasts.append(len(pieces))
            pieces.append(pieces[-1])
    end = np.zeros(len(pieces), np.int64)
    end[lasts] = 1
    return np.array(pieces, np.int64), end, end.cumsum() - end


def _tops(xyz: Floats, cell: float) -> Floats:
    """The highest point of each cell, but for strays above the surface and wall points under it."""
    grid = Grid.over(xyz, cell, margin=1)
    index = grid.index(xyz)
    is_top = xyz[:, 2] == grid.highest(index, xyz[:, 2]).ravel()[index]
    tops = xyz[is_top][np.lexsort(xyz[is_top].T)]
    tops = tops[np.unique(grid.index(tops), return_index=True)[1]]
    if len(tops) < 10:
        return tops
    flattened = tops * [1, 1, 0.7]  # a spire's points are far apart in height
    gaps = tree_of(flattened).query(flattened, 3)[0][:, -1]
    tops = tops[gaps < max(LONELY * 0.7 + 3 * cell, np.median(gaps))]
    index = grid.index(tops)
    heights = grid.highest(index, tops[:, 2])
    closed = ndimage.grey_closing(heights[nearest_known(np.isfinite(heights))], 3, mode="nearest")
    return tops[tops[:, 2] > closed.ravel()[index] - PIT]


def _around(outline: shapely.Polygon, distance: float, step: float) -> Floats:
    ring = outline.buffer(distance, quad_segs=2).simplify(distance / 4).boundary.segmentize(step)
    return np.unique(shapely.get_coordinates(ring), axis=0)

"""Rasters over points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, Mask, percentile
from ..geometry.neighbourhoods import voxels
from ..geometry.windows import highest_around

CHUNK = 16_384  # points whose working arrays stay in the processor's cache
# Before numpy 1.25, `minimum.at` is some forty times slower, and is best left few values.
SIFTINGS = 3 if np.lib.NumpyVersion(np.__version__) < "1.25.0" else 0


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells on whole multiples of their size. Arrays on it are indexed by x, then y."""

    origin: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, xyz: Floats, cell: float, margin: int = 0) -> Grid:
        x, y = xyz[:, 0], xyz[:, 1]
        limits = x.min(), y.min(), x.max(), y.max()
        west, south, east, north = (math.floor(each / cell) for each in limits)
        origin = np.array([west - margin, south - margin], float) * cell
        return cls(origin, cell, (east - west + 2 * margin + 1, north - south + 2 * margin + 1))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def box(self) -> Floats:
        return np.append(self.origin, self.origin + np.multiply(self.shape, self.cell))

    @property
    def transform(self) -> tuple[float, ...]:
        """As GDAL has it, for rows from north to south."""
        (west, south), cell = self.origin.tolist(), self.cell
        return west, cell, 0.0, south + cell * self.shape[1], 0.0, -cell

    def index(self, xyz: Floats) -> Ints:
        """The position of each point's cell, or the nearest, in a flattened array."""
        if len(xyz) > CHUNK:
            starts = range(0, len(xyz), CHUNK)
            return np.concatenate([self.index(xyz[start : start + CHUNK]) for start in starts])
        x, y = self._places(xyz, 0)
        return x.astype(np.int64) * self.shape[1] + y.astype(np.int64)

    def _places(self, xyz: Floats, shift: float) -> list[Floats]:
        """The x and y of points in cells, less the shift, kept within the grid."""
        places = [xyz[:, axis] - self.origin[axis] for axis in (0, 1)]
        for each, size in zip(places, self.shape):
            each /= self.cell
            if shift:
                each -= shift
            np.minimum(np.maximum(each, 0.0, out=each), size - 1.0, out=each)
        return places

    def centres(self) -> Floats:
        return (np.indices(self.shape).reshape(2, -1).T + 0.5) * self.cell + self.origin

    def count(self, index: Ints) -> Ints:
        return np.bincount(index, minlength=self.size).reshape(self.shape)

    def holds(self, index: Ints) -> Mask:
        """The cells with points."""
        found = np.zeros(self.size, bool)
        found[index] = True
        return found.reshape(self.shape)

    def mean(self, index: Ints, values: Floats) -> Floats:
        """NaN in cells without points."""
        counts = self.count(index)
        sums = np.bincount(index, values, self.size).reshape(self.shape)
        return sums / np.where(counts > 0, counts, np.nan)

    def lowest(self, index: Ints, values: Floats) -> Floats:
        """NaN in cells without points."""
        found = np.full(self.size, np.inf)
        for _ in range(SIFTINGS):
            # One value of each cell is stored. Those under it are left, for the other way round.
            found[index] = values
            left = (~(values >= found[index])).nonzero()[0][::-1]
            index, values = index[left], values[left]
        np.minimum.at(found, index, values)
        return np.where(np.isfinite(found), found, np.nan).reshape(self.shape)

    def highest(self, index: Ints, values: Floats) -> Floats:
        return -self.lowest(index, -values)

    def sample(self, values: Floats, xyz: Floats) -> Floats:
        """Bilinear interpolation between the centres of the cells."""
        flat, row = np.pad(values, (0, 1), "edge").ravel(), self.shape[1] + 1
        found = np.empty(len(xyz))
        for start in range(0, len(xyz), CHUNK):
            x, y = self._places(xyz[start : start + CHUNK], 0.5)
            west, south = np.floor(x), np.floor(y)
            at, x, y = (west * row + south).astype(np.int64), x - west, y - south
            a, b, c, d = (flat[step:].take(at) for step in (0, 1, row, row + 1))
            a, c = a + (b - a) * y, c + (d - c) * y
            found[start : start + CHUNK] = a + (c - a) * x
        return found


def widened(cells: Mask, steps: int) -> Mask:
    """The cells at most so many steps from the given ones, along each axis.

    >>> widened(np.arange(5)[None] == 1, 1).astype(int).tolist()
    [[1, 1, 1, 0, 0]]
    """
    return highest_around(cells, 2 * steps + 1)


def nearest_known(known: Mask) -> tuple[Ints, Ints]:
    """For each cell, the indices of the nearest known one."""
    x, y = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return x, y


def large_patches(cells: Mask, least: float) -> Mask:
    """The cells of the connected patches that have at least so many."""
    patch = ndimage.label(cells, np.ones((3, 3)))[0]
    return cells & (np.bincount(patch.ravel()) >= least)[patch]


def fill(values: Floats) -> Floats:
    """Span the NaN cells with a smooth membrane, relaxed from coarse to fine."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    padded = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    quarters = np.array([padded[x::2, y::2] for x in (0, 1) for y in (0, 1)])
    counts = np.isfinite(quarters).sum(axis=0)
    coarse = fill(np.nansum(quarters, axis=0) / np.where(counts > 0, counts, np.nan))
    guess = coarse.repeat(2, axis=0).repeat(2, axis=1)[: values.shape[0], : values.shape[1]]
    for _ in range(8):
        guess = ndimage.uniform_filter(np.where(known, values, guess), 3, mode="nearest")
    return np.where(known, values, guess)


def merged_in_plan(xyz: Floats, cell: float) -> tuple[Floats, Ints, Ints]:
    """One point for each cell, the number of its point of middle height, and each point's cell.

    It is the mean of the points that lie within a cell's side of that height.
    """
    owner = voxels(xyz[:, :2], cell)[1]
    counts = np.bincount(owner)
    span = 2 * np.abs(xyz[:, 2]).max(initial=0) + 1  # so that heights sort within their cells
    order = np.argsort(owner * span + xyz[:, 2], kind="stable")
    middle = order[np.cumsum(counts) - (counts + 1) // 2]
    is_near = np.abs(xyz[:, 2] - xyz[middle, 2][owner]) < cell
    sums = np.column_stack([np.bincount(owner, is_near * column) for column in xyz.T])
    return sums / np.bincount(owner, is_near)[:, None], middle, owner


def plan_spacing(xyz: Floats) -> float:
    """The side of the square of ground that one point stands for, where there are points."""
    cell = 2.0
    while True:
        typical = percentile(1.0 * _counts(xyz, cell), 50) if len(xyz) else math.nan
        if typical >= 8 or cell >= 16:
            return cell / typical**0.5
        cell *= 2


def _counts(xyz: Floats, cell: float) -> Ints:
    """The number of points in each cell that has some."""
    if (grid := Grid.over(xyz, cell)).size < 8 * len(xyz):
        counts = np.bincount(grid.index(xyz))
        return counts[counts > 0]
    return np.bincount(voxels(xyz[:, :2], cell)[1])  # far apart, so most cells would be empty

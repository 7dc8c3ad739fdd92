"""Rasters over points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.neighbourhoods import voxels


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells on whole multiples of their size. Arrays on it are indexed by x, then y."""

    origin: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, xyz: Floats, cell: float, margin: int = 0) -> Grid:
        low = np.floor(np.array([xyz[:, 0].min(), xyz[:, 1].min()]) / cell) - margin
        high = np.floor(np.array([xyz[:, 0].max(), xyz[:, 1].max()]) / cell) + margin
        return cls(low * cell, cell, (int(high[0] - low[0]) + 1, int(high[1] - low[1]) + 1))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def box(self) -> Floats:
        return np.append(self.origin, self.origin + np.multiply(self.shape, self.cell))

    def index(self, xyz: Floats) -> Ints:
        """The position of each point's cell, or the nearest, in a flattened array."""
        x, y = (
            np.clip((xyz[:, axis] - self.origin[axis]) / self.cell, 0, size - 1).astype(np.int64)
            for axis, size in enumerate(self.shape)
        )
        return x * self.shape[1] + y

    def centres(self) -> Floats:
        return (np.indices(self.shape).reshape(2, -1).T + 0.5) * self.cell + self.origin

    def count(self, index: Ints) -> Ints:
        return np.bincount(index, minlength=self.size).reshape(self.shape)

    def mean(self, index: Ints, values: Floats) -> Floats:
        """NaN in cells without points."""
        counts = self.count(index)
        sums = np.bincount(index, values, self.size).reshape(self.shape)
        return sums / np.where(counts > 0, counts, np.nan)

    def lowest(self, index: Ints, values: Floats) -> Floats:
        """NaN in cells without points."""
        found = np.full(self.size, np.inf)
        while len(index):  # quicker than `np.minimum.at` before numpy 1.25
            found[index] = values
            lower = values < found[index]
            order = np.argsort(-values[lower]) if lower.mean() > 0.6 else slice(None)
            index, values = index[lower][order], values[lower][order]
        return np.where(np.isfinite(found), found, np.nan).reshape(self.shape)

    def highest(self, index: Ints, values: Floats) -> Floats:
        return -self.lowest(index, -values)

    def sample(self, values: Floats, xyz: Floats) -> Floats:
        """Bilinear interpolation between the centres of the cells."""
        at = [(xyz[:, axis] - self.origin[axis]) / self.cell - 0.5 for axis in (0, 1)]
        return ndimage.map_coordinates(values, at, order=1, mode="nearest")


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
    middle = np.lexsort([xyz[:, 2], owner])[np.cumsum(counts) - (counts + 1) // 2]
    is_near = np.abs(xyz[:, 2] - xyz[middle, 2][owner]) < cell
    sums = np.column_stack([np.bincount(owner, is_near * column) for column in xyz.T])
    return sums / np.bincount(owner, is_near)[:, None], middle, owner


def plan_spacing(xyz: Floats) -> float:
    """The side of the square of ground that one point stands for, where there are points."""
    cell = 2.0
    while True:
        keys = np.floor(xyz[:, 0] / cell).astype(np.int64) << 32
        counts = np.unique(keys + np.floor(xyz[:, 1] / cell).astype(np.int64), return_counts=True)[
            1
        ]
        typical = float(np.median(counts))
        if typical >= 8 or cell >= 16:
            return cell / typical**0.5
        cell *= 2

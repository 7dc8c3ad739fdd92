"""The cells of a surface model as points with neighbours, whatever the turn of their grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, NDArray, components
from ..geometry.neighbourhoods import tree_of

WINDOW = 9  # cells: one, and those around it
CHUNK, PROBES = 100_000, 2000
ADJOINING = 1.7  # cells; the next on a diagonal is nearer, and one across a gap further
STIFFNESS = 1e-6  # m²; keeps a window whose cells lie in a line from tilting


@dataclass(frozen=True, eq=False)
class Cells:
    """Each with its window, and the plane that fits the heights in that. In metres."""

    xyz: Floats
    side: float
    window: np.ndarray  # their numbers: itself first, then the nearest
    adjoins: Mask  # which of those do
    gradient: Floats
    level: Floats  # of the plane at the cell
    misfit: Floats  # RMS, in height

    @classmethod
    def measure(cls, xyz: Floats, feedback: Feedback) -> Cells:
        """There must be a window's worth of them."""
        tree, count = tree_of(xyz[:, :2]), len(xyz)
        probes = xyz[:: count // PROBES + 1, :2]
        side = float(np.median(tree.query(probes, 5)[0][:, 1:].mean(axis=1)))
        window, adjoins = np.empty((count, WINDOW), np.int32), np.empty((count, WINDOW), bool)
        gradient, level, misfit = np.empty((count, 2)), np.empty(count), np.empty(count)
        for start in range(0, count, CHUNK):
            stop_if_cancelled(feedback)
            at = slice(start, start + CHUNK)
            distances, window[at] = tree.query(xyz[at, :2], WINDOW)
            adjoins[at] = distances < ADJOINING * side
            gradient[at], level[at], misfit[at] = _planes(xyz[at], xyz[window[at]])
        return cls(xyz, side, window, adjoins, gradient, level, misfit)

    @cached_property
    def slope(self) -> Floats:
        return np.hypot(*self.gradient.T)

    @cached_property
    def rises(self) -> NDArray[np.float32]:
        """From each cell to those of its window."""
        z = (self.xyz[:, 2] - self.xyz[0, 2]).astype(np.float32)
        return z[self.window] - z[:, None]

    def best(self, costs: Floats) -> Ints:
        """For each cell, itself or the adjoining one with the least cost."""
        found = self.window[:, 0].astype(np.int64)
        for others, adjoins in zip(self.window.T[1:], self.adjoins.T[1:]):
            found = np.where(adjoins & (costs[others] < costs[found]), others, found)
        return found

    def off_plane(self, cells: Ints, owners: Ints) -> Floats:
        """How far some cells lie above the planes of other cells' windows."""
        away = self.xyz[cells, :2] - self.xyz[owners, :2]
        rise = (away * self.gradient[owners]).sum(axis=-1)
        return self.xyz[cells, 2] - self.level[owners] - rise

    def grown(self, members: Mask) -> Mask:
        return (members[self.window] & self.adjoins).any(axis=1)

    def shrunk(self, members: Mask) -> Mask:
        return ~self.grown(~members)

    def patches(self, members: Mask, links: Mask | bool = True) -> Ints:
        """Number the connected groups of the members. Every other cell is a group of its own."""
        linked = members[:, None] & members[self.window] & self.adjoins & links
        linked &= self.window > self.window[:, :1]  # each pair once
        first = np.repeat(self.window[:, 0], linked.sum(axis=1))
        return components(len(members), first, self.window[linked])


def _planes(own: Floats, windows: Floats) -> tuple[Floats, Floats, Floats]:
    middle = windows.mean(axis=1)
    x, y, z = (windows[..., axis] - middle[:, axis, None] for axis in range(3))
    xx, yy, xy, xz, yz, zz = (
        np.einsum("nk,nk->n", *pair) for pair in ((x, x), (y, y), (x, y), (x, z), (y, z), (z, z))
    )
    xx, yy = xx + STIFFNESS, yy + STIFFNESS
    gradient = np.column_stack([xz * yy - yz * xy, yz * xx - xz * xy]) / (xx * yy - xy**2)[:, None]
    level = middle[:, 2] + ((own - middle)[:, :2] * gradient).sum(axis=1)
    left = np.maximum(zz - gradient[:, 0] * xz - gradient[:, 1] * yz, 0)
    return gradient, level, np.sqrt(left / WINDOW)

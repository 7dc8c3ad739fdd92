"""The cells of a surface model as points with neighbours, whatever the turn of their grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask, NDArray, components
from ..geometry.neighbourhoods import tree_of
from ..workers.threads import side_by_side

WINDOW = 9  # cells: one, and those around it
CHUNK, PROBES = 8192, 2000
ADJOINING = 1.7  # cells; the next on a diagonal is nearer, and one across a gap further
STIFFNESS = 1e-6  # m²; keeps a window whose cells lie in a line from tilting


@dataclass(frozen=True, eq=False)
class Cells:
    """Each with its window, and the plane that fits the heights in that. In metres.

    Windows are gone through column by column, so that a block of millions fits in memory.
    """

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
        window, adjoins = (np.empty((WINDOW, count), kind).T for kind in (np.int32, bool))
        gradient, level, misfit = np.empty((count, 2)), np.empty(count), np.empty(count)

        def fill(start: int) -> None:
            at = slice(start, start + CHUNK)
            distances, nearest = tree.query(xyz[at, :2], WINDOW)
            window[at], adjoins[at] = nearest, distances < ADJOINING * side
            gradient[at], level[at], misfit[at] = _planes(xyz[at], xyz.take(nearest.T, 0))

        side_by_side(fill, range(0, count, CHUNK), feedback)
        return cls(xyz, side, window, adjoins, gradient, level, misfit)

    @property
    def slope(self) -> Floats:
        return np.hypot(*self.gradient.T)

    @cached_property
    def _heights(self) -> NDArray[np.float32]:
        return (self.xyz[:, 2] - self.xyz[0, 2]).astype(np.float32)

    def rises(self, cells: Ints) -> NDArray[np.float32]:
        """From some cells to those of their windows."""
        return self._heights[self.window[cells]] - self._heights[cells, None]

    def adjoining(self, holds: Callable[[NDArray[np.float32]], Mask]) -> Mask:
        """Which cells of each window adjoin, with a step in height for which something holds."""
        found, z = self.adjoins.copy(order="F"), self._heights
        for others, is_found in zip(self.window.T, found.T):
            is_found &= holds(np.abs(z.take(others) - z))
        return found

    def best(self, costs: Floats) -> Ints:
        """For each cell, itself or the adjoining one with the least cost."""
        found = self.window[:, 0].astype(np.int64)
        least = costs.take(found)
        for others, adjoins in zip(self.window.T[1:], self.adjoins.T[1:]):
            at = np.flatnonzero(adjoins & (costs.take(others) < least))
            found[at], least[at] = others[at], costs.take(others[at])
        return found

    def off_plane(self, cells: Ints, owners: Ints) -> Floats:
        """How far some cells lie above the planes of other cells' windows."""
        away = self.xyz[cells, :2] - self.xyz[owners, :2]
        rise = (away * self.gradient[owners]).sum(axis=-1)
        return self.xyz[cells, 2] - self.level[owners] - rise

    def wholly(self, members: Mask) -> Mask:
        """The cells whose windows hold only members."""
        return np.logical_and.reduce([members.take(others) for others in self.window.T])

    def grown(self, members: Mask) -> Mask:
        return self._among(members).any(axis=1)

    def shrunk(self, members: Mask) -> Mask:
        return ~self.grown(~members)

    def patches(self, members: Mask, links: Mask | bool = True) -> Ints:
        """Number the connected groups of the members. Every other cell is a group of its own."""
        linked = self._among(members)
        linked &= members[:, None] & links
        linked &= self.window > self.window[:, :1]  # each pair once
        # Each cell follows one link to its end. Few of the others then join different ends.
        end = own = np.arange(len(members), dtype=np.int32)
        for others, is_linked in zip(self.window.T, linked.T):
            end = np.maximum(end, others * is_linked)
        while ((further := end.take(end)) != end).any():
            end = further
        group = ((end == own).cumsum(dtype=np.int32) - 1).take(end)
        first, second = [], []
        for others, is_linked in zip(self.window.T, linked.T):
            at = np.flatnonzero(is_linked & (group.take(others) != group))
            first.append(group[at])
            second.append(group[others[at]])
        return components(group[-1] + 1, np.concatenate(first), np.concatenate(second)).take(group)

    def _among(self, members: Mask) -> Mask:
        """Which cells of each window adjoin, and are members."""
        found = self.adjoins.copy(order="F")
        for others, is_member in zip(self.window.T, found.T):
            is_member &= members.take(others)
        return found


def _planes(own: Floats, windows: Floats) -> tuple[Floats, Floats, Floats]:
    """The windows run along the first axis."""
    middle = windows.sum(axis=0) / WINDOW
    x, y, z = (windows - middle).transpose(2, 0, 1).copy()
    xx, yy, xy, xz, yz, zz = (
        np.einsum("kn,kn->n", *pair) for pair in ((x, x), (y, y), (x, y), (x, z), (y, z), (z, z))
    )
    xx, yy, away = xx + STIFFNESS, yy + STIFFNESS, own - middle
    east, north = np.array([xz * yy - yz * xy, yz * xx - xz * xy]) / (xx * yy - xy**2)
    level = middle[:, 2] + (away[:, 0] * east + away[:, 1] * north)
    left = np.maximum(zz - east * xz - north * yz, 0)
    return np.column_stack([east, north]), level, np.sqrt(left / WINDOW)

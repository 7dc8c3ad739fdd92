"""The points that pass from one face to another when edges move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, ranges

NUDGE = (3.1e-7, 1.7e-7)  # m, so that no point of a grid lies exactly on an edge
ROW = 0.25  # m; the points are sorted into rows this high


@dataclass(frozen=True, eq=False)
class Moves:
    """One row for each change and each edge that it moves."""

    change: Ints
    before: Floats  # the edge's two ends
    after: Floats
    labels: Ints  # on its left and right
    remains: Mask  # whether those two faces still meet afterwards

    def __getitem__(self, at: Mask) -> Moves:
        return Moves(*(column[at] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Swept:
    """One row for each change and each point whose face it changes."""

    change: Ints
    point: Ints
    old: Ints  # labels
    new: Ints
    to_old: Floats  # m from the edge that passed it, before and after
    to_new: Floats


class Sweeper:
    def __init__(self, xy: Floats, axis: float) -> None:
        # Most edges follow the axis, so their boxes are tight in its frame.
        cos, sin = np.cos(axis), np.sin(axis)
        self._turn = np.array([[cos, -sin], [sin, cos]])
        x, y = (xy @ self._turn + NUDGE).T
        self._corner = x.min(), y.min()
        self._width = x.max() - x.min() + 1
        keys = self._row(y) * self._width + (x - x.min())
        self._order = keys.argsort()
        self._keys, self._x, self._y = keys[self._order], x[self._order], y[self._order]

    def _row(self, y: Floats) -> Ints:
        return np.floor((y - self._corner[1]) / ROW).astype(np.int64)

    def _near(self, x: Floats, y: Floats) -> tuple[Ints, Ints]:
        """Pairs of a column of corners and a sorted point, among them all that are in its box."""
        west, east = (
            np.clip(each - self._corner[0], 0, self._width - 0.5) for each in (x.min(0), x.max(0))
        )
        box, row = ranges(self._row(y.min(0)), self._row(y.max(0)) + 1)
        start = row * self._width
        first, last = (self._keys.searchsorted(start + side[box]) for side in (west, east))
        run, point = ranges(first, last)
        return box[run], point

    def swept(self, moves: Moves) -> Swept:
        change, labels, count = moves.change, moves.labels, len(self._order)
        quads = np.concatenate([moves.before, moves.after[:, ::-1]], axis=1).reshape(-1, 2)
        x, y = np.ascontiguousarray((quads @ self._turn).reshape(-1, 4, 2).T)
        edge, point = self._near(x, y)
        x, y = x.take(edge, 1) - self._x[point], y.take(edge, 1) - self._y[point]
        winding = _winding(x, y)
        hit = np.flatnonzero(winding)
        keys = change[edge[hit]] * count + self._order[point[hit]]
        order = keys.argsort(kind="stable")
        hit, keys = hit[order], keys[order]
        edge, winding, x, y = edge[hit], winding[hit], x.take(hit, 1), y.take(hit, 1)

        # Several edges may pass a point. Its labels in between cancel out of these two sums,
        # which leaves new - old and new² - old².
        is_first = np.diff(keys, prepend=-1) != 0
        keys, starts, row = keys[is_first], np.flatnonzero(is_first), is_first.cumsum() - 1
        left, right = labels[edge].T
        difference = np.bincount(row, winding * (right - left), len(keys))
        squares = np.bincount(row, winding * (right**2 - left**2), len(keys))
        to_old, to_new = _to_segments(x[::2], y[::2], x[1::2], y[1::2])
        to_new[~moves.remains[edge]] = np.inf
        distances = np.minimum.reduceat(np.array([to_old, to_new]), starts, axis=1)
        at = np.flatnonzero(difference)
        new = (squares[at] / difference[at] + difference[at]) / 2
        # Only a change that makes edges cross, and is refused for it, gives other numbers.
        old, new = np.clip([new - difference[at], new], -1, labels.max(initial=0)).astype(np.int64)
        change, point = np.divmod(keys[at], count)
        return Swept(change, point, old, new, distances[0, at], distances[1, at])


def _winding(x: Floats, y: Floats) -> np.ndarray:
    """How often the ring of each column of corners goes anticlockwise around the origin."""
    is_above, winding = (y > 0).view(np.int8), np.zeros(x.shape[1], np.int8)
    for this in range(len(x)):
        last = this - 1
        upwards = is_above[this] - is_above[last]
        winding += upwards * (upwards * (x[last] * y[this] - y[last] * x[this]) > 0)
    return winding


def _to_segments(x: Floats, y: Floats, end_x: Floats, end_y: Floats) -> Floats:
    """The distance of each segment from the origin."""
    dx, dy = end_x - x, end_y - y
    share = np.clip(-(x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-12), 0, 1)
    return np.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2)

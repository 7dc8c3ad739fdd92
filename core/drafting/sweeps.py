"""The points that pass from one face to another when edges move."""

from __future__ import annotations

import cmath
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, ranges
from ..roof.cells import OUTSIDE
from .edges import Edges

NUDGE = 3.1e-7 + 1.7e-7j  # m, so that no point of a grid lies exactly on an edge
ROW = 0.25  # m; the points are sorted into rows this high


@dataclass(frozen=True, eq=False)
class Moves:
    """One row for each change and each edge that it moves."""

    change: Ints
    before: Edges
    after: Edges
    remains: Mask  # whether its two faces still meet afterwards


@dataclass(frozen=True, eq=False)
class Swept:
    """One row for each change and each point whose face it changes."""

    change: Ints
    point: Ints
    labels: Ints  # of the old face, and under that of the new one
    distances: Floats  # m from the edge that passed it, before and after


class Sweeper:
    def __init__(self, xy: Floats, axis: float) -> None:
        # Most edges follow the axis, so their boxes are tight in its frame.
        self._turn = cmath.rect(1, -axis)
        places = (xy[:, 0] + 1j * xy[:, 1]) * self._turn + NUDGE
        self._corner = complex(places.real.min(), places.imag.min())
        places -= self._corner
        x, y = places.real, places.imag
        self._width = x.max() + 1
        keys = np.floor(y / ROW) * self._width + x
        self._order = keys.argsort()
        self._keys, self._x, self._y = keys[self._order], x[self._order], y[self._order]

    def _near(self, x: Floats, y: Floats) -> tuple[Ints, Ints]:
        """Pairs of a column of corners and a sorted point, among them all that are in its hull.

        They are in its box, and in the band that it fills along its first side.
        """
        south, north = np.floor(np.array([y.min(0), y.max(0) + ROW]) / ROW).astype(np.int64)
        ring, row = ranges(south, north)
        rise = y[1] - y[0]
        lean = (x[1] - x[0]) * rise / (rise * rise + 1e-4)  # any would do, for a wider band
        upright = x - lean * y
        bands = [
            upright.min(0) + np.minimum(lean * ROW, 0),
            upright.max(0) + np.maximum(lean * ROW, 0),
        ]
        west, east = np.take(bands, ring, 1) + (lean * ROW)[ring] * row
        west = np.maximum(west, np.maximum(x.min(0), 0)[ring])
        east = np.maximum(np.minimum(east, np.minimum(x.max(0), self._width - 0.5)[ring]), west)
        start = row * self._width
        run, point = ranges(*self._keys.searchsorted([start + west, start + east]))
        return ring[run], point

    def swept(self, moves: Moves) -> Swept:
        """The outline stays, so its edges pass no point."""
        before, after, count = moves.before, moves.after, len(self._order)
        inner = (np.minimum(before.left, before.right) != OUTSIDE).nonzero()[0]
        rings = np.array([before.start, before.end, after.end, after.start, before.start])
        rings = rings.take(inner, 1) * self._turn - self._corner
        x, y = rings.real.copy(), rings.imag.copy()
        edge, point = self._near(x, y)
        x, y = x.take(edge, 1), y.take(edge, 1)
        x -= self._x[point]
        y -= self._y[point]
        winding = _winding(x, y)
        hit = winding.nonzero()[0]
        edge = inner[edge[hit]]
        keys = moves.change[edge] * count + self._order[point[hit]]
        order = keys.argsort(kind="stable")
        hit, edge, keys = hit[order], edge[order], keys[order]
        x, y = x.take(hit, 1), y.take(hit, 1)
        distances = _to_segments(x[:4:2], y[:4:2], x[1::2], y[1::2])
        distances[1][~moves.remains[edge]] = np.inf

        # Several edges may pass a point. Its labels in between cancel out of these two sums,
        # which leaves new - old and new² - old².
        is_first = np.ones(len(keys), bool)
        is_first[1:] = keys[1:] != keys[:-1]
        starts, left, right = is_first.nonzero()[0], before.left[edge], before.right[edge]
        turned = winding[hit] * (right - left)
        difference = np.add.reduceat(turned, starts)
        at = difference.nonzero()[0]
        difference, squares = difference[at], np.add.reduceat(turned * (right + left), starts)[at]
        new = (squares // difference + difference) // 2
        # Only a change that makes edges cross, and is refused for it, gives other numbers.
        highest = max(left.max(initial=0), right.max(initial=0))
        labels = np.minimum(np.maximum([new - difference, new], OUTSIDE), highest)
        change, point = np.divmod(keys[starts[at]], count)
        return Swept(change, point, labels, np.minimum.reduceat(distances, starts, 1).take(at, 1))


def _winding(x: Floats, y: Floats) -> np.ndarray:
    """How often the closed ring of each column goes anticlockwise around the origin."""
    is_above = (y > 0).view(np.int8)
    upwards = is_above[1:] - is_above[:-1]
    is_on_left = x[:-1] * y[1:] > y[:-1] * x[1:]
    return (upwards * (is_on_left == (upwards > 0))).sum(axis=0, dtype=np.int8)


def _to_segments(x: Floats, y: Floats, end_x: Floats, end_y: Floats) -> Floats:
    """The distance of each segment from the origin."""
    dx, dy = x - end_x, y - end_y
    share = (x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-12)
    share = np.minimum(np.maximum(share, 0), 1)
    x, y = x - share * dx, y - share * dy
    return np.sqrt(x * x + y * y)

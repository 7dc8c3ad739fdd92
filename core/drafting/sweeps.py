"""The points that pass from one face to another when edges move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask

NUDGE = (3.1e-7, 1.7e-7)  # m, so that no point of a grid lies exactly on an edge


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
        self._xy = xy @ self._turn + NUDGE
        self._tree = shapely.STRtree(shapely.points(self._xy))

    def swept(self, moves: Moves) -> Swept:
        change, labels = moves.change, moves.labels
        quads = np.concatenate([moves.before, moves.after[:, ::-1]], axis=1) @ self._turn
        edge, point = self._tree.query(shapely.box(*quads.min(axis=1).T, *quads.max(axis=1).T))
        around = quads[edge] - self._xy[point, None]
        winding = _winding(around)
        hit = np.flatnonzero(winding)
        edge, point, around, winding = edge[hit], point[hit], around[hit], winding[hit]

        # Several edges may pass a point. Its labels in between cancel out of these two sums,
        # which leaves new - old and new² - old².
        keys, row = np.unique(change[edge] * len(self._xy) + point, return_inverse=True)
        left, right = labels[edge].T
        difference = np.bincount(row, winding * (right - left), len(keys))
        squares = np.bincount(row, winding * (right**2 - left**2), len(keys))
        distances = np.full((2, len(keys)), np.inf)
        np.minimum.at(distances[0], row, _to_segment(around[:, 0], around[:, 1]))
        stays = moves.remains[edge]
        np.minimum.at(distances[1], row[stays], _to_segment(around[stays, 2], around[stays, 3]))
        at = np.flatnonzero(difference)
        new = (squares[at] / difference[at] + difference[at]) / 2
        # Only a change that makes edges cross, and is refused for it, gives other numbers.
        old, new = np.clip([new - difference[at], new], -1, labels.max(initial=0)).astype(np.int64)
        change, point = np.divmod(keys[at], len(self._xy))
        return Swept(change, point, old, new, distances[0, at], distances[1, at])


def _winding(rings: Floats) -> Ints:
    """How often each ring goes anticlockwise around the origin."""
    x, y = rings[..., 0], rings[..., 1]
    next_x, next_y = np.roll(x, -1, axis=1), np.roll(y, -1, axis=1)
    upwards = (next_y > 0).astype(np.int64) - (y > 0)
    return (upwards * (upwards * (x * next_y - y * next_x) > 0)).sum(axis=1)


def _to_segment(start: Floats, end: Floats) -> Floats:
    """The distance of each segment from the origin."""
    span = end - start
    share = -(start * span).sum(axis=1) / np.maximum((span * span).sum(axis=1), 1e-12)
    return np.hypot(*(start + np.clip(share, 0, 1)[:, None] * span).T)

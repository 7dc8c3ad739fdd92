"""What many proposed changes would gain, worked out together."""

from __future__ import annotations

from itertools import chain
from typing import Protocol

import numpy as np

from ..geometry.arrays import Floats, Ints, ranges
from ..roof.plan import Plan
from .changes import Joiner, Proposal
from .sweeps import Moves

LEAST_GAIN = 1e-3


class Prices(Protocol):
    def of_edges(self, ends: Floats, labels: Ints) -> Floats:
        """What each edge costs to draw."""

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        """How much worse the points fit after each of `count` changes, which move these edges."""

    def allows(self, plan: Plan, u: int) -> bool:
        """Whether the faces may meet as they do at a vertex."""


def paying(
    plan: Plan, xy: Floats, edges: Ints, proposals: list[Proposal], prices: Prices
) -> list[Proposal]:
    """Those that gain more in drawing than they lose in fit, the best first.

    `xy` and `edges` are the plan's own, as arrays.
    """
    count, places = len(proposals), _Places(xy, proposals)
    of_old, old = places.edges_at(edges)
    of_new, new = _left_over(plan, proposals, of_old, edges[old])
    ends = np.concatenate([xy[edges[:, :2]], places.of(of_new, new[:, :2])])
    costs = prices.of_edges(ends, np.concatenate([edges[:, 2:], new[:, 2:]]))
    gains = np.bincount(of_old, costs[old], count).astype(float)
    gains -= np.bincount(of_new, costs[len(edges) :], count)

    is_tidier = gains[of_old] > LEAST_GAIN
    of_old, old = of_old[is_tidier], old[is_tidier]
    before, after = ends[old], places.of(of_old, edges[old, :2])
    if len(at := np.flatnonzero((before != after).reshape(-1, 4).any(axis=1))):
        labels, meeting = edges[old[at], 2:], np.sort(_keys(of_new, new[:, 2:]))
        keys = _keys(of_old[at], labels)
        remains = np.append(meeting, -1)[meeting.searchsorted(keys)] == keys
        gains -= prices.of_sweeps(Moves(of_old[at], before[at], after[at], labels, remains), count)
    order = np.argsort(-gains.round(6), kind="stable")
    return [proposals[at] for at in order[gains[order] > LEAST_GAIN].tolist()]


class _Places:
    """Where the vertices of a plan lie after each of the proposals."""

    def __init__(self, xy: Floats, proposals: list[Proposal]) -> None:
        moved = [each.places for each in proposals]
        self._owner = np.arange(len(moved)).repeat(list(map(len, moved)))
        self._vertex = np.fromiter(chain.from_iterable(moved), np.int64)
        points = chain.from_iterable(map(dict.values, moved))
        targets = np.fromiter(chain.from_iterable(points), float).reshape(-1, 2)
        self._count, keys = len(xy), self._owner * len(xy) + self._vertex
        order = keys.argsort()
        self._keys, self._xy = np.append(keys[order], -1), np.concatenate([xy, targets[order]])

    def of(self, proposal: Ints, vertices: Ints) -> Floats:
        """Those of a row of vertices after the proposal of that row."""
        wanted = proposal[:, None] * self._count + vertices
        at = self._keys[:-1].searchsorted(wanted)
        return self._xy.take(np.where(self._keys[at] == wanted, self._count + at, vertices), 0)

    def edges_at(self, edges: Ints) -> tuple[Ints, Ints]:
        """Each proposal with the number of each edge at a vertex that it moves."""
        ends = edges[:, :2].ravel()
        order = ends.argsort()
        starts = ends[order].searchsorted(np.arange(self._count + 1))
        row, at = ranges(starts[self._vertex], starts[self._vertex + 1])
        return np.divmod(np.unique(self._owner[row] * len(edges) + order[at] // 2), len(edges))


def _left_over(plan: Plan, proposals: list[Proposal], owner: Ints, old: Ints) -> tuple[Ints, Ints]:
    """Each proposal with each edge that it leaves of its `old` ones."""
    joiner = Joiner(plan)
    joined = [joiner.edges(places, merged) if merged else () for places, merged in proposals]
    pairs = chain.from_iterable(each.merged or (-1, -1) for each in proposals)
    gone, kept = np.fromiter(pairs, np.int64).reshape(-1, 2)[owner].T
    u, v = old[:, 0], old[:, 1]
    stays = (u != gone) & (u != kept) & (v != gone) & (v != kept)
    new = np.fromiter(chain.from_iterable(chain.from_iterable(joined)), np.int64).reshape(-1, 4)
    of_new = np.arange(len(joined)).repeat(list(map(len, joined)))
    return np.concatenate([owner[stays], of_new]), np.concatenate([old[stays], new])


def _keys(change: Ints, labels: Ints) -> Ints:
    """One number for each change and pair of faces."""
    left, right = labels[:, 0], labels[:, 1]
    return change << 40 | (np.minimum(left, right) + 1) << 20 | (np.maximum(left, right) + 1)

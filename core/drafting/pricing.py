"""What many proposed changes would gain, worked out together."""

from __future__ import annotations

from itertools import chain
from typing import Protocol

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, Places, among, ranges
from ..roof.plan import Plan
from .changes import Joiner, Proposal
from .edges import Edges, columns_of, places_of
from .sweeps import Moves

LEAST_GAIN = 1e-3


class Prices(Protocol):
    def of_edges(self, edges: Edges) -> Floats:
        """What each edge costs to draw."""

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        """How much worse the points fit after each of `count` changes, which move these edges."""

    def allows(self, plan: Plan, u: int) -> bool:
        """Whether the faces may meet as they do at a vertex."""


def paying(plan: Plan, proposals: list[Proposal], prices: Prices) -> list[Proposal]:
    """Those that gain more in drawing than they lose in fit, the best first."""
    count, tried = len(proposals), _Tried(plan, proposals)
    of_old, old, moved, stays = tried.edges_at_places()
    of_joined, joined = tried.joined_edges()
    of_new = np.concatenate([of_old[stays], of_joined])
    edges, first_new = Edges.joined(tried.spokes, moved.at(stays), joined), len(tried.spokes.left)
    costs = prices.of_edges(edges)
    gains = np.bincount(of_old, costs[old], count).astype(float)
    gains -= np.bincount(of_new, costs[first_new:], count)

    before = tried.spokes.at(old)
    is_moved = (before.start != moved.start) | (before.end != moved.end)
    if len(at := (is_moved & (gains > LEAST_GAIN)[of_old]).nonzero()[0]):
        change, before = of_old[at], before.at(at)
        meeting = _keys(of_new, edges.left[first_new:], edges.right[first_new:])
        remains = among(_keys(change, before.left, before.right), meeting)
        gains -= prices.of_sweeps(Moves(change, before, moved.at(at), remains), count)
    order = (-gains.round(6)).argsort(kind="stable")
    return [proposals[at] for at in order[gains[order] > LEAST_GAIN].tolist()]


class _Tried:
    """A plan after each of the proposals. A row is one proposal with one vertex that it moves."""

    def __init__(self, plan: Plan, proposals: list[Proposal]) -> None:
        self._plan, self._proposals = plan, proposals
        moved = [each.places for each in proposals]
        self._owner = np.arange(len(moved)).repeat(list(map(len, moved)))
        self._vertex = np.fromiter(chain.from_iterable(moved), np.int64)
        self._targets = places_of(chain.from_iterable(map(dict.values, moved)))
        keys = self._owner * len(plan.xy) + self._vertex
        self._order = keys.argsort()
        self._keys, self._xy, left = keys[self._order], places_of(plan.xy), plan.left
        spokes = [
            (u, v, label, left[v][u])
            for u in sorted(set().union(*moved))
            for v, label in left[u].items()
        ]
        self._hub, self._tip, *labels = columns_of(spokes, 4)
        self.spokes = Edges(self._xy[self._hub], self._xy[self._tip], *labels)  # of those vertices

    def _after(self, proposal: Ints, vertex: Ints) -> tuple[Places, Mask]:
        """Where each vertex lies after its proposal, and whether that has it among its places."""
        keys = proposal * len(self._xy) + vertex
        at = self._keys[:-1].searchsorted(keys)
        is_placed = self._keys[at] == keys
        return np.where(is_placed, self._targets[self._order[at]], self._xy[vertex]), is_placed

    def edges_at_places(self) -> tuple[Ints, Ints, Edges, Mask]:
        """Each proposal with each of `spokes` that it moves, to where, and whether that stays."""
        hubs = self._hub
        row, spoke = ranges(hubs.searchsorted(self._vertex), hubs.searchsorted(self._vertex + 1))
        owner, hub, tip = self._owner[row], hubs[spoke], self._tip[spoke]
        end, is_placed = self._after(owner, tip)
        gone, kept = columns_of((each.merged or (-1, -1) for each in self._proposals), 2)
        gone, kept = gone[owner], kept[owner]
        stays = (hub != gone) & (hub != kept) & (tip != gone) & (tip != kept)
        once = (~is_placed | (hub < tip)).nonzero()[0]
        spoke = spoke[once]
        left, right = self.spokes.left[spoke], self.spokes.right[spoke]
        moved = Edges(self._targets[row[once]], end[once], left, right)
        return owner[once], spoke, moved, stays[once]

    def joined_edges(self) -> tuple[Ints, Edges]:
        """Each proposal with each edge that it leaves at the two vertices that become one."""
        joiner = Joiner(self._plan)
        found = [
            joiner.edges(places, merged) if merged else () for places, merged in self._proposals
        ]
        owner = np.arange(len(found)).repeat(list(map(len, found)))
        columns = columns_of(chain.from_iterable(found), 4)
        (start, end), _ = self._after(owner, columns[:2])
        return owner, Edges(start, end, columns[2], columns[3])


def _keys(change: Ints, left: Ints, right: Ints) -> Ints:
    """One number for each change and pair of faces."""
    return (change << 40) + (np.minimum(left, right) << 20) + np.maximum(left, right)

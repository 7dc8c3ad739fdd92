"""Makes the changes that pay, the best first, until none is left."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints
from ..roof.plan import Plan
from .changes import Change, Edge
from .proposals import Proposer
from .sweeps import Moves

MAX_PASSES = 16
LEAST_GAIN = 1e-3
CLEARANCE = 0.03  # m between a vertex and an edge that is not its own


class Prices(Protocol):
    def of_edges(self, ends: Floats, labels: Ints) -> Floats:
        """What each edge costs to draw."""

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        """How much worse the points fit after each of `count` changes, which move these edges."""

    def allows(self, plan: Plan, u: int) -> bool:
        """Whether the faces may meet as they do at a vertex."""


def improve(proposer: Proposer, prices: Prices, feedback: Feedback) -> None:
    """Change the proposer's plan in place. It stays a planar graph with the same labels outside."""
    plan = proposer.plan
    stale = set(plan.left)
    for _ in range(MAX_PASSES):
        stop_if_cancelled(feedback)
        edges = plan.edges()
        changes = [
            change
            for u, v, *_ in edges
            if u in stale or v in stale
            for change in proposer.changes(u, v)
        ]
        paying = _paying(plan, changes, prices) if changes else []
        stale = _make(plan, edges, paying, prices) if paying else set()
        if not stale:
            return


def _paying(plan: Plan, changes: list[Change], prices: Prices) -> list[Change]:
    """The changes that gain more in drawing than they lose in fit, the best first."""
    count = len(changes)
    of_old, labels, before, after = _rows(plan, changes, [each.old for each in changes])
    of_new, new_labels, _, ends = _rows(plan, changes, [each.new for each in changes])
    costs = prices.of_edges(np.concatenate([before, ends]), np.concatenate([labels, new_labels]))
    gains = np.bincount(of_old, costs[: len(of_old)], count).astype(float)
    gains -= np.bincount(of_new, costs[len(of_old) :], count)
    is_tidier = gains > LEAST_GAIN
    at = np.flatnonzero(is_tidier[of_old] & (before != after).any(axis=(1, 2)))
    if len(at):
        remains = np.isin(_keys(of_old[at], labels[at]), _keys(of_new, new_labels))
        moves = Moves(of_old[at], before[at], after[at], labels[at], remains)
        gains -= prices.of_sweeps(moves, count)
    order = np.argsort(-gains.round(6), kind="stable")
    return [changes[at] for at in order[gains[order] > LEAST_GAIN].tolist()]


def _keys(change: Ints, labels: Ints) -> Ints:
    """One number for each change and pair of faces."""
    return change << 40 | (labels.min(axis=1) + 1) << 20 | (labels.max(axis=1) + 1)


def _rows(
    plan: Plan, changes: list[Change], edges: list[list[Edge]]
) -> tuple[Ints, Ints, Floats, Floats]:
    """For each of the edges of each change: that change, its labels, and its ends then and now."""
    owner = np.repeat(np.arange(len(changes)), [len(own) for own in edges])
    rows = np.array([edge for own in edges for edge in own], np.int64).reshape(-1, 4)
    before = np.array(plan.xy)[rows[:, :2]]
    keys = [at * len(plan.xy) + u for at, change in enumerate(changes) for u in change.places]
    places = np.array([place for change in changes for place in change.places.values()])
    order, wanted = np.argsort(keys), owner[:, None] * len(plan.xy) + rows[:, :2]
    at = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
    after = np.where((np.array(keys)[at] == wanted)[..., None], places[at], before)
    return owner, rows[:, 2:], before, after


def _make(plan: Plan, edges: list[Edge], changes: list[Change], prices: Prices) -> set[int]:
    """Make those that are sound and do not touch. Returns the vertices to look at again."""
    ends = np.array(plan.xy)[np.array(edges)[:, :2]]
    tree = shapely.STRtree(shapely.linestrings(ends))
    busy: set[int] = set()
    stale: set[int] = set()
    regions: list[shapely.Geometry] = []
    for change in changes:
        vertices = {u for edge in change.old for u in edge[:2]}
        if not busy.isdisjoint(vertices):
            stale.update(change.places)
            continue
        region = _region(plan, change)
        pieces = shapely.get_parts(region)  # GEOS 3.11 cannot compare collections that overlap
        if regions and shapely.intersects(pieces[:, None], regions).any():
            stale.update(change.places)
            continue
        near = [edges[at][:2] for at in tree.query(region, "dwithin", CLEARANCE).tolist()]
        others = [pair for pair in near if change.places.keys().isdisjoint(pair)]
        foreign = [plan.xy[u] for pair in others for u in pair if u not in vertices]
        if foreign and shapely.dwithin(region, shapely.multipoints(foreign), CLEARANCE):
            continue
        was_allowed = all(prices.allows(plan, u) for u in change.places)
        island = _island(plan, next(iter(change.places)))
        before = change.apply(plan)
        moved = [u for u in change.places if u in plan.left]
        if (
            _is_sound(plan, change, others, vertices)
            and (island is None or all(_island(plan, u) == island for u in moved))
            and (not was_allowed or all(prices.allows(plan, u) for u in moved))
        ):
            busy |= vertices
            regions.extend(pieces)
        else:
            change.undo(plan, before)
    plan.straighten()
    return stale | busy if busy else busy


def _island(plan: Plan, start: int) -> int | None:
    """The label inside the ring through a vertex, if no other edge meets it. It could flip over."""
    ring = [start, next(iter(plan.left[start]))]
    while len(plan.left[ring[-1]]) == 2:
        if ring[-1] == start:
            u, v = ring[:2] if plan.area(ring[:-1]) > 0 else ring[1::-1]
            return plan.left[u][v]
        ring += [v for v in plan.left[ring[-1]] if v != ring[-2]]
    return None


def _region(plan: Plan, change: Change) -> shapely.Geometry:
    """All that the edges pass over."""
    quads = [
        [plan.xy[u], plan.xy[v], *(change.places.get(end) or plan.xy[end] for end in (v, u))]
        for u, v, *_ in change.old
    ]
    return shapely.geometrycollections(shapely.convex_hull(shapely.linestrings(quads)))


def _is_sound(
    plan: Plan, change: Change, others: list[tuple[int, int]], vertices: set[int]
) -> bool:
    """Whether no edges cross, and each face still lies on the side that has its label."""
    for u in vertices & plan.left.keys():
        fan = plan.fan(u)
        if any(plan.left[u][v] != plan.left[w][u] for v, w in zip(fan, fan[1:] + fan[:1])):
            return False
        if len(fan) < 2 or any(
            plan.offset(v, u, w) < CLEARANCE / 10 for v in fan for w in fan if v != w
        ):
            return False
    pairs = [edge[:2] for edge in change.new] + others
    lines = [(plan.xy[u], plan.xy[v]) for u, v in pairs]
    return not lines or bool(shapely.is_simple(shapely.multilinestrings(lines)))

"""Makes the changes that pay, the best first, until none is left."""

from __future__ import annotations

import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..roof.plan import Plan, Point
from .changes import Change, Edge, Proposal
from .edges import array_of
from .pricing import Prices, paying
from .proposals import Proposer
from .region import CLEARANCE, Region

MAX_PASSES = 16


def improve(proposer: Proposer, prices: Prices, feedback: Feedback) -> None:
    """Change the proposer's plan in place. It stays a planar graph with the same labels outside."""
    plan = proposer.plan
    stale = set(plan.left)
    for _ in range(MAX_PASSES):
        stop_if_cancelled(feedback)
        edges = plan.edges()
        proposals = proposer.around([(u, v) for u, v, _, _ in edges if u in stale or v in stale])
        if not proposals:
            return
        best = paying(plan, proposals, prices)
        if not (best and (stale := _make(plan, edges, best, prices))):
            return


def _make(plan: Plan, edges: list[Edge], proposals: list[Proposal], prices: Prices) -> set[int]:
    """Make those that are sound and do not touch. Returns the vertices to look at again."""
    ends = array_of([(plan.xy[u], plan.xy[v]) for u, v, _, _ in edges]).T
    (west, south), (east, north) = ends.min(axis=1) - CLEARANCE, ends.max(axis=1) + CLEARANCE
    blocked: set[int] = set()  # the vertices of the edges that changed, and their neighbours
    stale: set[int] = set()
    made: list[Region] = []
    for places, merged in proposals:
        if not blocked.isdisjoint(places):
            stale.update(places)
            continue
        change = Change.of(plan, places, merged)
        region = Region(plan, change)
        if any(map(region.meets, made)):
            stale.update(places)
            continue
        vertices = {u for edge in change.old for u in edge[:2]}
        is_near = (west <= region.east) & (east >= region.west)
        is_near &= (south <= region.north) & (north >= region.south)
        near = (edges[at][:2] for at in is_near.nonzero()[0].tolist())
        others = [
            (u, v)
            for u, v in near
            if u not in places and v not in places and v in plan.left.get(u, ())
        ]
        if region.is_near({plan.xy[u] for pair in others for u in pair if u not in vertices}):
            continue
        if _made(plan, change, others, vertices, prices):
            stale |= vertices
            blocked.update(vertices, *(plan.left.get(u, ()) for u in vertices))
            made.append(region)
    plan.straighten()
    return stale


def _made(
    plan: Plan, change: Change, others: list[tuple[int, int]], vertices: set[int], prices: Prices
) -> bool:
    """Applies a change, and takes it back unless the plan stays sound."""
    was_allowed = all(prices.allows(plan, u) for u in change.places)
    island = _island(plan, next(iter(change.places)))
    before = change.apply(plan)
    moved = [u for u in change.places if u in plan.left]
    is_sound = (
        _is_sound(plan, change, others, vertices)
        and (island is None or all(_island(plan, u) == island for u in moved))
        and (not was_allowed or all(prices.allows(plan, u) for u in moved))
    )
    if not is_sound:
        change.undo(plan, before)
    return is_sound


def _island(plan: Plan, start: int) -> int | None:
    """The label inside the ring through a vertex, if no other edge meets it. It could flip over."""
    ring = [start, next(iter(plan.left[start]))]
    while len(plan.left[ring[-1]]) == 2:
        if ring[-1] == start:
            u, v = ring[:2] if plan.area(ring[:-1]) > 0 else ring[1::-1]
            return plan.left[u][v]
        ring += [v for v in plan.left[ring[-1]] if v != ring[-2]]
    return None


def _is_sound(
    plan: Plan, change: Change, others: list[tuple[int, int]], vertices: set[int]
) -> bool:
    """Whether no edges cross, and each face still lies on the side that has its label."""
    for u in vertices & plan.left.keys():
        fan, onward = plan.fan(u), plan.left[u]
        if len(fan) < 2:
            return False
        for v, w in zip(fan, fan[1:] + fan[:1]):
            if onward[v] != plan.left[w][u] or _is_sliver(plan.xy[u], plan.xy[v], plan.xy[w]):
                return False
    pairs = [edge[:2] for edge in change.new] + others
    lines = [(plan.xy[u], plan.xy[v]) for u, v in pairs]
    return not lines or bool(
        shapely.is_simple(shapely.multilinestrings(shapely.linestrings(array_of(lines))))
    )


def _is_sliver(at: Point, one: Point, other: Point) -> bool:
    """Whether the shorter of two edges from a vertex ends all but on the longer."""
    ax, ay, bx, by = one[0] - at[0], one[1] - at[1], other[0] - at[0], other[1] - at[1]
    a, b, least = ax * ax + ay * ay, bx * bx + by * by, (CLEARANCE / 10) ** 2
    is_along = ax * bx + ay * by > 0 and (ax * by - ay * bx) ** 2 < least * max(a, b)
    return is_along or min(a, b) < least

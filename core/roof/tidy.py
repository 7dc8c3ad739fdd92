"""Removes the short edges and thin wedges that cutting leaves where several lines almost meet."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .cells import OUTSIDE
from .plan import Plan, pinches

MAX_PASSES = 4
FLIPPED = 0.002  # radians by which rounding can turn a wedge inside out
SHARP = math.radians(20)
BACK = 0.05  # m
THIN = 0.4  # of the shortest edge: the width below which a wedge is closed


def tidy(plan: Plan, shortest: float) -> None:
    """Contract edges to a point, shortest first, and close wedges. The outline keeps its shape."""
    for _ in range(MAX_PASSES):
        short = sorted(
            (size, u, v) for u, v, _, _ in plan.edges() if (size := plan.length(u, v)) < shortest
        )
        changed = False
        for _, u, v in short:
            if v in plan.left.get(u, ()) and plan.length(u, v) < shortest:
                changed |= _collapse(plan, u, v)
        for u in list(plan.left):
            changed |= _close_wedge(plan, u, THIN * shortest)
        plan.straighten()
        if not changed:
            break
    _open_pinches(plan, min(shortest, BACK))


def _open_pinches(plan: Plan, back: float) -> None:
    """Draw back each bend that touches another edge, since the face between would touch itself."""
    bends = {u for u, onward in plan.left.items() if len(onward) == 2 and not plan.on_outline(u)}
    if not bends:
        return
    edges = np.array([edge[:2] for edge in plan.edges()])
    for u in sorted({u for u, _, _ in pinches(sorted(bends), edges, plan.places())}):
        was, foot = plan.xy[u], plan.foot(u, *plan.left[u])
        share = min(back / max(math.dist(was, foot), back), 0.5)
        plan.xy[u] = was[0] + share * (foot[0] - was[0]), was[1] + share * (foot[1] - was[1])


def _rank(plan: Plan, u: int) -> int:
    """How firmly a vertex is tied to its place."""
    return 3 if u in plan.corners else 2 if plan.on_outline(u) else int(len(plan.left[u]) > 2)


def _collapse(plan: Plan, u: int, v: int) -> bool:
    gone, kept = sorted((u, v), key=lambda end: _rank(plan, end))
    rank = _rank(plan, gone)
    along_outline = OUTSIDE in (plan.left[u][v], plan.left[v][u])
    if rank == 3 or (rank == 2 and not along_outline):
        return False
    target = plan.xy[kept]
    if rank == _rank(plan, kept):
        target = (plan.xy[u][0] + plan.xy[v][0]) / 2, (plan.xy[u][1] + plan.xy[v][1]) / 2
    if not _keeps_order(plan, gone, kept, target):
        return False

    plan.unlink(gone, kept)
    for other in list(plan.left.get(gone, ())):
        left, right = plan.unlink(gone, other)
        if other in plan.left.get(kept, ()):  # a triangle closes, and its two sides become one
            was_left, was_right = plan.unlink(kept, other)
            if _turn(plan, other, gone, kept) > 0:
                right = was_right
            else:
                left = was_left
        plan.link(kept, other, left, right)
    plan.xy[kept] = target
    return True


def _close_wedge(plan: Plan, u: int, width: float) -> bool:
    """Where an edge from `u` ends right beside a longer one, make the two share its length."""
    # In a wedge of no width the bearings may be in either order, but the labels are sure.
    for one, other in itertools.permutations(plan.left.get(u, ()), 2):
        if plan.left[u][one] == OUTSIDE or plan.left[u][one] != plan.left[other][u]:
            continue
        if (plan.bearing(u, other) - plan.bearing(u, one) + FLIPPED) % math.tau >= SHARP:
            continue
        w, v = sorted((one, other), key=lambda end: plan.length(u, end))
        if plan.offset(w, u, v) >= width:
            continue
        is_outline = OUTSIDE in (plan.left[u][v], plan.left[v][u])
        if is_outline and plan.on_outline(w):
            continue
        if not plan.on_outline(w):
            plan.xy[w] = plan.foot(w, u, v)
        outer = plan.left[u][other], plan.left[one][u]
        left, right = plan.unlink(u, v)
        plan.unlink(u, w)
        plan.link(u, w, *outer)
        if v in plan.left.get(w, ()):  # the wedge was a whole face
            was_left, was_right = plan.unlink(w, v)
            left, right = (left, was_right) if v == other else (was_left, right)
        plan.link(w, v, left, right)
        return True
    return False


def _turn(plan: Plan, origin: int, u: int, v: int) -> float:
    """Positive if `v` lies to the left of the way from `origin` to `u`."""
    (ox, oy), (ux, uy), (vx, vy) = plan.xy[origin], plan.xy[u], plan.xy[v]
    return (ux - ox) * (vy - oy) - (uy - oy) * (vx - ox)


def _keeps_order(plan: Plan, gone: int, kept: int, target: tuple[float, float]) -> bool:
    """Whether the edges would still leave the joined vertex in the same order."""
    around: list[int] = []
    for end, other in ((gone, kept), (kept, gone)):
        fan = plan.fan(end)
        at = fan.index(other)
        around += fan[at + 1 :] + fan[:at]
    around = [w for w, before in zip(around, around[-1:] + around) if w != before]
    if len(set(around)) < len(around):
        return False
    bearings = [math.atan2(plan.xy[w][1] - target[1], plan.xy[w][0] - target[0]) for w in around]
    wedges = [
        (b - a + FLIPPED) % math.tau - FLIPPED
        for a, b in zip(bearings, bearings[1:] + bearings[:1])
    ]
    return len(around) < 2 or sum(wedges) < math.tau + 1e-6

"""Small changes in plan without which the extruded solid would not be a manifold."""

from __future__ import annotations

import math
import operator

from ..geometry.arrays import Floats
from .cells import OUTSIDE
from .plan import Plan

SAME_HEIGHT = 0.004  # m; well inside the planarity tolerance of 0.01 m
CHAMFER = 0.04  # m
WIDEST_CHAMFER = math.radians(170)

Levels = dict[int, float]  # the height of each label at one vertex


def levels_at(
    plan: Plan, u: int, planes: list[list[float]], floor: float, same: float = SAME_HEIGHT
) -> Levels:
    """The heights around a vertex."""
    x, y = plan.xy[u]
    heights = {}
    for label in plan.left[u].values():
        a, b, c = (0, 0, floor) if label == OUTSIDE else planes[label]
        heights[label] = a * x + b * y + c
    return merged_levels(heights, same)


def merged_levels(heights: Levels, same: float = SAME_HEIGHT) -> Levels:
    """Those that nearly agree are made equal."""
    exact = sorted(heights.values())
    if min(map(operator.sub, exact[1:], exact), default=math.inf) > same:
        return heights
    middles, start = {}, 0
    for end in range(1, len(exact) + 1):
        if end == len(exact) or exact[end] - exact[end - 1] > same:
            middles.update(dict.fromkeys(exact[start:end], (exact[start] + exact[end - 1]) / 2))
            start = end
    return {label: middles[z] for label, z in heights.items()}


def mend(plan: Plan, coefficients: Floats, floor: float) -> dict[int, Levels]:
    """Change the plan in place, and return the heights around each of its vertices."""
    planes = coefficients.tolist()
    for u in list(plan.left):
        while len(plan.left.get(u, ())) > 3 and _chamfer(
            plan, u, levels_at(plan, u, planes, floor)
        ):
            pass
    plan.straighten()
    # Where the planes of a step cross, its wall turns to face the other way.
    levels = {u: levels_at(plan, u, planes, floor) for u in plan.left}
    for u, v, left, right in plan.edges():
        at_u, at_v = levels[u][left] - levels[u][right], levels[v][left] - levels[v][right]
        if at_u * at_v < 0:
            new = plan.split(u, v, at_u / (at_u - at_v))
            levels[new] = levels_at(plan, new, planes, floor)
    return levels


def is_manifold(plan: Plan, u: int, planes: list[list[float]], floor: float, same: float) -> bool:
    """Whether a vertex needs no chamfer, if heights that are within `same` become one."""
    if len(plan.left[u]) <= 3:
        return True
    labels = [plan.left[u][v] for v in plan.fan(u)]
    return not _faults(labels, levels_at(plan, u, planes, floor, same))


def _faults(labels: list[int], levels: Levels) -> int:
    """How many surplus peaks and repeated faces there are in the wedges around a vertex."""
    labels = [label for label, before in zip(labels, labels[-1:] + labels) if label != before]
    z = [levels[label] for label in labels]
    rises = [after > here for here, after in zip(z, z[1:] + z[:1]) if after != here]
    peaks = sum(before and not here for here, before in zip(rises, rises[-1:] + rises))
    return max(peaks - 1, 0) + len(labels) - len(set(labels))


def _chamfer(plan: Plan, u: int, levels: Levels) -> bool:
    """If the vertex is faulty, cut the tip off one wedge and give it to the wedge beside it."""
    fan = plan.fan(u)
    labels = [plan.left[u][v] for v in fan]
    if not _faults(labels, levels):
        return False
    offers = []
    for at, (v, w) in enumerate(zip(fan, fan[1:] + fan[:1])):
        angle = (plan.bearing(u, w) - plan.bearing(u, v)) % math.tau
        if labels[at] != OUTSIDE and angle < WIDEST_CHAMFER:
            remaining = _faults(labels[:at] + labels[at + 1 :], levels)
            offers.append((remaining, abs(angle - math.pi / 2), v, w))
    if not offers:
        return False
    *_, v, w = min(offers)
    label, before, after = plan.left[u][v], plan.left[v][u], plan.left[u][w]
    # A neighbour that meets this face in a fold would get a wall of no height from the tip.
    heir = max((before, after), key=lambda k: (k != OUTSIDE, abs(levels[k] - levels[label])))
    a, b = (plan.split(u, end, min(CHAMFER / plan.length(u, end), 0.4)) for end in (v, w))
    plan.unlink(u, a)
    plan.unlink(u, b)
    plan.link(u, a, heir, before)
    plan.link(u, b, after, heir)
    plan.link(a, b, heir, label)
    return True

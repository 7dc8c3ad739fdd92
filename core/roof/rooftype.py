"""Names a roof from the relations between its planes, and finds its eave and ridge."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, components, cross2, lengths
from .cells import OUTSIDE
from .plan import Plan
from .planes import heights
from .symmetry import LEVEL_GRADIENT
from .topology import Kind, Relation, classify_fold
from .weld import SMALLEST_STEP

NOTABLE_AREA = 2.0  # m²; a smaller roof face is a chimney or a vent
MIN_FOLD = 0.5  # m that two planes must share to count as joined
MIN_SHARE = 0.04  # of the main roof; a smaller plane belongs to a dormer
MAX_DORMER_SHARE = 0.2

Fold = tuple[Kind, Relation]


@dataclass(frozen=True)
class Roof:
    type: str
    eave: float
    ridge: float


def describe_roof(plan: Plan, coefficients: Floats, notable: float) -> Roof:
    """Faces smaller than `notable` count for neither eave nor ridge."""
    areas = np.zeros(len(coefficients))
    faces = []
    for label, ring in plan.rings():
        if label != OUTSIDE:
            area = plan.area(ring)
            areas[label] += area
            z = heights(coefficients[label], np.array([plan.xy[u] for u in ring]))
            faces.append((area, label, z.min(), z.max()))
    main, joined = _main_roof(plan, coefficients, areas)
    notable = min(notable, max(area for area, label, *_ in faces if label in main))
    faces = [face for face in faces if face[0] >= notable]
    return Roof(
        _name(coefficients, main, joined),
        min(low for _, label, low, _ in faces if label in main),
        max(high for *_, high in faces),
    )


def _main_roof(plan: Plan, coefficients: Floats, areas: Floats) -> tuple[set[int], list[Fold]]:
    """The planes of the largest roof without steps, less its dormers; and which of them meet."""
    folds: dict[tuple[int, int], float] = {}
    kinds: dict[tuple[int, int], Fold] = {}
    outer, stepped = set(), set()
    for u, v, *labels in plan.edges():
        low, high = sorted(labels)
        if low == OUTSIDE:
            outer.add(high)
            continue
        gaps = heights(coefficients[low] - coefficients[high], np.array([plan.xy[u], plan.xy[v]]))
        if np.abs(gaps).max() < SMALLEST_STEP:
            folds[low, high] = folds.get((low, high), 0) + plan.length(u, v)
            if (low, high) not in kinds or plan.length(u, v) > folds[low, high] / 2:
                kinds[low, high] = _fold(plan.bearing(u, v), *coefficients[labels, :2])
        else:
            stepped.add(low if gaps.sum() > 0 else high)
    joined = {pair for pair, length in folds.items() if length >= MIN_FOLD}
    body = components(len(areas), *np.array([*joined], np.int64).reshape(-1, 2).T)
    totals = np.bincount(body, areas)
    share = np.where(body == totals.argmax(), areas / totals.max(), 0)
    least = np.where(
        np.isin(np.arange(len(areas)), [*stepped - outer]), MAX_DORMER_SHARE, MIN_SHARE
    )
    main = set(np.flatnonzero(share >= np.minimum(least, share.max() / 3)).tolist())
    return main, [kinds[pair] for pair in joined if main.issuperset(pair)]


def _fold(bearing: float, left: Floats, right: Floats) -> Fold:
    along = np.array([math.cos(bearing), math.sin(bearing)])
    return classify_fold(left, right, along, bool(cross2(along, left - right) < 0))


def _name(coefficients: Floats, planes: set[int], folds: list[Fold]) -> str:
    is_sloped = lengths(coefficients[[*planes], :2]) >= LEVEL_GRADIENT
    if not is_sloped.any():
        return "flat"
    if len(planes) == 1:
        return "shed"
    if not is_sloped.all() or not folds:
        return "complex"
    kinds = Counter(kind for kind, _ in folds)
    if any(relation == Relation.SQUARE_CONCAVE for _, relation in folds):
        # Each valley at an inner corner has a hip at the outer one; further hips are hipped ends.
        if kinds[Kind.HIP] > kinds[Kind.VALLEY]:
            return "cross_hip"
        return "cross_gable" if kinds[Kind.HIP] < 4 else "complex"
    if kinds[Kind.VALLEY]:
        return "complex"
    if not kinds[Kind.HIP]:
        return {2: "gable", 4: "gambrel"}.get(len(planes), "complex")
    if not kinds[Kind.RIDGE] and len(planes) >= 4:
        return "pyramid"
    return "hip" if len(planes) <= 4 else "mansard" if len(planes) == 8 else "complex"

"""Names a roof from the relations between its planes, and finds its eave and ridge."""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Floats, components, cross2, lengths
from .folds import LEVEL_GRADIENT, SMALLEST_STEP, Kind, Relation, classify_fold

NOTABLE_AREA = 2.0  # m²; a smaller roof face is a chimney or a vent
MIN_FOLD = 0.5  # m that two planes must share to count as joined
MIN_SHARE = 0.04  # of the main roof; a smaller plane belongs to a dormer
MAX_DORMER_SHARE = 0.2
ROOF_TYPES = (
    "flat",
    "shed",
    "gable",
    "gambrel",
    "hip",
    "pyramid",
    "mansard",
    "cross_gable",
    "cross_hip",
    "complex",
)

Fold = tuple[Kind, Relation]


@dataclass(frozen=True)
class Roof:
    type: str
    eave: float
    ridge: float


class RoofRing(NamedTuple):
    """One boundary of a roof face."""

    area: float  # in plan; negative for a hole
    plane: int
    low: float
    high: float


class RoofEdge(NamedTuple):
    """An edge in plan, and the planes beside it. Beyond the roof, the plane is negative."""

    start: Sequence[float]
    end: Sequence[float]
    left: int
    right: int


def summarise_roof(
    rings: list[RoofRing], edges: Iterable[RoofEdge], coefficients: Floats, notable: float
) -> Roof:
    """The roof's type, eave and ridge. Faces under `notable` count for neither of the two."""
    areas = np.zeros(len(coefficients))
    for ring in rings:
        areas[ring.plane] += ring.area
    main, joined = _main_roof(edges, coefficients, areas)
    notable = min(notable, max(ring.area for ring in rings if ring.plane in main))
    rings = [ring for ring in rings if ring.area >= notable]
    return Roof(
        _name(coefficients, main, joined),
        min(ring.low for ring in rings if ring.plane in main),
        max(ring.high for ring in rings),
    )


def _main_roof(
    edges: Iterable[RoofEdge], coefficients: Floats, areas: Floats
) -> tuple[set[int], list[Fold]]:
    """The planes of the largest roof without steps, less its dormers; and which of them meet."""
    folds: dict[tuple[int, int], float] = {}
    longest: dict[tuple[int, int], RoofEdge] = {}
    outer, stepped, planes = set(), set(), coefficients.tolist()
    for edge in edges:
        low, high = sorted((edge.left, edge.right))
        if low < 0:
            outer.add(high)
            continue
        a, b, c = map(operator.sub, planes[low], planes[high])
        gaps = [a * x + b * y + c for x, y in (edge.start, edge.end)]
        if max(map(abs, gaps)) < SMALLEST_STEP:
            length = math.dist(edge.start, edge.end)
            folds[low, high] = folds.get((low, high), 0) + length
            if (low, high) not in longest or length > folds[low, high] / 2:
                longest[low, high] = edge
        else:
            stepped.add(low if sum(gaps) > 0 else high)
    joined = {pair for pair, length in folds.items() if length >= MIN_FOLD}
    body = components(len(areas), *np.array([*joined], np.int64).reshape(-1, 2).T)
    totals = np.bincount(body, areas)
    share = np.where(body == totals.argmax(), areas / totals.max(), 0)
    least = np.full(len(areas), MIN_SHARE)
    least[[*stepped - outer]] = MAX_DORMER_SHARE
    main = set(np.flatnonzero(share >= np.minimum(least, share.max() / 3)).tolist())
    return main, [_fold(longest[pair], coefficients) for pair in joined if main.issuperset(pair)]


def _fold(edge: RoofEdge, coefficients: Floats) -> Fold:
    left, right = coefficients[edge.left, :2], coefficients[edge.right, :2]
    bearing = math.atan2(edge.end[1] - edge.start[1], edge.end[0] - edge.start[0])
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

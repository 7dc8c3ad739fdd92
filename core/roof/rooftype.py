"""The type, eave and ridge of a roof plan."""

from __future__ import annotations

from ..geometry.arrays import Floats
from ..quality.roofs import NOTABLE_AREA, Roof, RoofEdge, RoofRing, summarise_roof
from .cells import OUTSIDE
from .plan import Plan

__all__ = ["NOTABLE_AREA", "Roof", "describe_roof"]


def describe_roof(plan: Plan, coefficients: Floats, notable: float) -> Roof:
    """The roof's type, eave and ridge. Faces under `notable` count for neither of the two."""
    rings, planes = [], coefficients.tolist()
    for label, ring in plan.rings():
        if label != OUTSIDE:
            a, b, c = planes[label]
            z = [a * x + b * y + c for x, y in map(plan.xy.__getitem__, ring)]
            rings.append(RoofRing(plan.area(ring), label, min(z), max(z)))
    edges = (RoofEdge(plan.xy[u], plan.xy[v], left, right) for u, v, left, right in plan.edges())
    return summarise_roof(rings, edges, coefficients, notable)

"""The type, eave and ridge of a roof plan."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import Floats
from ..quality.roofs import NOTABLE_AREA, Roof, RoofEdge, RoofRing, summarise_roof
from .cells import OUTSIDE
from .plan import Plan
from .planes import heights

__all__ = ["NOTABLE_AREA", "Roof", "describe_roof"]


def describe_roof(plan: Plan, coefficients: Floats, notable: float) -> Roof:
    """The roof's type, eave and ridge. Faces under `notable` count for neither of the two."""
    rings = []
    for label, ring in plan.rings():
        if label != OUTSIDE:
            z = heights(coefficients[label], np.array([plan.xy[u] for u in ring]))
            rings.append(RoofRing(plan.area(ring), label, z.min(), z.max()))
    edges = (
        RoofEdge(np.array([plan.xy[u], plan.xy[v]]), *labels) for u, v, *labels in plan.edges()
    )
    return summarise_roof(rings, edges, coefficients, notable)

"""Measures how far a roof reaches past its wall, and how thick it is there."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.arrays import groups
from ..model.xbml_elements import ESTIMATED, OBSERVED, Eave, Parapet
from .elevation import MAX_OVERHANG, ON_ROOF, Elevation

MIN_OVERHANG = 0.15  # m; less is a gutter, or the error of the footprint
THICKNESS = 0.15  # m, where the points do not show it
PER_STRETCH = 20  # roof points per metre outwards, in each stretch that gives an edge
AGREES = 0.2  # m within which a stretch bears out the edge
FASCIA, FASCIA_DEPTHS = 0.07, (0.08, 0.7)  # m from the edge, and under the roof


def roof_edge(wall: Elevation, parapet: Parapet | None) -> tuple[float, float] | None:
    """How far out from the line the roof ends, and the share of the side that agrees."""
    density, length = wall.roof_density, wall.line.length
    if wall.is_party or density < 1:
        return None
    along, out, _ = wall.points.xyz.T
    out = out - (wall.plane.tilt * (along - length / 2) if wall.plane else 0)
    above = -wall.under_roof - (parapet.height if parapet else 0)
    on = wall.is_solid & (np.abs(above) < ON_ROOF) & (out > -1.5)
    count = max(int(length / max(PER_STRETCH / density, 1)), 1)
    gap = max(0.3, 6 * count / (density * length))
    ends = []
    for own in groups((along[on] * count / length).astype(np.int64)).values():
        ordered = np.sort(out[on][own])
        breaks = np.flatnonzero((np.diff(ordered) > gap) & (ordered[1:] > 0))
        ends.append(ordered[breaks[0] if len(breaks) else -1])
    if len(ends) < 0.6 * count:
        return None
    # The outermost of scattered points falls short of the edge, and noise carries it beyond.
    edge = float(np.median(ends)) + math.log(2) * count / (density * length) - 0.02
    agree = (np.abs(np.subtract(ends, edge)) < AGREES).sum() / count
    return (edge, float(agree)) if agree >= 0.5 and edge < MAX_OVERHANG + 0.2 else None


def measure_eave(wall: Elevation, edge: float, agree: float, shift: float | None) -> Eave | None:
    overhang = edge - (shift or 0.0)
    is_seen = shift is not None and wall.plane is not None
    blur = wall.plane.noise if wall.plane else 0.05
    if not MIN_OVERHANG + blur <= overhang <= MAX_OVERHANG:
        return None
    along, out, _ = wall.points.xyz.T
    # The fascia's points lie evenly between the roof and the underside.
    least, most = FASCIA_DEPTHS
    on_fascia = (np.abs(out - edge) < FASCIA) & (wall.under_roof > least) & (wall.under_roof < most)
    drops = wall.under_roof[on_fascia & wall.is_solid]
    is_measured = len(drops) >= 6 and len(np.unique((along[on_fascia] / 2).astype(int))) >= 3
    return Eave(
        source=OBSERVED,
        confidence=round(agree * (1 if is_seen else 0.8), 2),
        overhang=round(overhang, 2),
        thickness=round(float(np.percentile(drops, 90)), 2) if is_measured else THICKNESS,
        thickness_source=OBSERVED if is_measured else ESTIMATED,
    )

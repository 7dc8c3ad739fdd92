"""The roofs of the survey that stand beside the model's: annexes and new buildings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..settings import ChangeSettings, ExtractSettings
from .findings import Kind, Patch
from .placing import OldBuilding
from .view import Scan, View

NARROWEST = 1.8  # m; eaves, balconies and garden walls are narrower
EAVE, CLEAR = 0.9, 0.5  # m beside the model's walls, and m of width that must lie beyond that
ROOFED = 0.6  # of a patch must show roof; an outline also spans yards that no pulse reached
GROUND_WITHIN = (4.0, 30.0)  # m around a patch, in which its ground is looked for in turn


def opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without what is narrower."""
    kept = shape.buffer(-width / 2).buffer(width / 2, join_style="mitre", mitre_limit=2)
    return kept.buffer(0.01, join_style="mitre").intersection(shape).buffer(0)


def additions(
    outline: shapely.Polygon, olds: Sequence[OldBuilding], scan: Scan, settings: ChangeSettings
) -> Iterator[Patch]:
    """What a traced outline has beyond the buildings of the model that lie near it."""
    plans = shapely.union_all([each.plan for each in olds])
    eaves = plans.buffer(EAVE)
    for shape in shapely.get_parts(opened(outline.difference(plans), NARROWEST)):
        if shape.area < min(settings.min_change_area, settings.min_new_area):
            continue
        if shape.difference(eaves).buffer(-CLEAR / 2).is_empty:
            continue
        points = scan.near(shape.bounds)
        view = View.of(shape, points)
        roof = view.roof[np.isfinite(view.roof)]
        if len(roof) <= ROOFED * len(view.roof):
            continue
        height = float(np.median(roof)) - _ground(shape, olds, scan)
        if height >= ExtractSettings.min_height:
            yield Patch(Kind.ADDED, shape, height)


def _ground(shape: shapely.Polygon, olds: Sequence[OldBuilding], scan: Scan) -> float:
    """The height of the ground beside a patch, else of the floors there, else the lowest point."""
    for margin in GROUND_WITHIN:
        points = scan.near(shape.bounds, margin)
        if points.is_ground.any():
            return float(np.median(points.xyz[points.is_ground, 2]))
    return min([points.xyz[:, 2].min(), *(each.roof.floor for each in olds if each.roof)])

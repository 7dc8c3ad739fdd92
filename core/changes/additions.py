"""The roofs of the survey that stand beside the model's: annexes and new buildings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..geometry.arrays import Floats
from ..settings import ChangeSettings, ExtractSettings
from .annexes import NARROWEST, TOUCH, Neighbour, shared_out
from .findings import Kind, Patch
from .placing import OldBuilding
from .shapes import opened
from .view import Scan, View

TOP = 90  # the percentile of a roof that is its top, without chimneys
EDGE = 0.6  # m inside a plan, within which the points may be of a higher wall or eave beside it
BESIDE = 15.0  # m from an addition, within which the top of a neighbour counts
EAVE, CLEAR = 0.9, 0.5  # m beside the model's walls, and m of width that must lie beyond that
ROOFED = 0.6  # of a patch must show roof; an outline also spans yards that no pulse reached
GROUND_WITHIN = (4.0, 30.0)  # m around a patch, in which its ground is looked for in turn


def additions(
    outline: shapely.Polygon, olds: dict[int, OldBuilding], scan: Scan, settings: ChangeSettings
) -> Iterator[tuple[int | None, Patch]]:
    """What a traced outline has beyond the model, with the position of its building if any."""
    plans = shapely.union_all([each.plan for each in olds.values()])
    eaves = plans.buffer(EAVE)
    for shape in shapely.get_parts(opened(outline.difference(plans), NARROWEST)):
        is_small = shape.area < min(settings.min_change_area, settings.min_new_area)
        if is_small or shape.difference(eaves).buffer(-CLEAR / 2).is_empty:
            continue
        ground = _ground(shape, list(olds.values()), scan)
        for host, piece in _pieces(shape, olds, scan, settings):
            roof = _roof(piece, scan)
            least = settings.min_new_area if host is None else settings.min_change_area
            if piece.area >= least and len(roof):
                height = float(np.median(roof)) - ground
                if height >= ExtractSettings.min_height:
                    yield host, Patch(Kind.ADDED, piece, height)


def _pieces(
    shape: shapely.Polygon, olds: dict[int, OldBuilding], scan: Scan, settings: ChangeSettings
) -> Iterator[tuple[int | None, shapely.Geometry]]:
    """Heights are all the survey's, since a neighbour may have changed too, or be gone."""

    def top_of(plan: shapely.Geometry) -> float:
        inner = plan.buffer(-EDGE)
        roof = _roof(plan if inner.area < 1 else inner, scan)
        return float(np.percentile(roof, TOP)) if len(roof) else np.nan

    around = shape.buffer(BESIDE)
    near = [
        Neighbour(at, old.plan, top_of(old.plan.intersection(around)))
        for at, old in olds.items()
        if old.plan.distance(shape) < TOUCH
    ]
    standing = [each for each in near if np.isfinite(each.top)]
    return shared_out(shape, standing, top_of, settings.min_change_area)


def _roof(plan: shapely.Geometry, scan: Scan) -> Floats:
    """The elevations of the roof on a plan; none if much of it shows no roof."""
    roof = View.of(plan, scan.near(plan.bounds)).roof
    is_seen = np.isfinite(roof)
    return roof[is_seen] if is_seen.sum() > ROOFED * len(roof) else roof[:0]


def _ground(shape: shapely.Polygon, olds: Sequence[OldBuilding], scan: Scan) -> float:
    """The height of the ground beside a patch, else of the floors there, else the lowest point."""
    for margin in GROUND_WITHIN:
        points = scan.near(shape.bounds, margin)
        if points.is_ground.any():
            return float(np.median(points.xyz[points.is_ground, 2]))
    return min([points.xyz[:, 2].min(), *(each.roof.floor for each in olds if each.roof)])

"""Gives additions regular outlines that close up to the model's walls."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import shapely

from ..crs import Units
from ..jobs.job import Job, Span
from ..jobs.tracing import regular_outlines
from ..model.footprints import Footprint, Footprints
from .annexes import TOUCH
from .findings import Patch
from .placing import FAULTS, OldModel
from .shapes import closed, opened

SLIVER = 0.5  # m of width, under which what an overlay leaves is no part of a building
TIDY = 0.05  # m; corners that stand out less are left by the overlay too


def outlined(
    patches: Sequence[Patch], olds: OldModel, spacing: float, job: Job, span: Span
) -> list[Patch]:
    """The patches with their final shapes. `spacing` is that of the survey's points, in metres."""
    fields = ["outline_area", "outline_points"]
    features = [
        Footprint(each.shape, dict(zip(fields, (each.shape.area, each.shape.area / spacing**2))))
        for each in patches
    ]
    regular = regular_outlines(Footprints(features, None, fields), Units(), job, span)
    return [
        replace(patch, shape=_against_walls(each.geometry, olds) or patch.shape)
        for patch, each in zip(patches, regular)
    ]


def _against_walls(shape: shapely.Geometry, olds: OldModel) -> shapely.Polygon | None:
    """The shape with neither a crack nor an overlap between it and the model's buildings."""
    try:
        walls = shapely.union_all([old.plan for old in olds.near(shape.bounds, TOUCH).values()])
        if walls.is_empty:
            return shape
        wider = shape.buffer(TOUCH, join_style="mitre")
        whole = closed(shapely.union(shape, walls), TOUCH).intersection(wider)
        pieces = shapely.get_parts(opened(whole.difference(walls), SLIVER).simplify(TIDY))
        best = max(pieces, key=lambda each: each.area, default=None)
    except FAULTS:
        return None
    return best if best is not None and 2 * best.area > shape.area else None

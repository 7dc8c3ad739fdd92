"""The LoD1.2 block of a footprint that has a height in its fields, but no points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.floor import Source
from ..crs import Frame
from ..jobs.footprint_points import FootprintPoints
from ..jobs.stated_heights import FROM_HEIGHT, StatedHeight
from ..model import LOD12, Solid
from ..model.doubts import Doubt, Remark
from ..quality.validity import solid_errors
from ..roof.extrude import extrude
from ..roof.plan import Plan
from .ladder import PartSolids

WELL_INSIDE = 1.0  # m; ground nearer to the walls shows under eaves, or by a shifted footprint
OPEN_SHARE = 0.3  # of the pulses that an area is due, which reach the ground where nothing stands
OPEN_POINTS = 5  # ground points, below which they may be strays


def on_some_floor(points: FootprintPoints) -> FootprintPoints:
    """With a floor at 0, if nothing tells a better one."""
    if points.floor is not None:
        return points
    words = "Nothing tells the height of its ground: the floor is at 0."
    points = replace(points, floor=0.0, floor_source=Source.ZERO)
    return points.remarked(Remark(words, Doubt.FLOOR_GUESSED))


def stated_block(
    outline: shapely.Polygon, floor: float, stated: StatedHeight, frame: Frame
) -> PartSolids | None:
    top = floor + stated.metres
    solid = prism(outline, floor, top, frame)
    return PartSolids(top, {LOD12: solid}, method=stated.method) if solid else None


def prism(outline: shapely.Polygon, floor: float, top: float, frame: Frame) -> Solid | None:
    """The LoD1.2 solid on an outline in the local frame; None if it would be invalid."""
    local = extrude(Plan.of_outline(outline), np.array([[0, 0, top]]), floor, LOD12)
    solid = Solid(LOD12, frame.to_world(local.vertices), local.surfaces)
    return None if solid_errors(solid) else solid


def about_block(stated: StatedHeight, points: FootprintPoints) -> list[Remark]:
    if stated.method == FROM_HEIGHT:
        said = Remark(f"It is a block of {stated.metres:.1f} m by its height field, not by points.")
    else:
        said = Remark(f"It is a block of {stated.metres:.1f} m by its storeys, not by points.")
    if not _is_open_ground(points):
        return [said]
    words = "The cloud shows open ground there: the building may be gone, or newer than the survey."
    return [said, Remark(words, Doubt.POOR_FIT)]


def _is_open_ground(points: FootprintPoints) -> bool:
    core, ground = points.outline.buffer(-WELL_INSIDE), points.around.xyz[points.around.is_ground]
    count = np.count_nonzero(shapely.contains_xy(core, ground[:, 0], ground[:, 1]))
    return count >= max(OPEN_POINTS, OPEN_SHARE * core.area / points.spacing**2)

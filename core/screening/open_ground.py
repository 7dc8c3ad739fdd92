"""Cuts away the part of a footprint that the laser saw to be open ground, as over a garage."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud import floor as floors
from ..cloud.floor_choice import levels_at
from ..cloud.grid import Grid, plan_spacing
from ..cloud.in_plan import are_clear, inside
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Doubt, Remark
from ..model.footprints import cleaned
from ..outline.layer import regularize
from ..outline.trace import INSET, alpha_shapes
from ..settings import RegularizeSettings
from .faces import on_faces

NARROWEST = 2.0  # m; a narrower strip shows a footprint that is shifted, and not one that is wrong
LEAST_AREA = 3.0  # m² of open ground that is well clear of the roof
LEAST_POINTS = 5
PAVED = 0.5  # m above the floor, up to which even a building point is a deck and no roof
LOW = 2.0  # m above the floor, up to which what is not building hides no roof
SPARSE = 0.8  # m of spacing
SMOOTH = 0.3  # of the points of a roof lie on faces, at the least
BESIDE = 0.5  # m from the roof, beyond which ground is not just under its eave
STRIP = 0.035  # of a footprint; that of a house bares as much if it is a metre off
MOST_PROBES = 2_000_000  # bounds the work on a footprint that takes in a whole district
MUCH = 0.2  # of a footprint


def without_open_ground(
    points: FootprintPoints, floor: float, feedback: Feedback
) -> list[FootprintPoints]:
    """What is left of the polygon, the largest piece first. What the laser did not see stays."""
    roof, low = points.xyz.compress(points.xyz[:, 2] > floor + PAVED, 0), _low(points, floor)
    enough = max(LEAST_POINTS, LEAST_AREA / points.spacing**2)
    if len(roof) < 3:
        if len(low) * points.spacing**2 > points.outline.area / 2 and not len(roof):
            remark = Remark("The laser saw open ground in it: the building may be gone.")
            return [points.remarked(remark)]
        return [points]
    if len(low) < enough:
        return [points]
    spacing = max(points.spacing, min(plan_spacing(roof), 3 * points.spacing))
    gap = max(NARROWEST / 2, 2 * spacing)
    beside = low[are_clear(low, roof, max(BESIDE, 1.3 * spacing))]
    uncut = [points.remarked(_strip(points, len(beside)))]
    clear = beside[are_clear(beside, roof, gap)] if len(beside) >= enough else beside
    if len(clear) < enough or points.outline.envelope.area > MOST_PROBES * gap**2 / 4:
        return uncut

    covered = _covered(points.outline, roof, low, spacing, gap, feedback)
    zones = points.outline.buffer(0.1, join_style="mitre").difference(covered)
    zones = zones.buffer(-NARROWEST / 2, join_style="mitre").buffer(
        NARROWEST / 2, join_style="mitre"
    )
    zones = [zone for zone in shapely.get_parts(zones) if inside(zone, clear).sum() >= enough]
    if not zones:
        return uncut
    pieces = [
        piece
        for piece in cleaned(points.outline.difference(shapely.union_all(zones)))
        if inside(piece, roof).sum() >= 3 and not piece.buffer(-NARROWEST / 4).is_empty
    ]
    area = points.outline.area - sum(piece.area for piece in pieces)
    share = area / points.outline.area
    if not pieces or (share > MUCH and points.is_derived and not _is_roof(points, feedback)):
        words = "The laser saw open ground in it, and no roof: the building may be gone."
        return [points.without(np.ones(len(points.own), bool), Remark(words))]
    words = f"{area:.0f} m² of its footprint ({share:.0%}) is open ground, and is cut away."
    remarks = [*points.remarks, Remark(words, Doubt.CUT_AWAY if share > MUCH else None)]
    return [_on(piece, points, [] if at else remarks) for at, piece in enumerate(pieces)]


def _strip(points: FootprintPoints, count: int) -> Remark | None:
    """The doubt that so many points of open ground raise, if it is too narrow to be cut away."""
    if count < 2 * LEAST_POINTS or count * points.spacing**2 < STRIP * points.outline.area:
        return None
    return Remark(
        "Some of it stands on open ground: its footprint may be shifted or out of date.",
        Doubt.SHIFTED,
    )


def _is_roof(points: FootprintPoints, feedback: Feedback) -> bool:
    """Where the footprint is wrong, unclassified points have to show a roof by themselves."""
    if points.spacing > SPARSE:  # too few to tell
        return True
    is_face = on_faces(points.own, points.spacing, feedback)
    return bool(is_face.mean() > SMOOTH and is_face.sum() * points.spacing**2 > LEAST_AREA)


def _low(points: FootprintPoints, floor: float) -> Floats:
    """The points in the outline that show that no roof is over them."""
    around = points.around
    limit = floor + np.where(around.is_building & (not points.is_derived), PAVED, LOW)
    return around.xyz[points.is_inside & (around.is_ground | (around.xyz[:, 2] < limit))]


def _covered(
    outline: shapely.Polygon,
    roof: Floats,
    low: Floats,
    spacing: float,
    gap: float,
    feedback: Feedback,
) -> shapely.Geometry:
    """The roof and what was not seen, with straight walls."""
    probes = Grid.over(np.reshape(outline.bounds, (2, 2)), max(spacing, gap / 2)).centres()
    probes = probes[inside(outline, probes)]
    is_unseen = are_clear(probes, np.vstack([roof, low]), gap)
    xy = np.vstack([roof[:, :2], probes[is_unseen]])
    shapes = alpha_shapes(xy, np.zeros((0, 2)), gap, feedback, outline)
    shapes = list(shapely.buffer(shapes, INSET * spacing, join_style="mitre", mitre_limit=2))
    shapes = list(shapely.get_parts(shapely.union_all(shapes)))
    regular = regularize(shapes, None, RegularizeSettings(tolerance=min(gap, 5)))
    return shapely.union_all([each.geometry for each in regular])


def _on(piece: shapely.Polygon, points: FootprintPoints, remarks: list[Remark]) -> FootprintPoints:
    own = points.own[inside(piece, points.xyz)]
    points = replace(points, outline=piece, own=own, remarks=remarks)
    if points.floor_source == floors.Source.POINTS:
        levels = levels_at(piece, points.around)
        if len(levels):
            return replace(points, floor=floors.lowest(levels))
    return points

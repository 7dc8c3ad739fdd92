"""The order in which the points of a footprint are weighed."""

from __future__ import annotations

from ..cloud.points import DERIVED
from ..feedback import Feedback
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Remark
from .eaves import without_foreign_eaves
from .layers import upper_roof
from .open_ground import without_open_ground
from .unclassified import with_unclassified_roofs, without_vehicles


def screen(points: FootprintPoints, feedback: Feedback) -> list[FootprintPoints]:
    """What stands on one polygon of a footprint, with the points of its own roof and walls."""
    if points.floor is None:
        return [points]
    return without_open_ground(own_points(points, feedback), points.floor, feedback)


def own_points(points: FootprintPoints, feedback: Feedback) -> FootprintPoints:
    """The same for an outline that must stay as it is."""
    if points.floor is None:
        return points
    floor = points.floor
    points = with_unclassified_roofs(points, floor, feedback)
    points = upper_roof(points, floor, feedback)
    points = without_foreign_eaves(points)
    points = without_vehicles(points, floor)
    if points.is_derived and not (points.around.clues & DERIVED).any():
        points = points.remarked(Remark("The cloud does not class its points as building."))
    return points

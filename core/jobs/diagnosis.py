"""The likely cause, where a cloud gives no building at all."""

from __future__ import annotations

import numpy as np

from ..cloud.grid import plan_spacing
from ..cloud.ground import Terrain, cell_size
from ..cloud.points import DERIVED, GREEN, PIERCED, Points
from ..crs import Units
from ..geometry.boxes import grown
from ..settings import ClassSettings, ExtractSettings
from .store import Store

SAMPLE = 150.0  # m around the place with the most points
SPARSEST = 2.5  # m between points, beyond which a house has too few
TINY = 3.0  # m across a cloud
RAISED = 0.002  # of the points; fewer are noise
LEAFY, ROOFS = 0.3, 0.1  # of those that are raised


def likely_cause(store: Store, units: Units, settings: ClassSettings) -> str:
    """A sentence or two, with the remedy."""
    corners, counts = store.census()
    if not len(counts):
        return "The cloud has no points there. Check that both cover one place."
    points = store.read(grown(np.tile(corners[counts.argmax()], 2), SAMPLE / units.plan))
    points = points[points.is_usable]
    if not len(points):
        return "Its points are classed as noise, or withheld. Try ignoring its classes."
    points = points.moved(points.xyz * units.scale)
    if np.ptp(points.xyz[:, :2], axis=0).max() < TINY:
        return f"It is under {TINY:g} m across, so it may be in degrees or kilometres. Set its CRS."
    if (spacing := plan_spacing(points.xyz)) > SPARSEST:
        return (
            f"Its points lie {spacing:.1f} m apart, too far to show a house. If its unit is not "
            "what its CRS says, set the right CRS."
        )
    return _by_what_stands(points, spacing, settings)


def _by_what_stands(points: Points, spacing: float, settings: ClassSettings) -> str:
    least = getattr(settings, "min_height", ExtractSettings.min_height)
    if points.is_ground.all() and not settings.ignore_classes and not _is_level(points, least):
        return "All its points are ground. If it is more than a terrain model, ignore its classes."
    raised = points
    if points.is_ground.any():
        terrain = Terrain.through(points.xyz[points.is_ground], cell_size(spacing))
        raised = points[terrain.above(points.xyz) > least]
    if len(raised) <= RAISED * len(points):
        return (
            f"Nothing in it stands {least:g} m above the ground. It may be a terrain model, or "
            "have its heights in another unit than its CRS says."
        )
    if (raised.is_building & (raised.clues & DERIVED == 0)).any():
        codes = ", ".join(map(str, settings.building_classes))
        return (
            f"Its points of class {codes} lie elsewhere, or cover too little. Check the building "
            "classes, the smallest building and any footprints, or ignore its classes."
        )
    is_leaf = raised.clues & (PIERCED | GREEN) > 0
    if (raised.is_building & ~is_leaf).mean() > ROOFS:
        return "The roofs in it lie elsewhere, or are smaller than the smallest building."
    if is_leaf.mean() > LEAFY:
        return "What stands in it is green, or lets the laser through, as trees do."
    return "What stands in it is too rough for a roof: trees, or a very noisy cloud."


def _is_level(points: Points, height: float) -> bool:
    return bool(np.ptp(points.xyz[:, 2]) < height)

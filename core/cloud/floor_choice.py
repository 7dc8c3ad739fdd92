"""Takes a floor from the best source that there is, and says what speaks against it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats
from ..model.doubts import Doubt, Remark
from . import floor
from .floor import Floor, Source
from .points import DERIVED, PIERCED, Points

CONTRADICTED = 1.5  # m between a floor that was given and the ground at its walls
CONTRADICTED_AFAR = 5.0  # m, if that ground lies further off
UNEVEN = 1.0  # m between the ground points further off, beyond which they do not tell the floor
DROP = 1.5  # m between the levels along the walls, at which a ledge may have been missed
LEVEL = 0.15  # m between a ledge and the ground that it runs on from


def choose_floor(
    outline: shapely.Polygon,
    given: Floor | None,
    around: Points,
    roof: Floats,
    units: Units,
    read: Callable[[float], Points],
) -> tuple[float | None, Source | None, list[Remark]]:
    """The floor in metres, where it is from, and what there is to say about it.

    `read` gives the points up to some metres from the outline.
    """
    levels, far = levels_at(outline, around), np.zeros(0)
    if not len(levels):
        wider = read(floor.FURTHEST)
        far = floor.from_afar(outline, wider.xyz[wider.is_ground])
    if given:
        level = given.height * units.height
        return level, given.source, _conflict(level, given.source, levels, far)
    if len(levels):
        return floor.lowest(levels), Source.POINTS, []
    if len(far):
        words = "There are no ground points beside it: the floor is at the nearest ground."
        doubt = Doubt.FLOOR_GUESSED if np.ptp(np.percentile(far, [10, 90])) > UNEVEN else None
        return float(np.median(far)), Source.NEAREST, [Remark(words, doubt)]
    if len(roof):
        words = "There is no ground near by: the floor is estimated from its own points."
        return floor.from_building(roof), Source.LOWEST, [Remark(words, Doubt.FLOOR_GUESSED)]
    return None, None, []


def levels_at(outline: shapely.Polygon, around: Points) -> Floats:
    """The levels of the ground along the walls.

    The search for the ground misses a ledge above a drop that is narrower than its cells. So there,
    the unclassified points that are level with the ground at another wall count too.
    """
    ground = around.xyz.compress(around.is_ground, 0)
    levels = floor.along_walls(outline, ground)
    rising = np.sort(levels)
    if np.diff(rising).max(initial=0) < DROP:  # a slope has no drop
        return levels
    spare = around.xyz[(around.clues & (DERIVED | PIERCED) == DERIVED) & ~around.is_ground]
    spare = spare[spare[:, 2] > levels.min() + DROP]
    nearest = rising[((rising[:-1] + rising[1:]) / 2).searchsorted(spare[:, 2])]
    is_level = np.abs(spare[:, 2] - nearest) < LEVEL
    if not is_level.any():
        return levels
    return floor.along_walls(outline, np.vstack([ground, spare[is_level]]))


def _conflict(level: float, source: Source, levels: Floats, far: Floats) -> list[Remark]:
    ground, limit = (levels, CONTRADICTED) if len(levels) else (far, CONTRADICTED_AFAR)
    off = level - np.clip(level, floor.lowest(ground), ground.max()) if len(ground) else 0
    if abs(off) <= limit or source == Source.EDITED:
        return []
    origin = "the terrain model" if source == Source.DTM else "its field"
    words = (
        f"The floor from {origin} lies {abs(off):.1f} m {'under' if off < 0 else 'above'} the "
        "ground points: check its height datum and unit."
    )
    return [Remark(words, Doubt.FLOOR_CONFLICT)]

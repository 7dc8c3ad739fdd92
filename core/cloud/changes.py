"""Where surveys of one place overlap and disagree, and which of them then counts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..crs import Units
from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.boxes import common_box, holds, within
from ..model.doubts import Doubt, Remark
from .dates import UNDATED, in_words, surveys
from .grid import Grid, large_patches, plan_spacing
from .points import Points

CHANGE = 0.5  # m of height; the strips of one survey differ by up to 0.3 m
CHANGED_AREA = 3.0  # m²; less is a chimney that only one survey hit
AROUND = 4.0  # m beside a change in which the older survey does not count either
COVERS = 0.8  # of what the fullest survey sees of a footprint


@dataclass(frozen=True, eq=False)
class _Overlap:
    """The points of two surveys in the box that they share, on cells that each of them fills."""

    grid: Grid
    one: Floats
    other: Floats

    @classmethod
    def of(cls, one: Floats, other: Floats) -> _Overlap | None:
        if not len(one) or not len(other):
            return None
        box = common_box(one, other, AROUND)
        one, other = within(one, box), within(other, box)
        if min(len(one), len(other)) < 3:
            return None
        cell = max(0.5, 1.5 * min(max(plan_spacing(one), plan_spacing(other)), 3))
        return cls(Grid.over(box.reshape(2, 2), cell, margin=2), one, other)

    def changed(self) -> Mask:
        """The cells whose top in one survey is unlike all the tops around in the other."""
        grid = self.grid
        tops = [grid.highest(grid.index(xyz), xyz[:, 2]) for xyz in (self.one, self.other)]
        differs = np.zeros(grid.shape, bool)
        for own, others in itertools.permutations(tops):
            highest = ndimage.maximum_filter(np.nan_to_num(others, nan=-np.inf), 3)
            lowest = ndimage.minimum_filter(np.nan_to_num(others, nan=np.inf), 3)
            differs |= np.isfinite(others) & ((own > highest + CHANGE) | (own < lowest - CHANGE))
        return large_patches(differs, max(2, CHANGED_AREA / grid.cell**2))

    def covered(self) -> Mask:
        """The cells that the first survey covers, less its rim."""
        seen = self.grid.count(self.grid.index(self.one)) > 0
        return ndimage.minimum_filter(ndimage.maximum_filter(seen, 3), 5)

    def among(self, cells: Mask, xyz: Floats) -> Mask:
        return holds(self.grid.box, xyz) & cells.ravel()[self.grid.index(xyz)]


def _solid(points: Points) -> Floats:
    """Trees grow and cars move, so only the ground and the buildings are compared."""
    return points.xyz[points.is_ground | points.is_building]


def is_current(points: Points, units: Units) -> Mask:
    """All but the older points at and around what has changed since."""
    kept = np.ones(len(points), bool)
    if parts := surveys(points.days):
        points = points.moved(points.xyz * units.scale)
    for newer, older in itertools.combinations(parts, 2):
        if overlap := _Overlap.of(_solid(points[newer]), _solid(points[older])):
            near = ndimage.maximum_filter(
                overlap.changed(), 2 * round(AROUND / overlap.grid.cell) + 1
            )
            stale = near & ndimage.maximum_filter(overlap.covered(), 3)
            kept[older[overlap.among(stale, points.xyz[older])]] = False
    return kept


def mosaics(points: Points) -> Iterator[tuple[Ints, Mask]]:
    """Clouds with one survey at each place, and which of their points are new. All in metres."""
    parts, is_done = surveys(points.days), np.zeros(len(points), bool)
    for first in parts or [np.arange(len(points))]:
        if is_done[first].all():
            continue
        members = first
        for other in (part for part in parts if part is not first):
            if overlap := _Overlap.of(points.xyz[members], points.xyz[other]):
                other = other[~overlap.among(overlap.covered(), points.xyz[other])]
            members = np.append(members, other)
        members = np.sort(members)
        yield members, ~is_done[members]
        is_done[members] = True


def for_outline(points: Points, outline: shapely.Polygon) -> tuple[Points, list[Remark]]:
    """The points of the newest survey that covers an outline, and of those that agree with it."""
    parts = [points[at] for at in surveys(points.days)]
    if not parts:
        return points, []
    cell = max(1.0, 2 * min(max(plan_spacing(part.xyz) for part in parts), 2))
    seen = [_cells_seen(part.xyz, outline, cell) for part in parts]
    chosen = next(at for at, count in enumerate(seen) if count >= COVERS * max(seen))
    others = [at for at in range(len(parts)) if at != chosen]
    dropped = [at for at in others if _disagree(parts[chosen], parts[at], outline)]
    if not dropped:
        return points, []
    days = [int(np.min(part.days)) for part in parts]  # type: ignore[arg-type]
    words = (
        f"It is built from the survey {in_words(days[chosen])}, which disagrees with that "
        f"{' and that '.join(in_words(days[at]) for at in dropped)}."
    )
    remark = Remark(words)
    if UNDATED in (days[at] for at in (chosen, *dropped)):
        remark = Remark(f"{words} Which is newer is not known.", Doubt.SURVEYS_DIFFER)
    elif dropped[0] < chosen:
        remark = Remark(f"{words} The newer covers only part of it.", Doubt.SURVEYS_DIFFER)
    return Points.join([part for at, part in enumerate(parts) if at not in dropped]), [remark]


def _cells_seen(xyz: Floats, outline: shapely.Polygon, cell: float) -> int:
    inside = xyz[shapely.contains_xy(outline, xyz[:, 0], xyz[:, 1]), :2]
    return len(np.unique(np.floor(inside / cell), axis=0))


def _disagree(one: Points, other: Points, outline: shapely.Polygon) -> bool:
    overlap = _Overlap.of(_solid(one), _solid(other))
    if overlap is None:
        return False
    x, y = overlap.grid.centres()[overlap.changed().ravel()].T
    area = shapely.contains_xy(outline, x, y).sum() * overlap.grid.cell**2
    return bool(area >= min(CHANGED_AREA, outline.area / 4))

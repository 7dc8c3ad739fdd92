"""One wall seen from outside: the points near it, what hides it, and where it really stands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.points import BUILDING, GREEN, GROUND, VEGETATION, Index, Points
from ..geometry.arrays import Floats, Ints, Mask, groups
from .covering import Covering
from .sides import Line

CELL = 0.2  # m; of the rasters on a wall
AROUND = 3.0  # m from a wall within which points say something about it
MAX_OVERHANG = 1.6  # m
MAX_OUTWARD = 0.6  # m that a wall may stand outside its footprint
TILTS = np.linspace(-1, 1, 17)  # of the widest that is tried
MAX_SKEW = 1.2  # m by which the ends of a wall may be off, against its middle
SLAB = 0.04  # m; walls are searched for in three slabs this thick
MIN_SIDE = 2.0  # m; on a shorter one there are too few points to measure
ON_ROOF = 0.15  # m
MIN_WALL_POINTS = 8
STRETCH = 1.5  # m along a wall that get one height of whatever is in front


@dataclass(frozen=True)
class WallPlane:
    out: float  # m from the line, at its middle
    tilt: float  # m outwards per m along
    noise: float  # m
    count: int


@dataclass(frozen=True, eq=False)
class Elevation:
    """The arrays of points are in the wall's own axes; those of stations are a `CELL` apart."""

    line: Line
    points: Points  # along, out and up
    face: Ints  # at each station, the roof face over the wall
    top: Floats  # at each station
    base: Floats  # the ground, a neighbour or a lower roof in front
    is_party: bool
    under_roof: Floats  # for each point, how far it is below the plane of the roof at its station
    plane: WallPlane | None

    @property
    def stations(self) -> Floats:
        return (np.arange(len(self.top)) + 0.5) * CELL

    @cached_property
    def is_solid(self) -> Mask:
        """The points that could be on the building."""
        return (self.points.clues & GREEN == 0) & (self.points.classes != GROUND)

    @cached_property
    def roof_density(self) -> float:
        """Points per m² of plan on the roof just inside. 0 for a side too short to measure."""
        out = self.points.xyz[:, 1]
        count = ((np.abs(self.under_roof) < ON_ROOF) & (out < -0.8) & (out > -2)).sum()
        return float(count / (1.2 * self.line.length)) if self.line.length >= MIN_SIDE else 0.0

    def depths(self) -> Floats:
        """How far each point stands out from the wall's plane, or else from its line."""
        along, out, _ = self.points.xyz.T
        plane = self.plane or WallPlane(0, 0, 0, 0)
        return out - plane.out - plane.tilt * (along - self.line.length / 2)


def elevations(lines: list[Line], covering: Covering, points: Points) -> list[Elevation]:
    """The floor is at height 0."""
    is_own = shapely.contains_xy(shapely.union_all(covering.polygons), *points.xyz[:, :2].T)
    index = Index(np.column_stack([points.xyz, np.arange(len(points))]))
    stations = [(np.arange(max(int(line.length / CELL), 1)) + 0.5) * CELL for line in lines]
    ends = np.cumsum([len(each) for each in stations])[:-1]
    inner, outer = (
        np.vstack(
            [
                line.at(np.minimum(u, line.length / 2) if len(u) == 1 else u, out)
                for line, u in zip(lines, stations)
            ]
        )
        for out in (-0.15, 0.15)
    )
    face = covering.locate(inner)
    tops = np.nan_to_num(covering.height(face, inner))
    lower = covering.height(covering.locate(outer), outer)
    found = []
    for line, *own in zip(lines, *(np.split(each, ends) for each in (face, tops, lower))):
        box = np.sort([line.start, line.end], axis=0).ravel()
        near = index.within(box, AROUND)
        along, out = line.locate(near)
        keep = (along > 0) & (along < line.length) & (np.abs(out) < AROUND)
        at = near[keep, 3].astype(np.int64)
        axes = np.column_stack([along[keep], out[keep], near[keep, 2]])
        found.append(_elevation(line, points[at], axes, is_own[at], covering, *own))
    return found


def station_of(along: Floats, count: int) -> Ints:
    return np.minimum((along / CELL).astype(np.int64), count - 1)


def _elevation(
    line: Line,
    points: Points,
    axes: Floats,
    is_own: Mask,
    covering: Covering,
    face: Ints,
    top: Floats,
    lower: Floats,
) -> Elevation:
    at = station_of(axes[:, 0], len(top))
    under_roof = covering.height(face[at], points.xyz) - axes[:, 2]
    ground, neighbour = _in_front(axes, points.classes, is_own, len(top))
    is_step = np.isfinite(lower)
    base = np.where(is_step, lower, np.fmax(ground, neighbour))
    hidden = np.where(is_step, 0, np.nan_to_num(np.minimum(neighbour, top)))
    is_party = bool(hidden.sum() > 0.5 * top.sum())
    is_solid = (points.clues & GREEN == 0) & ~np.isin(points.classes, (GROUND, 3, 4, VEGETATION))
    is_bare = is_solid & (under_roof > 0.5) & (axes[:, 2] > base[at] + 0.4)
    is_bare &= (axes[:, 2] < top[at] - 0.3) & (
        np.abs(axes[:, 0] - line.length / 2) < line.length / 2 - 0.3
    )
    plane = None if is_party else _wall_plane(axes[is_bare], line.length)
    return Elevation(line, points.moved(axes), face, top, base, is_party, under_roof, plane)


def _in_front(axes: Floats, classes: np.ndarray, is_own: Mask, count: int) -> tuple[Floats, Floats]:
    """At each station, the height of the ground, and that of a building against the wall or NaN."""
    along, out, z = axes.T
    stretch = (along / STRETCH).astype(np.int64)
    of_station = ((np.arange(count) + 0.5) * CELL / STRETCH).astype(np.int64)

    def medians(which: Mask, least: int) -> Floats:
        found = np.full(max(stretch.max(initial=0), of_station[-1]) + 1, np.nan)
        heights = z[which]
        for key, own in groups(stretch[which]).items():
            found[key] = np.sort(heights[own])[len(own) // 2] if len(own) >= least else np.nan
        return found[of_station]

    ground = medians((classes == GROUND) & (out > 0.2) & (out < MAX_OVERHANG), 2)
    neighbour = medians((classes == BUILDING) & (out > MAX_OVERHANG) & ~is_own, 2)
    known = np.flatnonzero(np.isfinite(ground))
    neighbour[known] = np.nan
    filled = np.interp(np.arange(count), known, ground[known]) if len(known) else np.zeros(count)
    return np.maximum(filled, 0), neighbour


def _wall_plane(axes: Floats, length: float) -> WallPlane | None:
    """The upright plane that most points lie on, or one a little outside it: windows lie behind."""
    axes = axes[(axes[:, 1] > -MAX_OVERHANG - 0.1) & (axes[:, 1] < MAX_OUTWARD + 0.1)]
    if len(axes) < MIN_WALL_POINTS:
        return None
    along, out, z = (axes - [length / 2, 0, 0]).T
    tilts = TILTS * min(0.08, 2 * MAX_SKEW / length) * (len(axes) > 5 * MIN_WALL_POINTS)
    some = slice(None, None, len(axes) // 2000 + 1)
    slabs = ((out[some] - tilts[:, None] * along[some] + AROUND) / SLAB).astype(np.int64)
    size = round(2 * AROUND / SLAB)
    counts = np.bincount(
        (slabs + size * np.arange(len(tilts))[:, None]).ravel(), None, size * len(tilts)
    )
    counts = ndimage.convolve1d(counts.reshape(-1, size), [1, 2, 3, 2, 1])
    best = (counts.max(axis=1) * (1 - 0.1 * np.abs(TILTS))).argmax()
    peaks = np.flatnonzero(counts[best] == ndimage.maximum_filter1d(counts[best], 5))
    highest = counts[best].argmax()
    slab = peaks[
        (counts[best, peaks] > 0.6 * counts[best, highest]) & (peaks < highest + 0.6 / SLAB)
    ].max()
    shift, tilt, noise = (slab + 0.5) * SLAB - AROUND, tilts[best], SLAB
    for _ in range(2):
        off = out - shift - tilt * along
        on = np.abs(off) < max(2.5 * noise, 2 * SLAB)
        if on.sum() < MIN_WALL_POINTS:
            return None
        middle = along[on].mean()
        if on.sum() > 5 * MIN_WALL_POINTS and along[on].std() > length / 6:
            turn = off[on] @ (along[on] - middle) / (on.sum() * along[on].var())
            shift, tilt = shift - turn * middle, tilt + turn
        shift, noise = shift + off[on].mean(), float(off[on].std())
    # The walls around the corners cross any plane, but only in two upright lines.
    stretches = np.sort(np.bincount(((along[on] + length / 2) / 0.5).astype(np.int64)))
    is_spread = stretches[-2:].sum() < (0.5 if length > 4 else 0.9) * on.sum()
    if on.mean() < 0.25 or not is_spread or z[on].std() < 0.25:
        return None
    return WallPlane(float(shift), float(tilt), noise, int(on.sum()))

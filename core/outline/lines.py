"""Fits a line to each wall of a trail, and intersects each with the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.arrays import Floats, cross2, lengths
from .trail import Trail, circles, moments
from .walls import CURVED, FREE, Stretch

TRIM = 0.15  # of a wall's length at either end is left out of its fit, where corners are rounded
MAX_TRIM = 0.6  # m
PARALLEL = math.sin(math.radians(1))
IN_LINE = 0.3  # of the tolerance
SAGITTA = 0.03  # m by which a curve's chords may cut inside it
MAX_CHORD_ANGLE = math.radians(12)


@dataclass(frozen=True, eq=False)
class Wall:
    """`path` is a line's two ends, or the points of a curve."""

    path: Floats
    samples: Floats
    weights: Floats
    kind: int
    care: float = 1.0  # over 1 where an earlier attempt went wrong, and liberties are cut

    @cached_property
    def along(self) -> Floats:
        return _unit(self.path[-1] - self.path[0])

    @cached_property
    def length(self) -> float:
        return math.dist(self.path[-1].tolist(), self.path[0].tolist())


def _unit(vector: Floats) -> Floats:
    return vector / (math.hypot(*vector.tolist()) or 1)


def mean(values: Floats, weights: Floats) -> Floats:
    """As `np.average` of rows, at a fraction of its cost on the samples of one wall."""
    return weights @ values / weights.sum()


@dataclass(frozen=True, eq=False)
class Cores:
    """The stretches that make up a trail, each measured without its ends."""

    trail: Trail
    stretches: list[Stretch]
    ends: Floats
    weights: Floats  # of the trail's samples
    centres: Floats
    spreads: Floats  # their elongation, as complex numbers at twice the angle of the best line

    @classmethod
    def of(cls, trail: Trail, stretches: list[Stretch]) -> Cores:
        limits = np.array([(stretch.start, stretch.end) for stretch in stretches])
        starts, counts, steps = limits[:, 0], limits[:, 1] - limits[:, 0], trail.steps
        travelled = np.concatenate([steps[start:end].cumsum() for start, end in limits.tolist()])
        total = np.repeat([steps[start:end].sum() for start, end in limits.tolist()], counts)
        travelled -= steps / 2
        is_core = np.minimum(travelled, total - travelled) > np.minimum(TRIM * total, MAX_TRIM)
        weights = steps * (is_core + 1e-6)
        sums = np.add.reduceat(trail.middles * weights[:, None], starts)
        centres = sums / np.add.reduceat(weights, starts)[:, None]
        x, y = (trail.middles - centres.repeat(counts, 0)).T
        spreads = np.add.reduceat(weights * (x + 1j * y) ** 2, starts)
        return cls(trail, stretches, trail.xy[limits], weights, centres, spreads)

    @property
    def angles(self) -> Floats:
        """Those of the best lines. A stretch of a sample or two follows its ends."""
        x, y = (self.ends[:, 1] - self.ends[:, 0]).T
        is_long = [stretch.end - stretch.start > 2 for stretch in self.stretches]
        return np.angle(np.where(is_long, self.spreads, (x + 1j * y) ** 2)) / 2

    def walls(self, kinds: list[int], angles: Floats, cares: list[float]) -> list[Wall]:
        """A wall of the given kind for each stretch. The straight ones run at those angles."""
        along, centres = np.column_stack([np.cos(angles), np.sin(angles)]), self.centres[:, None]
        stations = ((self.ends - centres) * along[:, None]).sum(axis=2) + np.array([0, 1e-9])
        paths, found = centres + stations[..., None] * along[:, None], []
        for stretch, kind, path, ends, care in zip(self.stretches, kinds, paths, self.ends, cares):
            at = slice(stretch.start, stretch.end)
            own = self.trail.middles[at], self.weights[at]
            found.append(Wall(curve(*own, ends) if kind == CURVED else path, *own, kind, care))
        return found


def best_walls(trail: Trail, stretches: list[Stretch]) -> list[Wall]:
    """The line or the curve that fits each stretch best, whatever its direction."""
    cores = Cores.of(trail, stretches)
    return cores.walls([each.kind for each in stretches], cores.angles, [1.0] * len(stretches))


def _straight(samples: Floats, weights: Floats, ends: Floats, along: Floats, kind: int) -> Wall:
    centre = mean(samples, weights)
    stations = (ends - centre) @ along + [0, 1e-9]
    return Wall(centre + stations[:, None] * along, samples, weights, kind)


def curve(samples: Floats, weights: Floats, ends: Floats) -> Floats:
    """Points on the best circle, from one end past the samples to the other."""
    centre, radius, _ = circles(moments(samples - samples[0]) @ weights)
    x, y = (np.vstack([ends[0], samples, ends[1]]) - samples[0] - centre).T
    first, last = np.unwrap(np.arctan2(y, x))[[0, -1]]
    step = min(MAX_CHORD_ANGLE, math.sqrt(8 * SAGITTA / radius))
    angles = np.linspace(first, last, max(math.ceil(abs(last - first) / step), 2) + 1)
    outward = radius * (1 + step**2 / 12)  # so that the chords keep the area
    return samples[0] + centre + outward * np.column_stack([np.cos(angles), np.sin(angles)])


def without_fillets(walls: list[Wall], is_ring: bool, longest: float) -> list[Wall]:
    """Drop the short walls that only cut off a corner, as tracing leaves them."""
    kept = list(walls)
    for wall in sorted(walls if is_ring else walls[1:-1], key=lambda each: each.length):
        at = kept.index(wall)
        before, after = kept[at - 1], kept[(at + 1) % len(kept)]
        if wall.length < longest and wall.care == 1 and len(kept) > (4 if is_ring else 2):
            turns = [
                cross2(a.along, b.along)
                for a, b in ((before, wall), (wall, after), (before, after))
            ]
            if (
                abs(turns[2]) > 0.7
                and turns[0] * turns[1] > 0
                and wall.length < min(before.length, after.length)
            ):
                kept.pop(at)
    return kept


def in_line(wall: Wall, guides: Floats, tolerance: float) -> Wall:
    if wall.kind == CURVED or not len(guides):
        return wall
    along = guides[:, 1] - guides[:, 0]
    along /= lengths(along)[:, None]
    off = np.abs(cross2(along[:, None], wall.path - guides[:, :1])).max(axis=1)
    gap = lengths(guides[:, :, None] - wall.path).min(axis=(1, 2))
    slant = PARALLEL if wall.kind != FREE else 10 * PARALLEL
    fits = (
        (off < IN_LINE * tolerance)
        & (gap < 1.5 * tolerance)
        & (np.abs(cross2(along, wall.along)) < slant)
    )
    if not fits.any():
        return wall
    at = np.where(fits, off, np.inf).argmin()
    return replace(
        wall, path=guides[at, 0] + ((wall.path - guides[at, 0]) @ along[at])[:, None] * along[at]
    )


def join(walls: list[Wall], is_ring: bool, jog: float, reach: float) -> Floats:
    """The vertices of the walls in a row.

    Parallel walls less than `jog` apart become one. Walls whose lines meet further than `reach`
    from their ends are linked by a short wall instead.
    """
    walls = _merge_parallel(walls, is_ring, jog)
    vertices = [] if is_ring else walls[0].path[:1].tolist()
    for at, wall in enumerate(walls):
        vertices += wall.path[1:-1].tolist()
        if is_ring or at + 1 < len(walls):
            corner = _corner(wall, walls[(at + 1) % len(walls)], reach)
            vertices += [[point.real, point.imag] for point in corner]
    return np.array(vertices if is_ring else vertices + walls[-1].path[-1:].tolist())


def _merge_parallel(walls: list[Wall], is_ring: bool, jog: float) -> list[Wall]:
    merged = [walls[0]]
    for wall in walls[1:]:
        merged[-1:] = _as_one(merged[-1], wall, jog) or [merged[-1], wall]
    if is_ring and len(merged) > 3 and (one := _as_one(merged[-1], merged[0], jog)):
        merged = one + merged[1:-1]
    return merged


def _as_one(one: Wall, other: Wall, jog: float) -> list[Wall]:
    if CURVED in (one.kind, other.kind) or one.along @ other.along <= 0.9:
        return []
    kind, along = FREE, _unit(other.path[1] - one.path[0])
    if (lead := max(one, other, key=lambda wall: (wall.kind != FREE, wall.length))).kind != FREE:
        kind, along = lead.kind, lead.along
    ends = np.array([one.path[0], other.path[1]])
    offsets = cross2(along, np.vstack([one.path, other.path]) - ends[0])
    care = max(one.care, other.care)
    if np.ptp(offsets) >= jog / care**0.5:
        return []
    samples = np.vstack([one.samples, other.samples])
    weights = np.append(one.weights, other.weights)
    return [replace(_straight(samples, weights, ends, along, kind), care=care)]


def _corner(wall: Wall, following: Wall, reach: float) -> list[complex]:
    """Where one wall meets the next, or the ends of a wall that links them, as x + yj."""
    before, end = (complex(*xy) for xy in wall.path[-2:].tolist())
    start, after = (complex(*xy) for xy in following.path[:2].tolist())
    is_curved, care = CURVED in (wall.kind, following.kind), max(wall.care, following.care)
    u, v = (span / (abs(span) or 1) for span in (end - before, after - start))
    middle, turn = (end + start) / 2, _seen(v, u)
    if abs(turn.imag) > PARALLEL:
        point = end - u * _seen(start - end, v).imag / turn.imag
        is_between = _seen(point - before, u).real > 0 and _seen(after - point, v).real > 0
        if abs(point - middle) < reach / care**0.2 and (is_between or not (is_curved or care > 1)):
            return [point]
    if is_curved:
        return [middle]
    if abs(turn.real) < 0.7:
        return [end, start]
    first = end + u * _seen(middle - end, u).real
    return [first, first + 1j * u * _seen(start - first, v).imag / turn.real]


def _seen(vector: complex, along: complex) -> complex:
    """How far a vector goes along a unit vector, and to the left of it."""
    return vector * along.conjugate()

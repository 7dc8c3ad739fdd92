"""A ring as a chain of straight walls, which meet where their lines cross."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import Floats

PARALLEL = math.radians(20)  # walls closer than this in direction are joined by a third
SHORTEST = 0.3  # m; a shorter jog is the width of a gutter


@dataclass(frozen=True)
class Wall:
    angle: float  # of its outward normal
    offset: float  # along that normal
    start: tuple[float, float]  # roughly
    is_pinned: bool = False

    @property
    def normal(self) -> tuple[float, float]:
        return math.cos(self.angle), math.sin(self.angle)

    def offset_of(self, x: float, y: float) -> float:
        """How far a place lies along its normal."""
        return x * math.cos(self.angle) + y * math.sin(self.angle)


def _crossing(one: Wall, other: Wall) -> tuple[float, float]:
    (a, b), (c, d) = one.normal, other.normal
    turn = (a * d - b * c) or 1e-12
    return (d * one.offset - b * other.offset) / turn, (a * other.offset - c * one.offset) / turn


def _corners(walls: list[Wall]) -> list[tuple[float, float]]:
    return list(map(_crossing, walls[-1:] + walls, walls))


def corners_of(walls: list[Wall]) -> Floats:
    """Where each wall begins."""
    return np.array(_corners(walls))


def joined_up(walls: list[Wall], reach: float) -> list[Wall]:
    """Walls that meet at corners: jogs are put in, and what is too short to draw is left out."""
    joined = []
    for one, other in zip(walls[-1:] + walls, walls):
        joined += [other] if _meet(one, other, reach) else [_jog(one, other), other]
    while len(joined) >= 3:
        if not _merge_parallel(joined, reach) and not _drop_shortest(joined):
            return joined
    return []


def _meet(one: Wall, other: Wall, reach: float) -> bool:
    is_parallel = abs(math.sin(one.angle - other.angle)) < math.sin(PARALLEL)
    return not is_parallel or math.dist(_crossing(one, other), other.start) < reach


def _jog(one: Wall, other: Wall) -> Wall:
    (x, y), (cos, sin) = other.start, other.normal
    out = other.offset - other.offset_of(x, y)
    depth = one.offset_of(x + cos * out, y + sin * out) - one.offset
    jog = Wall(one.angle - math.copysign(math.pi / 2, depth), 0, other.start)
    return replace(jog, offset=jog.offset_of(x, y))


def _merge_parallel(walls: list[Wall], reach: float) -> bool:
    """Of two walls that have lost the jog between them, keep the pinned or else the longer."""
    for at, (one, other) in enumerate(zip(walls[-1:] + walls, walls)):
        if not _meet(one, other, reach):
            following = walls[(at + 1) % len(walls)]
            is_longer = math.dist(other.start, following.start) > math.dist(one.start, other.start)
            if (other.is_pinned, is_longer) > (one.is_pinned, False):
                walls[at - 1] = replace(other, start=one.start)
            del walls[at]
            return True
    return False


def _drop_shortest(walls: list[Wall]) -> bool:
    corners, sizes = _corners(walls), []
    for at, (wall, (x, y)) in enumerate(zip(walls, corners)):
        (cos, sin), following = wall.normal, (at + 1) % len(walls)
        size = cos * (corners[following][1] - y) - sin * (corners[following][0] - x)
        is_held = wall.is_pinned or (walls[at - 1].is_pinned and walls[following].is_pinned)
        sizes.append(size + SHORTEST if is_held else size)
    at = sizes.index(min(sizes))
    if sizes[at] >= SHORTEST:
        return False
    del walls[at]
    return True

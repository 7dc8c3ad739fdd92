"""Slides and turns the walls of a ring until they fit the edge of the roof."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry.arrays import Floats, Ints
from ..geometry.axes import off_square
from .rim import Rim
from .walls import Wall, corners_of

SLIDE = 0.3  # m, plus a spacing, that a wall may move
TURNS = np.radians([0, *(sign * turn for turn in (0.5, 1, 1.5, 2, 3, 4, 5, 6) for sign in (1, -1))])


def fitted_to(walls: list[Wall], rim: Rim, sure: Floats) -> list[Wall]:
    """Each wall at its best offset. Those that follow no sure axis turn too, with their like."""
    corners = corners_of(walls)
    ends = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    fitted = [replace(wall, start=tuple(start)) for wall, start in zip(walls, corners)]
    families: dict[float, list[int]] = {}
    for at, wall in enumerate(walls):
        if not wall.is_pinned:
            families.setdefault(round(wall.angle % (math.pi / 2), 6), []).append(at)
    for angle, members in families.items():
        is_sure = (np.abs(off_square(sure, angle)) < 1e-5).any()
        turns = TURNS[: 1 if is_sure else None]
        offers = [_best_offsets(ends[at], walls[at], turns, rim) for at in members]
        best = int(np.sum([costs for costs, _ in offers], axis=0).round(6).argmin())
        for at, (_, shifts) in zip(members, offers):
            wall = replace(fitted[at], angle=walls[at].angle + turns[best])
            offset = wall.normal @ (ends[at, 0] + ends[at, 1]) / 2 + shifts[best]
            wall = replace(wall, offset=offset)
            fitted[at] = replace(wall, offset=offset + _gap(ends[at], wall, rim))
    return fitted


def _beside(xy: Floats, ends: Floats, wall: Wall, width: float) -> tuple[Ints, Floats, Floats]:
    """The places that lie that near to a wall; and how far along and outside its middle.

    They are in order from west to east.
    """
    (x, y), (cos, sin) = ((ends[0] + ends[1]) / 2).tolist(), wall.normal.tolist()
    half = math.dist(*ends.tolist()) / 2
    reach = half * abs(sin) + width * abs(cos)
    first, last = xy[:, 0].searchsorted([x - reach, x + reach]).tolist()
    east, north = xy[first:last, 0] - x, xy[first:last, 1] - y
    along, out = north * cos - east * sin, east * cos + north * sin
    near = np.flatnonzero((np.abs(along) < half) & (np.abs(out) < width))
    return first + near, along[near], out[near]


def _best_offsets(ends: Floats, wall: Wall, turns: Floats, rim: Rim) -> tuple[Floats, Floats]:
    """For each turn about its middle: the least cost of a wall, and its shift for that."""
    near, along, out = _beside(rim.xy, ends, wall, SLIDE + rim.spacing)
    if not len(out):
        return np.abs(turns), 0 * turns
    out = out * np.cos(turns)[:, None] + along * np.sin(turns)[:, None]
    order = out.argsort(axis=1)
    costs = rim.costs[near].take(order).cumsum(axis=1)
    turn, last = np.arange(len(turns)), costs.argmin(axis=1)
    return costs[turn, last], np.where(costs[turn, last] < 0, out[turn, order[turn, last]], 0)


def _gap(ends: Floats, wall: Wall, rim: Rim) -> float:
    """How far the roof probably goes on beyond its last point: half the usual gap between rows."""
    if rim.is_rounded:
        return 0.0
    out = _beside(rim.roof, ends, wall, 3 * rim.spacing)[2]
    gaps = np.diff(np.sort(out[out < rim.spacing]))
    gap = min(gaps @ gaps / gaps.sum(), rim.spacing) if gaps.sum() else rim.spacing
    return gap / 2 - rim.noise  # the last point is also the one that noise threw furthest

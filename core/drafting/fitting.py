"""Slides and turns the walls of a ring until they fit the edge of the roof."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.arrays import Floats, Ints
from ..geometry.axes import off_square
from .rim import Rim
from .walls import Wall, corners_of

SLIDE = 0.3  # m, plus a spacing, that a wall may move
TURNS = np.radians([0, *(sign * turn for turn in (0.5, 1, 1.5, 2, 3, 4, 5, 6) for sign in (1, -1))])

Ends = tuple[tuple[float, float], tuple[float, float]]


def fitted_to(walls: list[Wall], rim: Rim, sure: Floats) -> list[Wall]:
    """Each wall at its best offset. Those that follow no sure axis turn too, with their like."""
    corners = [(x, y) for x, y in corners_of(walls).tolist()]
    ends = list(zip(corners, corners[1:] + corners[:1]))
    fitted = [Wall(w.angle, w.offset, start, w.is_pinned) for w, start in zip(walls, corners)]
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
            wall = Wall(walls[at].angle + float(turns[best]), 0, corners[at])
            offset = wall.offset_of(*_middle(ends[at])) + float(shifts[best])
            fitted[at] = Wall(wall.angle, offset + _gap(ends[at], wall, rim), wall.start)
    return fitted


def _middle(ends: Ends) -> tuple[float, float]:
    return (ends[0][0] + ends[1][0]) / 2, (ends[0][1] + ends[1][1]) / 2


def _beside(xy: Floats, ends: Ends, wall: Wall, width: float) -> tuple[Ints, Floats, Floats]:
    """The places that lie that near to a wall; and how far along and outside its middle.

    They are in order from west to east.
    """
    (x, y), (cos, sin), half = _middle(ends), wall.normal, math.dist(*ends) / 2
    reach = half * abs(sin) + width * abs(cos)
    first, last = xy[:, 0].searchsorted([x - reach, x + reach]).tolist()
    north = xy[first:last, 1] - y
    boxed = (np.abs(north) <= half * abs(cos) + width * abs(sin)).nonzero()[0]
    east, north = xy[first:last, 0][boxed] - x, north[boxed]
    along, out = north * cos - east * sin, east * cos + north * sin
    near = ((np.abs(along) < half) & (np.abs(out) < width)).nonzero()[0]
    return first + boxed[near], along[near], out[near]


def _best_offsets(ends: Ends, wall: Wall, turns: Floats, rim: Rim) -> tuple[Floats, Floats]:
    """For each turn about its middle: the least cost of a wall, and its shift for that."""
    near, along, out = _beside(rim.xy, ends, wall, SLIDE + rim.spacing)
    if not len(out):
        return np.abs(turns), 0 * turns
    order = out.argsort()  # a slight turn keeps most of it, and a stable sort makes use of that
    out = out[order] * np.cos(turns)[:, None] + along[order] * np.sin(turns)[:, None]
    costs, order = rim.costs[near[order]], out.argsort(axis=1, kind="stable")
    costs = costs.take(order).cumsum(axis=1)
    turn, last = np.arange(len(turns)), costs.argmin(axis=1)
    least = costs[turn, last]
    return least, np.where(least < 0, out[turn, order[turn, last]], 0)


def _gap(ends: Ends, wall: Wall, rim: Rim) -> float:
    """How far the roof probably goes on beyond its last point: half the usual gap between rows."""
    if rim.is_rounded:
        return 0.0
    out = _beside(rim.roof, ends, wall, 3 * rim.spacing)[2]
    out = out[out < rim.spacing]
    out.sort()
    gaps, depth = out[1:] - out[:-1], float(out[-1] - out[0]) if len(out) else 0.0
    gap = min(float(gaps @ gaps) / depth, rim.spacing) if depth else rim.spacing
    return gap / 2 - rim.noise  # the last point is also the one that noise threw furthest

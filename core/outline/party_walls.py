"""Finds the party walls that show from above: gutters and steps right across a block."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..geometry.arrays import Floats, cross2
from .relief import View

MIN_WIDTH, MAX_WIDTH = 3.0, 9.0  # m of a house in a terrace, which is deeper than it is wide
TALL, MAX_TALL_WIDTH = 12.0, 25.0  # m; town houses of four storeys are wider
SLIMMEST = 0.33  # of its height is the least width of a house; dormers are slimmer
PARALLEL = 0.2  # the sine of the angle between the two party walls of one house
ANNEX = 0.6  # a roof lower than this share of its neighbour's height is that one's annex
SHOWN, CLEAR = 0.6, 0.8  # of a party wall shows as a gutter or a step: at the least, and if clear
FLANKED = 0.5  # of it has a house's width of roof on both sides
SIDE = 1.0  # m from a wall, where the roofs beside it begin to count
PLAY = 0.5  # m by which a wall moves, into the bottom of its gutter or the middle of its step
DEPTH_WEIGHT = 0.2  # of two walls that show about as much, the deeper wins


@dataclass(frozen=True, eq=False)
class PartyWall:
    line: shapely.LineString
    shown: float  # the share of it that is a gutter or a step
    depth: float  # m of those
    height: float  # m of the lower roof beside it

    @property
    def is_clear(self) -> bool:
        return self.shown > CLEAR

    @property
    def room(self) -> float:
        """The least width of a house beside it, in metres."""
        return max(MIN_WIDTH, SLIMMEST * self.height)

    @property
    def along(self) -> Floats:
        start, end = shapely.get_coordinates(self.line)
        return (end - start) / self.line.length


def shown_walls(views: list[View]) -> list[PartyWall]:
    """The clearest that leave room for a house between them."""
    chosen: list[PartyWall] = []
    found = [wall for view in views for wall in _candidates(view)]
    for wall in sorted(found, key=lambda each: -each.shown - DEPTH_WEIGHT * np.tanh(each.depth)):
        is_near = shapely.distance(wall.line, [other.line for other in chosen]) < wall.room
        if not any(_clash(wall, other) for other in itertools.compress(chosen, is_near)):
            chosen.append(wall)
    return chosen


def terrace_width(walls: list[PartyWall]) -> float | None:
    """The typical width of the houses between the walls, if they make a terrace.

    One house has steps and valleys too. It takes four houses in a row, or three with clear walls.
    """
    widths = list(_widths(walls))
    if len(widths) >= 2 or any(_widths([wall for wall in walls if wall.is_clear])):
        return float(np.median(widths)) if widths else None
    return None


def _widths(walls: list[PartyWall]) -> Iterator[float]:
    """That of each house that stands between two of the walls."""
    lines = shapely.STRtree([wall.line for wall in walls])
    for pair in itertools.combinations(walls, 2):
        short, long = sorted(pair, key=lambda wall: wall.line.length)
        is_tall = min(short.height, long.height) > TALL
        widest = MAX_TALL_WIDTH if is_tall else min(MAX_WIDTH, short.line.length)
        gap = shapely.shortest_line(short.line.centroid, long.line)
        if (
            MIN_WIDTH / 2 < gap.length < widest
            and abs(cross2(short.along, long.along)) < PARALLEL
            and _is_beside(short, long, 2 * widest)
            and len(lines.query(gap.buffer(0.01), "intersects")) == 2
        ):
            yield gap.length


def _is_beside(short: PartyWall, long: PartyWall, reach: float) -> bool:
    strip = long.line.buffer(reach, cap_style="flat")
    return bool(short.line.intersection(strip).length > short.line.length / 2)


def _clash(*pair: PartyWall) -> bool:
    short, long = sorted(pair, key=lambda wall: wall.line.length)
    return short.line.crosses(long.line) or _is_beside(short, long, min(short.room, long.room))


def _candidates(view: View) -> Iterator[PartyWall]:
    """The chords along which a gutter or a step parts two roofs of like height."""
    width, is_chord = view.cells(MIN_WIDTH), view.chords > 0
    highest = ndimage.maximum_filter1d(view.standing, width, axis=0)
    sides = [np.roll(highest, way * (width // 2 + view.cells(SIDE)), 0) for way in (1, -1)]
    # Annexes and yards are built in any way. The main roofs tell.
    number, weight = view.chords[is_chord] - 1, np.maximum(*sides)[is_chord] ** 2 + 1e-9

    def mean(values: np.ndarray) -> Floats:
        return np.bincount(number, weight * values[is_chord]) / np.bincount(number, weight)

    shown = mean(np.maximum(view.gutters, view.steps))
    jumps = ndimage.gaussian_filter1d(view.jumps, PLAY / 2 / view.cell, axis=0)
    depth = mean(np.maximum(view.hollows, jumps / 2))
    flanked = mean(np.roll(view.is_inside, width, 0) & np.roll(view.is_inside, -width, 0))
    low, high = np.sort([mean(side) for side in sides], axis=0)
    is_possible = (flanked > FLANKED) & (low > ANNEX * high)
    for at in np.flatnonzero((shown > SHOWN) & is_possible):
        near = view.beside(at + 1, PLAY) - 1
        deepest = near[(depth[near] * is_possible[near]).argmax()]
        if (line := view.line(deepest + 1)).length:
            yield PartyWall(line, shown[at], depth[deepest], low[at])

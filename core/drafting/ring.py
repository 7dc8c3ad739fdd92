"""The cheapest walls along one ring of an outline, by dynamic programming over its stations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, lengths, ranges
from .walls import PARALLEL, Wall

STATION = 0.4  # m
STEP = 0.1  # m between the lines that are tried
OWN = 3  # directions at each station besides the axes: of its own wall and the two beside it
SECOND_AXIS, ASKEW = 1.6, 2.6  # times the price of a wall along the main axis


@dataclass(frozen=True, eq=False)
class Stations:
    """Places along a ring with the building on its left. They pass its longest wall twice.

    A chain is free to begin and end as it likes, so it counts only from that wall's middle.
    """

    xy: Floats
    wall: Ints  # of each station; the longest is both the first and the last
    angles: Floats  # of each wall's outward normal
    offsets: Floats
    is_pinned: Mask  # the walls that must stay

    @classmethod
    def of(cls, corners: Floats, is_pinned: Mask) -> Stations:
        spans = np.roll(corners, -1, axis=0) - corners
        order = (np.arange(len(corners) + 1) + lengths(spans).argmax()) % len(corners)
        corners, spans = corners[order], spans[order]
        angles = np.arctan2(-spans[:, 0], spans[:, 1])
        offsets = corners[:, 0] * np.cos(angles) + corners[:, 1] * np.sin(angles)
        counts = np.ceil(lengths(spans) / STATION).astype(np.int64)
        wall, number = ranges(0 * counts, counts)
        xy = corners[wall] + spans[wall] * ((number + 0.5) / counts[wall])[:, None]
        return cls(xy, wall, angles, offsets, is_pinned[order])

    @property
    def lap(self) -> int:
        """How many there are once around."""
        return int(self.wall.searchsorted(self.wall[-1]))


def cheapest_walls(
    stations: Stations,
    xy: Floats,
    costs: Floats,
    station: Ints,
    axes: Floats,
    reach: float,
    price: float,
) -> list[Wall]:
    """Each place `xy` belongs to a station, and costs that much if the wall there encloses it."""
    lap, count = stations.lap, len(stations.xy)
    again = np.flatnonzero(station < count - lap)
    xy, costs = np.vstack([xy, xy[again]]), np.append(costs, costs[again])
    station = np.append(station, station[again] + lap)
    angles, origins, tariff = _directions(stations, axes)
    half = math.ceil(reach / STEP)
    cos, sin = np.cos(angles), np.sin(angles)
    own = stations.xy[:, :1] * cos + stations.xy[:, 1:] * sin
    first = np.rint((own - origins) / STEP).astype(np.int64) - half
    x, y = xy.T[..., None]
    offsets = x * cos.take(station, 0) + y * sin.take(station, 0)
    line = np.ceil((offsets - origins.take(station, 0)) / STEP).astype(np.int64)
    shape = (*angles.shape, 2 * half + 2)
    starts = np.arange(angles.size).reshape(angles.shape) * shape[2]
    keys = (line - first.take(station, 0)).clip(0, 2 * half + 1) + starts.take(station, 0)
    between = np.bincount(keys.ravel(), costs.repeat(shape[1]), math.prod(shape)).reshape(shape)
    table: Floats = between.cumsum(axis=2, dtype=float)[..., :-1]

    # Only a short wall can give way to one across it.
    is_short = np.bincount(stations.wall)[stations.wall] * STATION < 2 * reach
    turns = np.cos(angles - stations.angles[stations.wall, None])
    table[turns < np.where(is_short, -0.5, 0.3)[:, None]] = np.inf
    pinned = np.flatnonzero(stations.is_pinned[stations.wall])
    slot = stations.wall[pinned] % OWN
    table[pinned] = np.inf
    table[pinned, slot, -first[pinned, slot]] = 0
    path, middle = _path(table, angles, first, tariff * price, price), (count - lap) // 2
    ends = [at for at, *_ in path[1:]] + [count]
    return [
        Wall(
            float(angles[at, slot]),
            float(origins[at, slot] + STEP * (first[at, slot] + line)),
            tuple(stations.xy[max(at - 1, middle) : max(at, middle) + 1].mean(axis=0)),
            bool(stations.is_pinned[stations.wall[at]]),
        )
        for (at, slot, line), end in zip(path, ends)
        if end > middle and at <= middle + lap
    ]


def _directions(stations: Stations, axes: Floats) -> tuple[Floats, Floats, Floats]:
    """The normals offered at each station, the offset of one line of each, and their prices.

    A traced wall keeps its column for as long as it is on offer.
    """
    near = stations.wall[:, None] + (np.arange(OWN) - stations.wall[:, None] + 1) % OWN - 1
    near = near.clip(0, len(stations.angles) - 1)
    square = (axes[:, None] + np.arange(4) * np.pi / 2).ravel()
    angles = np.hstack([stations.angles[near], np.tile(square, (len(near), 1))])
    origins = np.hstack([stations.offsets[near], np.zeros((len(near), len(square)))])
    tariff = np.array([ASKEW] * OWN + [1.0] * 4 + [SECOND_AXIS] * (len(square) - 4))
    return angles, origins, tariff


def _path(
    table: Floats, angles: Floats, first: Ints, prices: Floats, jog: float
) -> list[tuple[int, int, int]]:
    """The station, direction and line at which each wall of the cheapest chain begins."""
    count, slots, lines = table.shape
    rows = np.arange(slots)
    # The lines on offer shift from station to station. A last column stands for the new ones.
    earlier = np.arange(lines) + np.diff(first, axis=0)[..., None]
    is_new = (earlier < 0) | (earlier >= lines) | (angles[1:] != angles[:-1])[..., None]
    earlier = np.where(is_new, lines, earlier) + rows[:, None] * (lines + 1)
    turns = np.cos(angles[:-1, None] - angles[1:, :, None])  # by station, new and old direction
    switches = prices[:, None] + jog * (np.abs(turns) > math.cos(PARALLEL))
    totals = np.full((count, slots, lines + 1), np.inf)
    totals[0, :, :-1] = table[0] + prices[:, None]
    fresh, least = np.empty((count - 1, slots, 1)), np.minimum.reduce
    steps = zip(totals, totals[1:, :, :-1], table[1:], earlier, switches, fresh)
    for before, total, costs, carried, switch, begun in steps:
        least(least(before, 1) + switch, 1, None, begun, True)
        np.add(np.minimum(before.take(carried), begun), costs, total)

    slot, line = divmod(int(totals[-1].argmin()), lines + 1)
    path = []
    for at in range(count - 2, -1, -1):
        before, carried = totals[at], earlier.item(at, slot, line)
        if before.item(carried) <= fresh.item(at, slot, 0):
            line = carried % (lines + 1)
        else:
            path.append((at + 1, slot, line))
            slot = int((before.min(axis=1) + switches[at, slot]).argmin())
            line = int(before[slot].argmin())
    return [(0, slot, line), *path[::-1]]

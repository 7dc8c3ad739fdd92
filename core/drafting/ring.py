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
    xy, costs = np.vstack([xy, xy.take(again, 0)]), np.append(costs, costs[again])
    station = np.append(station, station[again] + lap)
    angles, origins, tariff = _directions(stations, axes)
    first, table = _enclosed(stations.xy, angles, origins, reach, xy, costs, station)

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
    between = (stations.xy + np.vstack([stations.xy[:1], stations.xy[:-1]])) / 2
    between[: middle + 1] = stations.xy[middle]
    return [
        Wall(
            float(angles[at, slot]),
            float(origins[at, slot] + STEP * (first[at, slot] + line)),
            tuple(between[at].tolist()),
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


def _enclosed(
    places: Floats,
    angles: Floats,
    origins: Floats,
    reach: float,
    xy: Floats,
    costs: Floats,
    station: Ints,
) -> tuple[Ints, Floats]:
    """By station and direction: the number of the first line, and the cost within each line.

    A last, infinite cost stands for the lines that are not on offer there.
    """
    half = math.ceil(reach / STEP)
    cos, sin, width = np.cos(angles), np.sin(angles), 2 * half + 2
    own = places[:, :1] * cos + places[:, 1:] * sin
    first = np.rint((own - origins) / STEP).astype(np.int64) - half
    (x, y), rows = xy.T.copy(), station * width
    table = np.empty((*angles.shape, width))
    for slot, columns in enumerate(np.array([cos.T, sin.T, origins.T, first.T]).swapaxes(0, 1)):
        east, north, origin, lowest = columns.take(station, 1)
        line = np.ceil((x * east + y * north - origin) / STEP) - lowest
        keys = np.minimum(np.maximum(line, 0), width - 1).astype(np.int64) + rows
        between = np.bincount(keys, costs, len(places) * width).reshape(-1, width)
        table[:, slot] = between.cumsum(axis=1)
    table[..., -1] = np.inf
    return first, table


def _path(
    table: Floats, angles: Floats, first: Ints, prices: Floats, jog: float
) -> list[tuple[int, int, int]]:
    """The station, direction and line at which each wall of the cheapest chain begins.

    The table turns into the cost of the cheapest chain up to each line.
    """
    count, slots, width = table.shape
    earlier, switches = _earlier(angles, first, width), _switches(angles, prices, jog)
    table[0] += prices[:, None]
    # Flat arrays, since a ring has thousands of stations and a call along an axis costs far more.
    totals, fresh, rows = table.reshape(count, -1), [], np.arange(slots)
    by_line, by_slot, least = rows * width, rows * slots, np.minimum.reduceat
    old_slot, own_slot = np.tile(rows, slots), rows.repeat(width)
    for before, total, carried, switch in zip(totals, totals[1:], earlier, switches):
        fresh.append(begun := least(least(before, by_line)[old_slot] + switch, by_slot))
        total += np.minimum(before[carried], begun[own_slot])

    place, path = int(totals[-1].argmin()), []
    for at in range(count - 2, -1, -1):
        slot, source = place // width, earlier.item(at, place)
        if totals.item(at, source) <= fresh[at].item(slot):
            place = source
        else:
            path.append((at + 1, *divmod(place, width)))
            slot = int((least(totals[at], by_line) + switches[at][slot * slots :][:slots]).argmin())
            place = slot * width + int(table[at, slot].argmin())
    return [(0, *divmod(place, width)), *path[::-1]]


def _earlier(angles: Floats, first: Ints, width: int) -> Ints:
    """For each line at each station but the first, its place among those of the station before."""
    slots = np.arange(angles.shape[1])
    shifts = np.where(angles[1:] == angles[:-1], np.diff(first, axis=0), width).clip(-width, width)
    lines = np.arange(width) + np.arange(-width, width + 1)[:, None]
    lines[(lines < 0) | (lines >= width)] = width - 1
    places = (lines + width * slots[:, None, None]).reshape(-1, width)
    return places.take(shifts + width + slots * len(lines), 0).reshape(len(shifts), -1)


def _switches(angles: Floats, prices: Floats, jog: float) -> list[Floats]:
    """At each station but the first, the price of a new wall, by its direction and the old one."""
    is_changed = (angles[1:] != angles[:-1]).any(axis=1)
    is_unlike = is_changed | np.append(True, is_changed[:-1])
    turns = np.cos(angles[:-1][is_unlike, None] - angles[1:][is_unlike, :, None])
    kinds = [each.ravel() for each in prices[:, None] + jog * (np.abs(turns) > math.cos(PARALLEL))]
    return [kinds[at] for at in (is_unlike.cumsum() - 1).tolist()]

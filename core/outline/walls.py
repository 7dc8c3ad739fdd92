"""Divides a trail into straight and curved walls, at the least misfit plus a price for each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, lengths
from .trail import Trail, circles, scatter

FREE, CURVED = -1, -2  # the kinds of wall besides those along a given direction
LOOK_BACK = 120  # breaks that one wall may span; a longer one is found in pieces and joined
BLOCK = 200
MEANDER = 1.6  # a staircase is at most 1.41 times as long as its chord
MIN_RADIUS = 2.0  # m; tighter curves are corners that tracing has rounded
MIN_CURVE = 6.0  # m
MIN_SWEEP = 0.4  # radians


@dataclass(frozen=True)
class Prices:
    """In cubic metres: a metre of wall that lies a metre off costs 1."""

    wall: float
    free: float = np.inf  # times as much for a wall that follows none of the directions
    curved: float = np.inf


@dataclass(frozen=True)
class Stretch:
    start: int  # samples
    end: int
    kind: int  # the number of its direction, FREE or CURVED


def divide(trail: Trail, directions: Floats, prices: Prices, weights: Floats) -> list[Stretch]:
    """The cheapest division, by dynamic programming over the trail's breaks."""
    count, kinds = len(trail.breaks), len(directions) + 2
    # Two walls in one direction need a third between them.
    repeat = np.diag([*np.full(len(directions), prices.wall), 0, 0])
    back = min(LOOK_BACK, count - 1)
    entry = np.vstack([np.full((back, kinds), np.inf), np.zeros((count, kinds))])  # by break + back
    before, origin = np.zeros((2, count, kinds), np.int64)
    every = np.arange(kinds)
    for end, costs in enumerate(_costs(trail, directions, prices, weights, back), 1):
        costs += entry[end : end + back]
        origin[end] = costs.argmin(axis=0)
        best = costs[origin[end], every]
        onward = best[:, None] + repeat
        before[end] = onward.argmin(axis=0)
        entry[end + back] = onward[before[end], every]

    found, end, kind = [], count - 1, int(best.argmin())
    while end:
        start = end - back + int(origin[end, kind])
        named = kind if kind < len(directions) else kind - kinds
        found.append(Stretch(int(trail.breaks[start]), int(trail.breaks[end]), named))
        end, kind = start, int(before[start, kind])
    return found[::-1]


def _costs(
    trail: Trail, directions: Floats, prices: Prices, weights: Floats, back: int
) -> Iterator[Floats]:
    """For each break but the first, the cost of each kind of wall from each of those before it."""
    sums = trail.running_sums(weights)
    cos, sin = np.cos(directions), np.sin(directions)
    across = np.array([sin * sin, cos * cos, -2 * sin * cos])
    tariff = prices.wall * np.array([*np.ones(len(directions)), prices.curved, prices.free])
    places, travelled = trail.xy[trail.breaks], np.append(0, trail.steps.cumsum())[trail.breaks]
    for first in range(1, len(places), BLOCK):
        end = np.arange(first, min(first + BLOCK, len(places)))[:, None]
        start = np.maximum(end - np.arange(back, 0, -1), 0)
        own = sums[:, end] - sums[:, start]
        xx, yy, xy = scatter(own)
        size, chord = travelled[end] - travelled[start], lengths(places[end] - places[start])
        costs = np.full((*start.shape, len(tariff)), np.inf)
        costs[..., :CURVED] = np.stack([xx, yy, xy], axis=-1) @ across
        costs[..., FREE] = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
        # A wall that doubles back on itself would fit a line, and so lose a narrow wing.
        doubled = np.maximum(size - MEANDER * chord, 0) * own[0] / size
        costs += (prices.wall * doubled / 2)[..., None]
        if np.isfinite(prices.curved):
            _, radius, misfit = circles(own)
            fits = (radius > MIN_RADIUS) & (size > np.maximum(MIN_CURVE, MIN_SWEEP * radius))
            costs[..., CURVED] = np.where(fits, misfit, np.inf)
        yield from costs + tariff

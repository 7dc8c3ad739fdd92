"""Divides a trail into straight and curved walls, at the least misfit plus a price for each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..geometry.arrays import Floats
from .trail import Trail, circles, scatter

FREE, CURVED = -1, -2  # the kinds of wall besides those along a given direction
LOOK_BACK = 120  # breaks that one wall may span; a longer one is found in pieces and joined
BLOCK = 64  # breaks whose walls are priced at once, within the processor's cache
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


@dataclass(frozen=True, eq=False)
class _Fits:
    """How walls fit, for a block of breaks and each of the breaks before them, in m³."""

    spread: Floats  # the xx, yy and xy of the samples, along the middle axis
    straight: Floats  # the misfit of the best line
    curved: Floats  # and of the best arc, if that is a likely wall
    doubled: Floats  # m by which they double back


# A trail is divided three times or more with even weights, and its fits are the same each time.
_EVEN_FITS: WeakKeyDictionary[Trail, list[_Fits]] = WeakKeyDictionary()


def divide(trail: Trail, directions: Floats, prices: Prices, weights: Floats) -> list[Stretch]:
    """The cheapest division, by dynamic programming over the trail's breaks."""
    count, kinds = len(trail.breaks), len(directions) + 2
    # Two walls in one direction need a third between them.
    repeats = [prices.wall] * len(directions) + [0.0, 0.0]
    back = min(LOOK_BACK, count - 1)
    entry = np.zeros((kinds, back + count))  # by break + back
    entry[:, :back] = np.inf
    best, origins = [[0.0] * kinds], [np.zeros((1, kinds), np.int64)]
    rows, end = np.arange(kinds) * back, 0
    for block in _costs(trail, directions, prices, weights, back):
        for costs in block:
            end += 1
            costs += entry[:, end : end + back]
            best.append(own := np.minimum.reduceat(costs.ravel(), rows).tolist())
            least, second = sorted(own)[:2]
            kind = own.index(least)
            entry[:, end + back] = least
            entry[kind, end + back] = min(least + repeats[kind], second)
        origins.append(block.argmin(axis=2))

    found, origin, breaks, totals = [], np.vstack(origins), trail.breaks.tolist(), best[end]
    while end:
        kind = totals.index(min(totals))
        start = end - back + origin.item(end, kind)
        named = kind if kind < len(directions) else kind - kinds
        found.append(Stretch(breaks[start], breaks[end], named))
        end, totals = start, best[start]
        totals[kind] += repeats[kind]
    return found[::-1]


def _costs(
    trail: Trail, directions: Floats, prices: Prices, weights: Floats, back: int
) -> Iterator[Floats]:
    """In blocks of the breaks but the first: the cost of each kind of wall from those before."""
    if (weights != 1).any():
        blocks = _fits(trail, weights, back)
    elif not (blocks := _EVEN_FITS.get(trail, [])):
        blocks = _EVEN_FITS[trail] = _fits(trail, weights, back)
    cos, sin = np.cos(directions), np.sin(directions)
    across = np.column_stack([sin * sin, cos * cos, -2 * sin * cos])
    tariff = prices.wall * np.array([*np.ones(len(directions)), prices.curved, prices.free])
    for fits in blocks:
        costs = np.zeros((len(fits.spread), len(tariff), back))
        costs[:, :CURVED], costs[:, FREE] = across @ fits.spread, fits.straight
        # A wall that doubles back on itself would fit a line, and so lose a narrow wing.
        costs += prices.wall / 2 * fits.doubled[:, None]
        costs[:, CURVED] = fits.curved
        costs += tariff[:, None]
        yield costs


def _fits(trail: Trail, weights: Floats, back: int) -> list[_Fits]:
    """For the walls that end at each break but the first."""
    travelled = np.append(0, trail.steps.cumsum())[trail.breaks]
    running = np.vstack([trail.running_sums(weights), trail.xy[trail.breaks].T, travelled])
    before = sliding_window_view(np.hstack([running[:, [0] * back], running]), back, axis=1)
    found = []
    for first in range(1, len(travelled), BLOCK):
        ends = slice(first, min(first + BLOCK, len(travelled)))
        spans = np.subtract(running[:, ends, None], before[:, ends], order="C")
        own, (east, north, size) = spans[:-3], spans[-3:]
        xx, yy, xy = spread = scatter(own)
        straight = (xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy * xy)
        _, radius, misfit = circles(own)
        is_arc = (radius > MIN_RADIUS) & (size > np.maximum(MIN_CURVE, MIN_SWEEP * radius))
        excess = np.maximum(size - MEANDER * np.sqrt(east * east + north * north), 0)
        curved = np.where(is_arc, misfit, np.inf)
        found.append(_Fits(np.stack(spread, axis=1), straight, curved, excess * own[0] / size))
    return found

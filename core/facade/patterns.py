"""Searches a building's walls for the rows and columns of openings that their evidence bears out.

Costs are in the units of the evidence: what it takes to outweigh chance, given how many rectangles
are tried. A window that repeats a row and a column costs next to nothing.
"""

from __future__ import annotations

import bisect
import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask
from .evidence import Evidence

# In cells:
HEIGHTS = np.array([4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 20, 22, 24])
WIDTHS = np.array([3, 4, 5, 6, 7, 8, 9, 10, 11, 12, *range(14, 42, 2)])
PROBE_WIDTHS = (5, 7, 10)
PIER, SPANDREL = 2, 2  # the least wall between openings, and between rows
BAY, STOREY = 14, 11  # the room of one opening along a row, and the least from row to row
STEPS = np.arange(9, 24, 0.25)  # from column to column in an even series

ROW_COST, COLUMN_COST, SINGLE_COST, SERIES_COST = 3.0, 3.5, 4.0, 9.0
WIDTH_COSTS = np.interp(WIDTHS, [3, 5, 10, 14], [2.5, 0, 0, 1])
UNUSUAL = 1.5  # for each cell by which a row's height differs from the others'
SHARED, SERIES, IN_PATTERN = 7.0, 3.0, 2.5  # gains of a building's row, an even column, a crossing
PROBE_SHARE = 0.3  # the weight of the first search for rows in the second
PRESENT = 0.85  # the chance of a window where a row and a column cross
OBSERVED = 1.5  # evidence of its own, under which an opening is only inferred

Interval = tuple[int, int]


@dataclass(frozen=True)
class Box:
    """An opening, in cells."""

    left: int
    right: int
    bottom: int
    top: int
    evidence: float  # its own
    support: float = 0.0  # from its column
    is_even: bool = False  # its column is one of an even series
    is_door: bool = False

    @property
    def cells(self) -> tuple[slice, slice]:
        return slice(self.left, self.right), slice(self.bottom, self.top)

    @property
    def is_observed(self) -> bool:
        return self.evidence >= OBSERVED

    @property
    def confidence(self) -> float:
        """A rank from 0 to 1."""
        total = max(self.evidence, 0) + min(self.support, 12) / 3
        return round(1 - math.exp(-total / 7), 2)


def find_patterns(
    walls: list[Evidence], feedback: Feedback
) -> tuple[list[Evidence], list[list[Box]]]:
    """Rows come first from any rectangles, and then from the columns that those gave.

    The walls come back with their density measured anew, between the openings.
    """
    probes = []
    for wall in walls:
        stop_if_cancelled(feedback)
        probes.append(_probe(wall))
    found = [_in_rows(wall, own) for wall, own in zip(walls, _rows(probes))]
    walls = [dataclasses.replace(w, openings=_mask(w, own)) for w, own in zip(walls, found)]
    gains = [_in_columns(w, own) + PROBE_SHARE * p for w, own, p in zip(walls, found, probes)]
    return walls, [_in_rows(wall, own) for wall, own in zip(walls, _rows(gains))]


def spans(sums: Floats, sizes: Ints) -> Floats:
    """From running sums along the last axis, the sum from each start over each size."""
    count = sums.shape[-1] - 1
    ends = np.arange(count)[:, None] + sizes
    return np.where(
        ends <= count, sums[..., np.minimum(ends, count)] - sums[..., :-1, None], -np.inf
    )


def _best(gains: Floats, sizes: Ints, gap: int, pitch: int = 0) -> list[Interval]:
    """The intervals with the most gain in all. `gains` is by start and size.

    They keep a gap between them, and their middles a pitch.
    """
    is_peak = (gains > 0) & (gains == ndimage.maximum_filter1d(gains, 3, axis=0))
    start, size = np.nonzero(is_peak)
    middle, reach = start + sizes[size] / 2, np.maximum(sizes[size] + gap, pitch) / 2
    columns = middle + reach, middle - reach, gains[start, size], start, start + sizes[size]
    ends = [-math.inf]
    chains: list[tuple[float, list[Interval]]] = [(0.0, [])]
    for end, first, gain, *own in sorted(zip(*(column.tolist() for column in columns))):
        total, chain = chains[bisect.bisect_right(ends, first) - 1]
        if total + gain > chains[-1][0]:
            ends.append(end)
            chains.append((total + gain, [*chain, (own[0], own[1])]))
    return chains[-1][1]


def _probe(wall: Evidence) -> Floats:
    """For each bottom and height of a row, the evidence for an opening in each of its bays."""
    along, up = wall.scores.shape
    odds = np.zeros((-(-along // BAY) * BAY, up, len(HEIGHTS)), np.float32)
    for width in PROBE_WIDTHS:
        fits = spans((wall.sums[width:] - wall.sums[:-width]).astype(np.float32), HEIGHTS)
        odds[width // 2 : width // 2 + len(fits)] += np.exp(
            np.minimum(fits, 60, out=fits), out=fits
        )
    bays = odds.reshape(-1, BAY, up, len(HEIGHTS)).mean(axis=1) / len(PROBE_WIDTHS)
    return np.log(0.3 + 0.7 * bays).sum(axis=0).astype(float)


def _in_columns(wall: Evidence, boxes: list[Box]) -> Floats:
    """As `_probe`, for rectangles of the widths and at the places of known openings."""
    gains = np.zeros((wall.scores.shape[1], len(HEIGHTS)))
    middles = np.arange(len(gains))[:, None] + HEIGHTS / 2
    for (left, right), own in by_column(boxes).items():
        fits = either(spans(wall.sums[right] - wall.sums[left], HEIGHTS))
        for box in boxes:
            if box.left < right and left < box.right and box not in own:
                fits[(middles > box.bottom - 1) & (middles < box.top + 1)] = 0
        gains += fits
    return gains


def either(fits: Floats) -> Floats:
    """The evidence for a place in a pattern, which may lack its opening."""
    return np.logaddexp(fits + math.log(PRESENT), math.log(1 - PRESENT))


def by_column(boxes: list[Box]) -> dict[Interval, list[Box]]:
    found: dict[Interval, list[Box]] = {}
    for box in boxes:
        found.setdefault((box.left, box.right), []).append(box)
    return found


def _rows(gains: list[Floats]) -> list[list[Interval]]:
    """Each wall's rows. Those of the building as a whole are free, and so win where they fit."""
    overall = np.zeros((max(map(len, gains)), len(HEIGHTS)))
    for own in gains:
        overall[: len(own)] += np.logaddexp(own, -1.0) - math.log(1 + math.exp(-1))
    rows = _best(overall - ROW_COST / 2, HEIGHTS, SPANDREL, STOREY)
    # Rows tend to be equally high.
    votes = sum((overall[max(low - 3, 0) : low + 4].max(axis=0) for low, _ in rows), 0 * HEIGHTS)
    unusual = np.minimum(np.abs(HEIGHTS - HEIGHTS[np.argmax(votes)]), 2) * UNUSUAL
    costs = np.tile(ROW_COST + unusual, (len(overall), 1))
    for bottom, top in _best(overall - ROW_COST / 2 - unusual, HEIGHTS, SPANDREL, STOREY):
        costs[bottom, HEIGHTS.searchsorted(top - bottom)] = -SHARED
    return [_best(own - costs[: len(own)], HEIGHTS, SPANDREL, STOREY) for own in gains]


def _in_rows(wall: Evidence, rows: list[Interval]) -> list[Box]:
    rows = [row for row in rows if row[1] < wall.sums.shape[1]]
    if not rows:
        return []
    bottoms, tops = np.transpose(rows)
    fits = spans((wall.sums[:, tops] - wall.sums[:, bottoms]).T, WIDTHS)
    shares = either(fits)
    total = shares.sum(axis=0)
    even = _even_spacing(total)
    prior = SERIES * even - WIDTH_COSTS
    gains, support = fits - SINGLE_COST + prior, np.zeros(fits.shape)
    # One row alone must not make a column.
    repeated = np.minimum(total - COLUMN_COST, 3 * (total - shares.max(axis=0))) + prior
    for left, right in _best(repeated, WIDTHS, PIER):
        size = int(WIDTHS.searchsorted(right - left))
        others = total[left, size] - shares[:, left, size] + prior[left, size]
        support[:, left, size] = np.maximum(others, 0.1)
        gains[:, left, size] = fits[:, left, size] + np.minimum(others - 1, IN_PATTERN)
    found = []
    for row, (bottom, top) in enumerate(rows):
        for left, right in _best(gains[row], WIDTHS, PIER):
            at = row, left, WIDTHS.searchsorted(right - left)
            found.append(
                Box(
                    left,
                    right,
                    bottom,
                    top,
                    float(fits[at]),
                    float(support[at]),
                    bool(even[at[1:]]),
                )
            )
    return found


def _even_spacing(columns: Floats) -> Mask:
    """The columns of a series at equal steps along the whole wall, if there is one."""
    series, usual = np.zeros(columns.shape, bool), slice(1, 9)
    teeth = np.arange(len(columns) // int(STEPS[0]) + 1)
    places = np.arange(int(STEPS[-1]))[:, None] + np.rint(STEPS[:, None, None] * teeth).astype(int)
    padded = np.pad(
        np.maximum(columns[:, usual], -3), [(0, max(places.max() + 1 - len(columns), 0)), (0, 0)]
    )
    totals = padded[places].sum(axis=2)
    step, phase, size = np.unravel_index(totals.argmax(), totals.shape)
    own = places[step, phase][places[step, phase] < len(columns)]
    size += usual.start
    if totals.max() > SERIES_COST and (columns[own, size] > 1).sum() >= 3:
        series[own, size] = True
    return series


def _mask(wall: Evidence, boxes: list[Box]) -> Mask:
    mask = np.zeros(wall.plain.shape, bool)
    for box in boxes:
        mask[box.cells] = True
    return mask

"""Finds the rows and columns of openings that the evidence on a building's walls bears out.

Costs are in the units of the evidence: what it takes to outweigh chance, given how many rectangles
are tried. A window that repeats a row and a column costs next to nothing.
"""

from __future__ import annotations

import bisect
import dataclasses
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Ints, Mask
from ..feedback import Feedback, stop_if_cancelled
from .elevation import CELL
from .evidence import OFF_WALL, Evidence, running_sums

# In cells:
HEIGHTS = np.array([4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 20, 22, 24])
WIDTHS = np.array([3, 4, 5, 6, 7, 8, 9, 10, 11, 12, *range(14, 42, 2)])
PROBE_WIDTHS = (5, 7, 10)
PIER, SPANDREL, MARGIN = 2, 2, 4  # between openings, between rows, and looked at around one
DOOR_HEIGHTS, DOOR_WIDEST = (9, 16), 18
WIDE, WIDEST_PIER = 15, 10

BAY, STOREY = 14, 11  # the room of one opening along a row, and the least from row to row
STEPS = np.arange(9, 24, 0.25)  # from column to column in an even series

ROW_COST, COLUMN_COST, SINGLE_COST, STRAY_COST, SERIES_COST, WALL_COST = (
    3.0,
    3.5,
    4.0,
    14.0,
    9.0,
    6.0,
)
WIDTH_COSTS = np.interp(WIDTHS, [3, 5, 10, 14], [2.5, 0, 0, 1])
UNUSUAL = 1.5  # for each cell by which a row's height differs from the others'
SHARED, SERIES, IN_PATTERN = 7.0, 3.0, 2.5  # gains of a building's row, an even column, a crossing
PROBE_SHARE = 0.3  # the weight of the first search for rows in the second
CHANCE = 7.0  # what the best column of a blank wall may gather
NO_COLUMN = 14.0  # more for a wall without columns, on a building of several rows
NO_PIER = 6.0  # evidence that joins two openings even where other rows have a pier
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


def find_openings(walls: list[Evidence], feedback: Feedback) -> list[list[Box]]:
    """Rows come first from any rectangles, and then from the columns that those gave."""
    probes = []
    for wall in walls:
        stop_if_cancelled(feedback)
        probes.append(_probe(wall))
    found = [_in_rows(wall, own) for wall, own in zip(walls, _rows(probes))]
    walls = [dataclasses.replace(w, openings=_mask(w, own)) for w, own in zip(walls, found)]
    gains = [_in_columns(w, own) + PROBE_SHARE * p for w, own, p in zip(walls, found, probes)]
    found = [_whole(wall, _in_rows(wall, own)) for wall, own in zip(walls, _rows(gains))]
    in_row = Counter((box.bottom, box.top) for own in found for box in own if box.is_observed)
    return [_complete(wall, own, in_row) for wall, own in zip(walls, found)]


def _spans(sums: Floats, sizes: Ints) -> Floats:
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
        fits = _spans((wall.sums[width:] - wall.sums[:-width]).astype(np.float32), HEIGHTS)
        odds[width // 2 : width // 2 + len(fits)] += np.exp(
            np.minimum(fits, 60, out=fits), out=fits
        )
    bays = odds.reshape(-1, BAY, up, len(HEIGHTS)).mean(axis=1) / len(PROBE_WIDTHS)
    return np.log(0.3 + 0.7 * bays).sum(axis=0).astype(float)


def _in_columns(wall: Evidence, boxes: list[Box]) -> Floats:
    """As `_probe`, for rectangles of the widths and at the places of known openings."""
    gains = np.zeros((wall.scores.shape[1], len(HEIGHTS)))
    middles = np.arange(len(gains))[:, None] + HEIGHTS / 2
    for (left, right), own in _by_column(boxes).items():
        fits = _either(_spans(wall.sums[right] - wall.sums[left], HEIGHTS))
        for box in boxes:
            if box.left < right and left < box.right and box not in own:
                fits[(middles > box.bottom - 1) & (middles < box.top + 1)] = 0
        gains += fits
    return gains


def _either(fits: Floats) -> Floats:
    """The evidence for a place in a pattern, which may lack its opening."""
    return np.logaddexp(fits + math.log(PRESENT), math.log(1 - PRESENT))


def _by_column(boxes: list[Box]) -> dict[Interval, list[Box]]:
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
    fits = _spans((wall.sums[:, tops] - wall.sums[:, bottoms]).T, WIDTHS)
    shares = _either(fits)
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


def _complete(wall: Evidence, boxes: list[Box], in_row: Counter[Interval]) -> list[Box]:
    """`in_row` counts the observed openings of the whole building."""
    boxes = [box for box in boxes + _strays(wall, boxes) if _is_framed(wall, box)]
    observed = [box for box in boxes if box.is_observed]
    rows, columns = Counter(box.top for box in observed), Counter(box.left for box in observed)

    def is_credible(box: Box) -> bool:
        if not box.is_observed:
            return min(rows[box.top], columns[box.left]) >= (1 if box.evidence > 0.5 else 2)
        is_repeated = columns[box.left] > 1 or in_row[box.bottom, box.top] > 2
        return is_repeated or wall.odd[box.cells].sum() >= 3  # a gap alone may be a shadow

    boxes = list(filter(is_credible, boxes))
    shared = [row for row, count in in_row.items() if count > 2]
    most = max(Counter(box.left for box in boxes).values(), default=0)
    is_bare = not wall.is_matched and most < min(len(shared), 2)  # no column under two rows
    if _beyond_chance(wall, boxes, shared) < WALL_COST + (NO_COLUMN if is_bare else 0):
        return []
    return [_as_door(wall, box, boxes) for box in boxes]


def _beyond_chance(wall: Evidence, boxes: list[Box], rows: list[Interval]) -> float:
    """What is left of a wall's evidence after the search. Gaps in its pattern count against it."""
    found = 0.0
    for (left, right), own in _by_column(boxes).items():
        others = [r for r in rows if not any(b.bottom < r[1] and r[0] < b.top for b in own)]
        fits = [wall.scores[left:right, low:high].sum() for low, high in others]
        lacking = sum(min(float(_either(fit)), 0) for fit in fits if fit > OFF_WALL)
        gain = sum(box.evidence for box in own) + max(lacking, -6) + SERIES * own[0].is_even
        found += max(gain - CHANCE, 0)
    return found


def _whole(wall: Evidence, boxes: list[Box]) -> list[Box]:
    """Join the neighbours in a row that have no wall between them."""
    piers: dict[Interval, list[float]] = {}
    for one, other in zip(boxes, boxes[1:]):
        if one.top == other.top:
            score = wall.scores[one.right : other.left, one.bottom : one.top].sum()
            piers.setdefault((one.right, other.left), []).append(score)
    found = boxes[:1]
    for box in boxes[1:]:
        last, pier = found[-1], (slice(found[-1].right, box.left), box.cells[1])
        is_open = last.top == box.top and box.left - last.right <= WIDEST_PIER
        score = wall.scores[pier].sum() if is_open else 0
        if score > NO_PIER or (score > 0 and min(piers[last.right, box.left]) > 0):
            evidence = last.evidence + score + box.evidence
            found[-1] = dataclasses.replace(last, right=box.right, evidence=evidence)
        else:
            found.append(box)
    return found


def _is_framed(wall: Evidence, box: Box) -> bool:
    """An opening has wall around it, which a shadow or the gap between scan lines has not."""
    if not box.is_observed:
        return True
    along, up = box.cells
    margins = [
        (slice(max(box.left - MARGIN, 0), box.left), up),
        (slice(box.right, box.right + MARGIN), up),
        (along, slice(max(box.bottom - MARGIN, 0), box.bottom)),
        (along, slice(box.top, box.top + MARGIN)),
    ]
    rate = wall.expected[box.cells].max()
    due = [rate * wall.plain[margin].size for margin in margins]
    left, right, under, over = (
        expected > 2.5 and wall.plain[margin].sum() < 0.17 * expected
        for margin, expected in zip(margins, due)
    )
    if box.bottom <= wall.ground[along].max() + 2:  # whatever stands in front shades the foot too
        left, right = (not wall.plain[margin].any() for margin in margins[:2])
        under = left or right
    else:
        under = under and box.bottom > wall.ground[along].max() + MARGIN
    if box.right - box.left >= WIDE and (left or right):
        return False
    return not ((left and right) or (under and over)) and left + right + under + over <= (
        2 if box.support else 1 if wall.is_matched else 0
    )


def _as_door(wall: Evidence, box: Box, boxes: list[Box]) -> Box:
    """An opening that goes on down to the ground is a door."""
    ground = int(wall.ground[box.cells[0]].max())
    is_door_sized = DOOR_HEIGHTS[0] <= box.top - ground <= DOOR_HEIGHTS[1]
    is_lowest = not any(
        b.bottom < box.bottom and b.left < box.right + 1 and box.left < b.right + 1 for b in boxes
    )
    if not (is_door_sized and is_lowest and box.is_observed) or box.right - box.left > DOOR_WIDEST:
        return box
    below = float(wall.scores[box.cells[0], ground : box.bottom].sum())
    if box.bottom - ground > 2 and below < 2:
        return box
    return dataclasses.replace(
        box, bottom=ground, evidence=box.evidence + max(below, 0), is_door=True
    )


def _strays(wall: Evidence, boxes: list[Box]) -> list[Box]:
    """Openings outside every row, which need much evidence of their own."""
    scores, sizes = wall.scores.copy(), HEIGHTS[:9:2]
    for box in boxes:
        scores[max(box.left - PIER, 0) : box.right + PIER, max(box.bottom - 1, 0) : box.top + 1] = (
            OFF_WALL
        )
    sums, offers = running_sums(scores), []
    for width in PROBE_WIDTHS:
        fits = _spans(sums[width:] - sums[:-width], sizes)
        for left, bottom, size in np.argwhere(fits > STRAY_COST).tolist():
            offers.append(
                (fits[left, bottom, size], left, left + width, bottom, bottom + int(sizes[size]))
            )
    found, taken = [], np.zeros(scores.shape, bool)
    for gain, left, right, bottom, top in sorted(offers, reverse=True):
        if not taken[left:right, bottom:top].any():
            taken[max(left - PIER, 0) : right + PIER, max(bottom - 1, 0) : top + 1] = True
            found.append(Box(left, right, bottom, top, float(gain)))
    return found


def metres(cells: int) -> float:
    return round(cells * CELL, 2)

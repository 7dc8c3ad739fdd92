"""Decides which of the rectangles found on a wall are windows and doors, and which are shadows."""

from __future__ import annotations

import dataclasses
from collections import Counter

import numpy as np

from ..feedback import Feedback
from .elevation import CELL
from .evidence import OFF_WALL, Evidence, running_sums
from .patterns import (
    HEIGHTS,
    PIER,
    PROBE_WIDTHS,
    SERIES,
    Box,
    Interval,
    by_column,
    either,
    find_patterns,
    spans,
)

# In cells:
MARGIN = 4  # around an opening, in which there must be wall
DOOR_HEIGHTS, DOOR_WIDEST = (9, 16), 18
WIDE, WIDEST_PIER = 15, 10

# In the units of the evidence:
STRAY_COST = 14.0  # of an opening outside every row
WALL_COST = 6.0  # of a wall having any openings
CHANCE = 7.0  # what the best column of a blank wall may gather
NO_COLUMN = 14.0  # more for a wall without columns, on a building of several rows
NO_PIER = 6.0  # joins two openings even where other rows have a pier


def find_openings(walls: list[Evidence], feedback: Feedback) -> list[list[Box]]:
    walls, found = find_patterns(walls, feedback)
    found = [_whole(wall, own) for wall, own in zip(walls, found)]
    in_row = Counter((box.bottom, box.top) for own in found for box in own if box.is_observed)
    return [_complete(wall, own, in_row) for wall, own in zip(walls, found)]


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
    for (left, right), own in by_column(boxes).items():
        others = [r for r in rows if not any(b.bottom < r[1] and r[0] < b.top for b in own)]
        fits = [wall.scores[left:right, low:high].sum() for low, high in others]
        lacking = sum(min(float(either(fit)), 0) for fit in fits if fit > OFF_WALL)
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
    most = 2 if box.support else int(wall.is_matched)  # open sides
    return not ((left and right) or (under and over)) and left + right + under + over <= most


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
        fits = spans(sums[width:] - sums[:-width], sizes)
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

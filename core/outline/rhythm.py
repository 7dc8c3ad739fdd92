"""Guesses the party walls under one roof, from the rhythm of its dormers, chimneys and annexes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..geometry.arrays import Floats
from .party_walls import ANNEX
from .relief import View

WIDTHS = np.arange(3.6, 7.6, 0.2)  # m of the houses that share a roof
DEPTHS = (5.5, 14.0)  # m of their main roof; narrower rows are sheds, and deeper ones halls
TOPS = (6.0, 13.0)  # m of their ridge; lower rows are bungalows, and higher ones flats
SLOPE_RUN, FALLS = 1.0, (0.2, 1.8)  # m from a ridge, and the m by which a roof falls over each
BARE = 25  # % of a row has no dormer, which may be as high as the ridge
LEVEL, EVEN = 0.15, 0.7  # m that a ridge rises over that run, along that share: it may step
SHORTEST_SIGN, LONGEST_SIGN = 1.0, 4.0  # m of step; one long jog must not outweigh a rhythm
SIGN_BLUR = 0.3  # m by which the side of a dormer or an annex misses its party wall
ENDS = 2.5  # m at either end of a row, where its own gables pass for signs
NARROWEST, WIDEST = 0.75, 1.3  # of the row's width, for one of its houses
FEWEST_ALONE = 4  # walls, if no neighbour shows that this is a terrace
MARKED = 0.6  # of those walls then have a step in the roofs


@dataclass(frozen=True)
class Scores:
    """A wall gains the root of its metres of step, less that of the average line across the row."""

    uneven: float = 30.0  # times the square of the share by which a house is off the row's width
    unlike: float = 6.0  # the same for the row's width against the neighbours'
    most_unlike: float = 0.3
    alone: float = 0.8  # what the walls must score together, without neighbours
    beside: float = 0.3  # and with them
    gap: float = -0.3  # and for a gap of two or three of the neighbours' widths


SCORES = Scores()


@dataclass(frozen=True, eq=False)
class _Row:
    """The rows of a view that one ridge runs across."""

    view: View
    rows: slice
    ridge: int  # its column


def rhythmic_walls(views: list[View], known: float | None) -> list[shapely.LineString]:
    """The likeliest walls under a long ridge, if any. `known` is the width of the neighbours."""
    if known and known > WIDTHS[-1]:
        return []
    rows = filter(None, map(_row, views))
    return max((_walls(row, known) for row in rows), key=lambda each: each[0], default=(0, []))[1]


def _row(view: View) -> _Row | None:
    top = np.percentile(view.standing[view.is_inside], 95)
    if not TOPS[0] < top < TOPS[1]:
        return None
    main = np.where(view.standing > ANNEX * top, view.standing, 0)
    depths = np.count_nonzero(main, axis=1) * view.cell
    depth = np.median(depths[depths > 0])
    first, last = np.flatnonzero(depths > depth / 2)[[0, -1]]
    own = main[first : last + 1]
    section = np.percentile(own, BARE, axis=0)
    ridge, run = int(section.argmax()), view.cells(SLOPE_RUN)
    slopes = section.take(ridge + run * np.outer([1, -1], [0, 1, 2]), mode="clip")
    falls = -np.diff(slopes, axis=1)
    is_pitched = ((FALLS[0] < falls) & (falls < FALLS[1])).all(axis=1).any()
    is_level = (np.abs(own[run:, ridge] - own[:-run, ridge]) < LEVEL).sum() > EVEN * len(own)
    is_row = DEPTHS[0] < depth < DEPTHS[1] and is_pitched and is_level
    return _Row(view, slice(first, last + 2), ridge) if is_row else None


def _walls(row: _Row, known: float | None) -> tuple[float, list[shapely.LineString]]:
    """The best walls after their score, or none if that is too low."""
    view = row.view
    steps = ndimage.grey_opening(view.steps[row.rows], (1, view.cells(SHORTEST_SIGN)))
    signs = np.minimum(steps.sum(axis=1) * view.cell, LONGEST_SIGN) ** 0.5
    signs = ndimage.gaussian_filter1d(signs, SIGN_BLUR / view.cell)
    middle = signs[view.cells(ENDS) : -view.cells(ENDS)]
    if not len(middle):
        return -np.inf, []
    choices = []
    for width in WIDTHS:
        score, walls = _divide(signs - middle.mean(), width / view.cell)
        unlike = SCORES.unlike * math.log(width / known) ** 2 if known else 0
        choices.append((score - min(unlike, SCORES.most_unlike), walls))
    score, walls = max(choices)
    if known:
        is_likely = score > (SCORES.gap if len(walls) < 3 else SCORES.beside)
    else:  # wings and porches give any long house jogs, so only steps between roofs prove it
        inner = (steps * (view.chords[row.rows] > 0)).sum(axis=1) * view.cell
        is_marked = ndimage.maximum_filter1d(inner, 2 * view.cells(SIGN_BLUR) + 1) > SHORTEST_SIGN
        is_likely = (
            score > SCORES.alone and len(walls) >= FEWEST_ALONE and is_marked[walls].mean() > MARKED
        )
    if not (walls and is_likely):
        return -np.inf, []
    lines = [view.line(chord) for chord in view.chords[row.rows, row.ridge][walls] if chord]
    return score, [line for line in lines if line.length]


def _divide(gains: Floats, width: float) -> tuple[float, list[int]]:
    """The best score of walls about `width` rows apart, and their rows: by dynamic programming."""
    sizes = np.arange(math.ceil(NARROWEST * width), math.ceil(WIDEST * width) + 1)
    prices = SCORES.uneven * (sizes / width - 1) ** 2
    gains = np.append(gains[:-1], 0)
    best, before = np.full(len(gains), -np.inf), np.zeros(len(gains), np.int64)
    best[0] = 0
    for end in range(sizes[0], len(gains)):
        fits = sizes <= end
        totals = best[end - sizes[fits]] - prices[fits]
        best[end], before[end] = totals.max() + gains[end], end - sizes[totals.argmax()]
    walls, at = [], int(before[-1])
    while at and np.isfinite(best[-1]):
        walls.append(at)
        at = int(before[at])
    return float(best[-1]), walls

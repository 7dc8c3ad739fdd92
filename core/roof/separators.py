"""The straight lines that part the most contacts, sought around all of a roof's planes at once.

Each contact votes, in each direction, for the stretch of offsets at which a line would pass
between its two points. In each round every plane takes its best line, and the votes of that
line's contacts are withdrawn.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, lengths

QUARTER_TURNS = np.arange(4) * np.pi / 2
FREE_ANGLES = np.radians(np.arange(0, 360, 10))
FREE_SHARE, FREE_HANDICAP = 0.75, 2.0  # what a direction that no wall has must make up for
SLACK = 0.25  # spacings
MIN_CONTACTS = 2
MAX_LINES = 60  # around one plane
VOTE = 4e6  # votes are whole numbers up to this, so that their sums are exact and ties are ties


@dataclass(frozen=True, eq=False)
class Separators:
    """Lines, by plane and then the longest first."""

    line_of: Ints  # for each contact, or -1
    angles: Floats  # of each line's normal, which points down the step
    is_free: Mask  # whether it follows neither a wall nor the slope


@dataclass(frozen=True, eq=False)
class _Ballot:
    """The lines that may win, by plane, direction and offset, and the votes for them.

    A contact has one vote for each pair of opposite directions. It goes to the lines from `first`
    up to `last`.
    """

    plane: Ints
    direction: Ints
    first: Ints
    last: Ints
    weights: Floats

    def votes(self, contacts: Ints, end: int) -> Floats:
        """What these contacts give to each line before `end`."""
        weights = self.weights.take(contacts, 0).ravel()
        change = np.bincount(self.first.take(contacts, 0).ravel(), weights, end)[:end]
        change -= np.bincount(self.last.take(contacts, 0).ravel(), weights, end)[:end]
        return change.cumsum()


def separators(
    start: Floats, reach: Floats, plane: Ints, axes: Floats, aspects: Floats, spacing: float
) -> Separators:
    """The lines between each contact's `start` on its upper `plane` and the end of its `reach`.

    Both have a row of x and a row of y. The planes are numbered from 0 and come in order. Those
    with many contacts should be the first, as the work then shrinks with each plane that is done.
    A level plane's aspect is the first axis, whose second place then never wins.
    """
    square = 4 * len(axes) + 4
    angles = np.empty((len(aspects), square + len(FREE_ANGLES)))
    angles[:, : square - 4] = (axes[:, None] + QUARTER_TURNS).ravel()
    angles[:, square - 4 : square] = aspects[:, None] + QUARTER_TURNS
    angles[:, square:] = FREE_ANGLES + axes[0]
    pairs, column = _opposites(square)
    ballot = _ballot(start, reach, plane, angles, pairs, SLACK * spacing)
    handicap = np.where(ballot.direction >= square, VOTE * FREE_HANDICAP, 0.0)
    won, rounds = _count(ballot, plane, column, handicap)

    taken = (won >= 0).nonzero()[0]
    keys = plane[taken] * MAX_LINES + rounds[taken]
    is_line = np.bincount(keys) > 0
    line_of, winners = np.full(len(plane), -1), np.empty(np.count_nonzero(is_line), np.int64)
    line_of[taken] = line = is_line.cumsum()[keys] - 1
    winners[line] = won[taken]
    direction = ballot.direction[winners]
    return Separators(line_of, angles[ballot.plane[winners], direction], direction >= square)


@cache
def _opposites(square: int) -> tuple[Ints, Ints]:
    """Two rows of directions that are opposite, and the column of each direction in them.

    So many are square ones, and then come the free ones.
    """
    pairs = np.hstack(
        [
            np.arange(square).reshape(-1, 2, 2).transpose(1, 0, 2).reshape(2, -1),
            square + np.arange(len(FREE_ANGLES)).reshape(2, -1),
        ]
    )
    return pairs, pairs.ravel().argsort() % pairs.shape[1]


def _ballot(
    start: Floats, reach: Floats, plane: Ints, angles: Floats, pairs: Ints, width: float
) -> _Ballot:
    """Offsets count in bins of that width. Only those where some vote begins can be the best."""
    forth = angles.take(pairs[0], 1)
    cos, sin = np.cos(forth).take(plane, 0), np.sin(forth).take(plane, 0)
    near = cos * (start[0] / width)[:, None] + sin * (start[1] / width)[:, None]
    step = cos * reach[0][:, None] + sin * reach[1][:, None]
    is_back, step = step < 0, np.abs(step)
    weights = np.minimum(step / np.maximum(lengths(reach.T), 1e-9)[:, None] + 0.3, 1.0)
    weights[step == 0] = 0
    is_free = pairs[0] >= angles.shape[1] - len(FREE_ANGLES)
    weights = np.rint(weights * np.where(is_free, FREE_SHARE * VOTE, VOTE))

    starts = plane.searchsorted(np.arange(len(angles)))
    low, high = np.minimum.reduceat(near, starts), np.maximum.reduceat(near, starts)
    # Where each contact's vote stands in a table of the planes' directions, all forth and all back.
    place = np.arange(low.size).reshape(low.shape).take(plane, 0) + is_back * low.size
    near = np.abs(near - np.concatenate([low, high]).take(place))
    bins = ((high - low).max(axis=1) + step.max() / width).astype(np.int64) + 5
    ends = bins.repeat(angles.shape[1]).cumsum()
    origins = ends.reshape(angles.shape) - bins[:, None]
    origin = np.concatenate([origins.take(each, 1) for each in pairs]).take(place)
    first = near.astype(np.int64) + origin
    last = (near + step / width).astype(np.int64) + origin + 3

    is_line = np.zeros(ends[-1] + 2, bool)  # one place later, and with a mark at each end
    is_line[1:][first] = is_line[0] = is_line[-1] = True
    marks = is_line.nonzero()[0]
    earlier = np.arange(len(marks) - 1).repeat(marks[1:] - marks[:-1])
    sizes = earlier[ends] - earlier[origins.ravel()]
    owner, direction = np.divmod(np.arange(len(ends)), angles.shape[1])
    return _Ballot(
        owner.repeat(sizes), direction.repeat(sizes), earlier[first], earlier[last], weights
    )


def _count(ballot: _Ballot, plane: Ints, column: Ints, handicap: Floats) -> tuple[Ints, Ints]:
    """The line that takes each contact, or -1, and the round in which it does."""
    won, rounds = np.full(len(plane), -1), np.zeros(len(plane), np.int64)
    starts = ballot.plane.searchsorted(np.arange(plane[-1] + 2))
    sizes, left = starts[1:] - starts[:-1], np.arange(len(plane))
    scores = ballot.votes(left, starts[-1]) - handicap
    for number in range(MAX_LINES):
        own = plane[left]
        count = own[-1] + 1
        scores = scores[: starts[count]]
        tops = np.maximum.reduceat(scores, starts[:count])
        best = (scores == tops.repeat(sizes[:count])).nonzero()[0]
        line = best[best.searchsorted(starts[:count])][own]
        at = left * ballot.first.shape[1] + column[ballot.direction[line]]
        is_hit = (ballot.first.take(at) <= line) & (line < ballot.last.take(at))
        is_hit &= ballot.weights.take(at) > 0
        goes_on = np.bincount(own, is_hit)[own] >= MIN_CONTACTS
        is_hit &= goes_on
        taken, left = left[is_hit], left[goes_on & ~is_hit]
        won[taken], rounds[taken] = line[is_hit], number
        if len(left) < MIN_CONTACTS:
            break
        scores -= ballot.votes(taken, len(scores))
    return won, rounds

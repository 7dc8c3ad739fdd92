"""The straight lines that part the most contacts, sought around all of a roof's planes at once.

Each contact votes, in each direction, for the stretch of offsets at which a line would pass
between its two points. In each round every plane takes its best line, and the votes of that
line's contacts are withdrawn.
"""

from __future__ import annotations

from dataclasses import dataclass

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

    The planes are numbered from 0 and come in order. Those with many contacts should be the first,
    as the work then shrinks with each plane that is done. A level plane's aspect is NaN.
    """
    # Where there is no slope the first axis stands twice, and its second place never wins.
    aspects = np.where(np.isnan(aspects), axes[0], aspects)
    square = np.column_stack([np.tile(axes, (len(aspects), 1)), aspects])[:, :, None]
    square = (square + QUARTER_TURNS).reshape(len(aspects), -1)
    angles = np.hstack([square, np.tile(FREE_ANGLES + axes[0], (len(aspects), 1))])
    is_free = np.arange(angles.shape[1]) >= square.shape[1]
    pairs = _opposites(square.shape[1])
    ballot = _ballot(start, reach, plane, angles, pairs, SLACK * spacing)
    column = np.empty(len(is_free), np.int64)
    column[pairs] = np.arange(pairs.shape[1])
    handicap = VOTE * FREE_HANDICAP * is_free[ballot.direction]
    won, rounds = _count(ballot, plane, column, handicap)

    taken = np.flatnonzero(won >= 0)
    _, first, line = np.unique(plane[taken] * MAX_LINES + rounds[taken], True, True)
    line_of, winners = np.full(len(plane), -1), won[taken[first]]
    line_of[taken] = line
    direction = ballot.direction[winners]
    return Separators(line_of, angles[ballot.plane[winners], direction], is_free[direction])


def _opposites(square: int) -> Ints:
    """Two rows of directions that are opposite, of so many square ones and then the free ones."""
    return np.hstack(
        [
            np.arange(square).reshape(-1, 2, 2).transpose(1, 0, 2).reshape(2, -1),
            square + np.arange(len(FREE_ANGLES)).reshape(2, -1),
        ]
    )


def _ballot(
    start: Floats, reach: Floats, plane: Ints, angles: Floats, pairs: Ints, width: float
) -> _Ballot:
    """Offsets count in bins of that width. Only those where some vote begins can be the best."""
    cos, sin = (turn(angles[:, pairs[0]]).take(plane, 0) for turn in (np.cos, np.sin))
    near = cos * (start[:, :1] / width) + sin * (start[:, 1:] / width)
    step = cos * reach[:, :1] + sin * reach[:, 1:]
    is_back, step = step < 0, np.abs(step)
    weights = np.minimum(step / np.maximum(lengths(reach), 1e-9)[:, None] + 0.3, 1) * (step > 0)
    is_free = pairs[0] >= angles.shape[1] - len(FREE_ANGLES)
    weights = np.rint(weights * np.where(is_free, FREE_SHARE * VOTE, VOTE))

    starts = plane.searchsorted(np.arange(len(angles)))
    low, high = np.minimum.reduceat(near, starts), np.maximum.reduceat(near, starts)
    near = np.where(is_back, high.take(plane, 0) - near, near - low.take(plane, 0))
    bins = ((high - low).max(axis=1) + step.max() / width).astype(np.int64) + 5
    ends = bins.repeat(angles.shape[1]).cumsum()
    origins = ends.reshape(angles.shape) - bins[:, None]
    origin = np.where(is_back, *(origins[:, each].take(plane, 0) for each in pairs[::-1]))
    first = near.astype(np.int64) + origin
    last = (near + step / width).astype(np.int64) + origin + 3

    is_line = np.zeros(ends[-1], bool)
    is_line[first] = True
    lines = np.flatnonzero(is_line)
    earlier = np.arange(len(lines) + 1).repeat(np.diff(np.concatenate([[-1], lines, ends[-1:]])))
    owner = np.arange(len(ends)).repeat(earlier[ends] - earlier[origins.ravel()])
    return _Ballot(*np.divmod(owner, angles.shape[1]), earlier[first], earlier[last], weights)


def _count(ballot: _Ballot, plane: Ints, column: Ints, handicap: Floats) -> tuple[Ints, Ints]:
    """The line that takes each contact, or -1, and the round in which it does."""
    won, rounds = np.full(len(plane), -1), np.zeros(len(plane), np.int64)
    starts = ballot.plane.searchsorted(np.arange(plane[-1] + 2))
    sizes, left = np.diff(starts), np.arange(len(plane))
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

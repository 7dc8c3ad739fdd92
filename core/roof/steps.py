"""Straight lines along the height steps of a roof.

A contact is a point on an upper plane beside a point on a lower one. The step passes between the
two, so the best line is the one that separates the most contacts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, cross2, lengths, ranges
from ..geometry.neighbourhoods import in_boxes
from .planes import Planes, heights
from .sample import Sample
from .separators import MIN_CONTACTS, separators
from .symmetry import LEVEL_GRADIENT

MAX_SHADOW = 2.0  # spacings; the upper roof is seen to its edge, the lower may lie in shadow
MIN_WALL_POINTS = 3
NEAR = 6.0  # spacings around a plane's contacts, in which the points of its walls lie
CLEAR = 0.2  # m from both roofs, for a point to be on the wall between them


@dataclass(frozen=True, eq=False)
class Runs:
    """Stretches of lines along which points follow one another closely."""

    members: Ints  # the points, by line and along it
    run: Ints  # of each of those
    first: Ints  # point of each run
    last: Ints

    @classmethod
    def of(cls, line: Ints, stations: Floats, gap: float) -> Runs:
        """Those of at least MIN_CONTACTS points. A point whose line is -1 is in none.

        >>> Runs.of(np.zeros(3, int), np.array([5.0, 1.0, 0.0]), 2).members.tolist()
        [2, 1]
        """
        order = np.lexsort([stations, line])
        line, stations = line[order], stations[order]
        is_cut = np.ones(len(order) + 1, bool)
        is_cut[1:-1] = (line[1:] != line[:-1]) | (stations[1:] - stations[:-1] > gap)
        cuts = is_cut.nonzero()[0]
        is_kept = (cuts[1:] - cuts[:-1] >= MIN_CONTACTS) & (line[cuts[:-1]] >= 0)
        starts, ends = cuts[:-1][is_kept], cuts[1:][is_kept]
        run, at = ranges(starts, ends)
        return cls(order[at], run, order[starts], order[ends - 1])

    def medians(self, *values: Floats) -> Floats:
        """Of each run, over values that are each given for all the members."""
        return _medians(np.concatenate([self.run] * len(values)), np.concatenate(values))


@dataclass(frozen=True, eq=False)
class _Lines:
    across: Floats  # the unit normal, down the step
    offset: Floats  # along that
    span: Floats  # the stations of both ends

    @property
    def ends(self) -> Floats:
        along = self.across[:, None, ::-1] * [-1, 1]
        return self.span[:, :, None] * along + (self.offset[:, None] * self.across)[:, None]


def step_lines(
    planes: Planes, sample: Sample, upper: Ints, lower: Ints, axes: Floats
) -> tuple[Floats, Ints, Ints]:
    """The ends of each line, the plane above it, and the plane that is most often below it."""
    labels, spacing = planes.labels, sample.spacing
    counts = np.bincount(labels[upper], None, len(planes))
    busiest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= MIN_CONTACTS)]
    if not len(busiest):
        return np.zeros((0, 2, 2)), upper[:0], lower[:0]
    order = np.lexsort([labels[upper], -counts[labels[upper]]])[: counts[busiest].sum()]
    upper, lower = upper[order], lower[order]
    rank = np.arange(len(busiest)).repeat(counts[busiest])
    start, foot = sample.xyz.take(upper, 0)[:, :2], sample.xyz.take(lower, 0)
    reach = foot[:, :2] - start
    reach *= np.minimum(1, MAX_SHADOW * spacing / np.maximum(lengths(reach), 1e-9))[:, None]
    a, b, _ = planes.coefficients[busiest].T
    aspects = np.where(np.hypot(a, b) > LEVEL_GRADIENT, np.arctan2(b, a), np.nan)
    found = separators(start, reach, rank, axes, aspects, spacing)
    if not len(found.angles):
        return np.zeros((0, 2, 2)), upper[:0], lower[:0]

    middles = start + reach / 2
    angles = _fitted(found.angles, found.is_free, found.line_of, middles)[found.line_of]
    across = np.column_stack([np.cos(angles), np.sin(angles)])
    stations = cross2(across, middles)
    runs = Runs.of(found.line_of, stations, 6 * spacing + 1)
    high, low, far = (
        np.einsum("nk,nk->n", across, xy)[runs.members] for xy in (start, reach, foot[:, :2])
    )
    span = np.column_stack([stations[runs.first] - spacing / 2, stations[runs.last] + spacing / 2])
    # The median of both sides leaves the fewest points on the wrong one.
    lines = _Lines(across[runs.first], runs.medians(high, high + low), span)
    width = spacing + (runs.medians(far - high) if planes.is_rounded else np.zeros(len(span)))
    above = labels[upper[runs.first]]
    _onto_walls(
        lines,
        width,
        _boxes(start, rank, NEAR * spacing)[rank[runs.first]],
        sample.xyz[planes.on_wall | (labels < 0)],
        planes.coefficients[above],
        runs.medians(foot[runs.members, 2]),
    )
    order = above.argsort(kind="stable")
    below = _commonest(runs.run, labels[lower[runs.members]])
    return lines.ends[order], above[order], below[order]


def _fitted(angles: Floats, is_free: Mask, line_of: Ints, middles: Floats) -> Floats:
    """The angles, with each free line turned to fit its contacts, unless that takes it far."""
    if not is_free.any():
        return angles
    line, xy = line_of[line_of >= 0], middles[line_of >= 0]
    x, y = (each - (np.bincount(line, each) / np.bincount(line))[line] for each in xy.T)
    along = np.arctan2(np.bincount(line, 2 * x * y), np.bincount(line, x * x - y * y)) / 2
    turn = (along - angles) % np.pi - np.pi / 2
    return np.where(is_free & (np.cos(turn) > 0.95), angles + turn, angles)


def _boxes(xy: Floats, group: Ints, margin: float) -> Floats:
    """The lowest and the highest corner around each group. The groups come in order."""
    starts = group.searchsorted(np.arange(group[-1] + 1))
    low, high = np.minimum.reduceat(xy, starts), np.maximum.reduceat(xy, starts)
    return np.hstack([low - margin, high + margin])


def _onto_walls(
    lines: _Lines, width: Floats, boxes: Floats, loose: Floats, above: Floats, foot: Floats
) -> None:
    """Points on the wall of a step place it better than the edge of the roof above does."""
    if len(loose) < MIN_WALL_POINTS:
        return
    ends, margin = lines.ends, np.abs(width)[:, None]
    low = np.maximum(boxes[:, :2], ends.min(axis=1) - margin)
    high = np.minimum(boxes[:, 2:], ends.max(axis=1) + margin)
    line, point = in_boxes(loose, low, high)
    xyz, across = loose.take(point, 0), lines.across.take(line, 0)
    offsets, stations = np.einsum("nk,nk->n", across, xyz[:, :2]), cross2(across, xyz)
    is_on = np.abs(offsets - lines.offset[line]) < width[line]
    is_on &= (lines.span[line, 0] < stations) & (stations < lines.span[line, 1])
    is_on &= (foot[line] + CLEAR < xyz[:, 2]) & (xyz[:, 2] < heights(above[line], xyz) - CLEAR)
    is_walled = np.bincount(line, is_on, len(width)) >= MIN_WALL_POINTS
    is_on &= is_walled[line]
    lines.offset[is_walled] = _medians(line[is_on], offsets[is_on])


def _medians(group: Ints, values: Floats) -> Floats:
    """The median of each group that has values."""
    ordered, counts = values[np.lexsort([values, group])], np.bincount(group)
    counts = counts[counts > 0]
    starts = counts.cumsum() - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def _commonest(group: Ints, values: Ints) -> Ints:
    """The lowest of each group's most frequent values."""
    keys, counts = np.unique(group << 32 | values, return_counts=True)
    group, values = np.divmod(keys[np.lexsort([-counts, keys >> 32])], 1 << 32)
    return values[np.diff(group, prepend=-1) > 0]

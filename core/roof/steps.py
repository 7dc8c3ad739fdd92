"""Straight lines along the height steps of a roof.

A contact is a point on an upper plane beside a point on a lower one. The step passes between the
two, so the best line is the one that separates the most contacts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, lengths, medians, ranges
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


@dataclass(frozen=True, eq=False)
class Steps:
    """Lines along steps, by the plane above them."""

    ends: Floats
    above: Ints
    line: Ints  # of each contact that one of them separates
    beneath: Ints  # the lower plane of each of those

    @classmethod
    def none(cls) -> Steps:
        return cls(np.zeros((0, 2, 2)), *np.zeros((3, 0), np.int64))

    def below(self) -> Ints:
        """The plane that is most often below each line: of several, the lowest number."""
        keys, counts = np.unique(self.line << 32 | self.beneath, return_counts=True)
        line, beneath = np.divmod(keys[np.lexsort([-counts, keys >> 32])], 1 << 32)
        return beneath[np.diff(line, prepend=-1) > 0]


@dataclass(frozen=True, eq=False)
class Lines:
    """Stretches of straight lines in plan."""

    cos: Floats  # of the normal, which at a step points down it
    sin: Floats
    offset: Floats  # along that
    start: Floats  # the stations of the ends
    end: Floats

    def ends(self) -> Floats:
        x, y = self.offset * self.cos, self.offset * self.sin
        ends = [(x - at * self.sin, y + at * self.cos) for at in (self.start, self.end)]
        return np.array(ends).transpose(2, 0, 1)


def step_lines(planes: Planes, sample: Sample, upper: Ints, lower: Ints, axes: Floats) -> Steps:
    """The lines that separate these pairs of points."""
    if len(upper) < MIN_CONTACTS:
        return Steps.none()
    labels, spacing = planes.labels, sample.spacing
    counts = np.bincount(labels[upper])
    busiest = (-counts).argsort(kind="stable")[: np.count_nonzero(counts >= MIN_CONTACTS)]
    if not len(busiest):
        return Steps.none()
    rank = np.arange(len(busiest)).repeat(counts[busiest])
    order = np.lexsort([labels[upper], -counts[labels[upper]]])[: len(rank)]
    upper, lower = upper[order], lower[order]
    start, foot = sample.xyz.take(upper, 0).T[:2].copy(), sample.xyz.take(lower, 0).T.copy()
    reach = foot[:2] - start
    reach *= np.minimum(1.0, MAX_SHADOW * spacing / np.maximum(lengths(reach.T), 1e-9))
    a, b, _ = planes.coefficients.take(busiest, 0).T
    aspects = np.where(np.hypot(a, b) > LEVEL_GRADIENT, np.arctan2(b, a), axes[0])
    found = separators(start, reach, rank, axes, aspects, spacing)
    if not len(found.angles):
        return Steps.none()

    middles = start + reach / 2
    angles = _fitted(found.angles, found.is_free, found.line_of, middles)
    cos, sin = np.cos(angles)[found.line_of], np.sin(angles)[found.line_of]
    stations = cos * middles[1] - sin * middles[0]
    runs = Runs.of(found.line_of, stations, 6 * spacing + 1)
    if not len(runs.first):
        return Steps.none()
    high, low = ((cos * xy[0] + sin * xy[1])[runs.members] for xy in (start, reach))
    lines = Lines(
        cos[runs.first],
        sin[runs.first],
        # The median of both sides leaves the fewest points on the wrong one.
        medians(np.concatenate([runs.run, runs.run]), np.concatenate([high, high + low])),
        stations[runs.first] - spacing / 2,
        stations[runs.last] + spacing / 2,
    )
    above = labels[upper[runs.first]]
    loose = sample.xyz.compress(planes.on_wall | (labels < 0), 0)
    if len(loose) >= MIN_WALL_POINTS:
        width = np.full(len(above), spacing)
        if planes.is_rounded:
            width += medians(runs.run, (cos * foot[0] + sin * foot[1])[runs.members] - high)
        _onto_walls(
            lines,
            width,
            _boxes(start, rank, NEAR * spacing).take(rank[runs.first], 1),
            loose,
            planes.coefficients.take(above, 0),
            medians(runs.run, foot[2][runs.members]),
        )
    order = above.argsort(kind="stable")
    line, beneath = order.argsort()[runs.run], labels[lower[runs.members]]
    return Steps(lines.ends().take(order, 0), above[order], line, beneath)


def _fitted(angles: Floats, is_free: Mask, line_of: Ints, middles: Floats) -> Floats:
    """The angles, with each free line turned to fit its contacts, unless that takes it far."""
    if not np.count_nonzero(is_free):
        return angles
    line, xy = line_of[line_of >= 0], middles.compress(line_of >= 0, 1)
    x, y = (each - (np.bincount(line, each) / np.bincount(line))[line] for each in xy)
    along = np.arctan2(np.bincount(line, 2 * x * y), np.bincount(line, x * x - y * y)) / 2
    turn = (along - angles) % np.pi - np.pi / 2
    return np.where(is_free & (np.cos(turn) > 0.95), angles + turn, angles)


def _boxes(xy: Floats, group: Ints, margin: float) -> Floats:
    """Rows of the west, south, east and north of each group. The groups come in order."""
    starts = group.searchsorted(np.arange(group[-1] + 1))
    low, high = np.minimum.reduceat(xy, starts, 1), np.maximum.reduceat(xy, starts, 1)
    return np.concatenate([low - margin, high + margin])


def _onto_walls(
    lines: Lines, width: Floats, boxes: Floats, loose: Floats, above: Floats, foot: Floats
) -> None:
    """Points on the wall of a step place it better than the edge of the roof above does."""
    (start, end), margin = lines.ends().transpose(1, 2, 0), np.abs(width)
    low = np.maximum(boxes[:2], np.minimum(start, end) - margin)
    high = np.minimum(boxes[2:], np.maximum(start, end) + margin)
    line, point = in_boxes(loose, low.T, high.T)
    xyz, cos, sin = loose.take(point, 0), lines.cos[line], lines.sin[line]
    x, y, z = xyz.T
    offsets, stations = cos * x + sin * y, cos * y - sin * x
    is_on = np.abs(offsets - lines.offset[line]) < width[line]
    is_on &= (lines.start[line] < stations) & (stations < lines.end[line])
    is_on &= (foot[line] + CLEAR < z) & (z < heights(above.take(line, 0), xyz) - CLEAR)
    is_walled = np.bincount(line[is_on], None, len(width)) >= MIN_WALL_POINTS
    if np.count_nonzero(is_walled):
        is_on &= is_walled[line]
        lines.offset[is_walled] = medians(line[is_on], offsets[is_on])

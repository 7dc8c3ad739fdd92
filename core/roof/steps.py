"""Straight lines along the height steps of a roof.

A contact is a point on an upper plane beside a point on a lower one. The step passes between the
two, so the best line is the one that separates the most contacts.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..geometry.arrays import Floats, Ints, groups, lengths, percentile
from .planes import Planes, heights
from .sample import Sample
from .symmetry import LEVEL_GRADIENT

QUARTER_TURNS = np.arange(4) * np.pi / 2
FREE_ANGLES = np.radians(np.arange(0, 360, 10))
FREE_SHARE, FREE_HANDICAP = 0.75, 2.0  # what a direction that no wall has must make up for
MAX_SHADOW = 2.0  # spacings; the upper roof is seen to its edge, the lower may lie in shadow
SLACK = 0.25  # spacings
MIN_CONTACTS = 2
MIN_WALL_POINTS = 3
MAX_LINES = 60  # around one plane


def runs(stations: Floats, gap: float) -> list[Ints]:
    """The positions of the values, ascending, in groups that are `gap` apart.

    >>> [run.tolist() for run in runs(np.array([5.0, 0.0, 1.0]), 2)]
    [[1, 2], [0]]
    """
    order = stations.argsort(kind="stable")
    ordered = stations[order]
    cuts = [0, *((ordered[1:] - ordered[:-1] > gap).nonzero()[0] + 1).tolist(), len(order)]
    return [order[start:end] for start, end in zip(cuts, cuts[1:])]


def step_lines(
    planes: Planes, sample: Sample, upper: Ints, lower: Ints, axes: Floats
) -> Iterator[tuple[Floats, Ints]]:
    """The ends of each line, and the contacts that it separates."""
    xy, spacing = sample.xyz[:, :2], sample.spacing
    loose = sample.xyz[planes.on_wall | (planes.labels < 0)]
    x, y = loose[:, 0].copy(), loose[:, 1].copy()
    for label, own in groups(planes.labels[upper]).items():
        if len(own) < MIN_CONTACTS:
            continue
        plane = planes.coefficients[label]
        start = xy[upper[own]]
        reach = xy[lower[own]] - start
        reach *= np.minimum(1, MAX_SHADOW * spacing / np.maximum(lengths(reach), 1e-9))[:, None]
        low, high = start.min(axis=0) - 6 * spacing, start.max(axis=0) + 6 * spacing
        near = loose[(x > low[0]) & (x < high[0]) & (y > low[1]) & (y < high[1])]
        directions = axes
        if np.hypot(*plane[:2]) > LEVEL_GRADIENT:
            directions = np.append(axes, np.arctan2(plane[1], plane[0]))
        for across, members in _separators(start, reach, directions, spacing):
            along = np.array([-across[1], across[0]])
            middles = start[members] + reach[members] / 2
            stations = middles @ along
            span = np.array([stations.min() - spacing / 2, stations.max() + spacing / 2])
            offset = _between(start[members] @ across, (start + reach)[members] @ across)
            foot = percentile(sample.xyz[lower[own[members]], 2], 50)
            width = spacing
            if planes.is_rounded:
                width += percentile((xy[lower[own[members]]] - start[members]) @ across, 50)
            offset = _on_wall(offset, across, span, near, plane, foot, width)
            yield span[:, None] * along + offset * across, own[members]


def _separators(
    start: Floats, reach: Floats, axes: Floats, spacing: float
) -> Iterator[tuple[Floats, Ints]]:
    """The normal of each line, pointing down the step, and its contacts; the longest first."""
    angles = np.append((axes[:, None] + QUARTER_TURNS).ravel(), FREE_ANGLES + axes[0])
    is_free = np.arange(len(angles)) >= 4 * len(axes)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    near, step = (start - start.mean(axis=0)) @ normals.T, reach @ normals.T
    weights = np.clip(step / np.maximum(lengths(reach), 1e-9)[:, None] + 0.3, 0, 1) * (step > 0)
    width = SLACK * spacing
    near -= near.min(axis=0)
    first = (near / width).astype(np.int64)
    last = ((near + np.maximum(step, 0)) / width).astype(np.int64) + 3
    bins = int(last.max()) + 1
    first, last = (at + np.arange(len(angles)) * bins for at in (first, last))

    size = bins * len(angles)

    def votes(among: Ints) -> Floats:
        own = weights.take(among, 0).ravel()
        opening, closing = (
            np.bincount(at.take(among, 0).ravel(), own, size) for at in (first, last)
        )
        return (opening - closing).cumsum().reshape(-1, bins)

    left = np.arange(len(start))
    scores = votes(left)
    for _ in range(MAX_LINES):
        if len(left) < MIN_CONTACTS:
            return
        tops = scores.max(axis=1)
        best = np.where(is_free, FREE_SHARE * tops - FREE_HANDICAP, tops).round(6).argmax()
        at = best * bins + scores[best].round(6).argmax()
        hit = (first[left, best] <= at) & (at < last[left, best]) & (weights[left, best] > 0)
        if hit.sum() < MIN_CONTACTS:
            return
        members, left, across = left[hit], left[~hit], normals[best]
        scores = scores - votes(members)
        middles = start[members] + reach[members] / 2
        if is_free[best]:
            fitted = np.linalg.eigh(np.cov(middles.T))[1][:, 0]
            across = fitted * np.sign(fitted @ across) if abs(fitted @ across) > 0.95 else across
        for run in runs(middles @ [-across[1], across[0]], 6 * spacing + 1):
            if len(run) >= MIN_CONTACTS:
                yield across, members[run]


def _between(upper: Floats, lower: Floats) -> float:
    """The offset that leaves the fewest points on the wrong side."""
    ordered = np.sort(np.concatenate([upper, lower]))
    return float(ordered[len(upper) - 1 : len(upper) + 1].mean())


def _on_wall(
    offset: float,
    across: Floats,
    span: Floats,
    loose: Floats,
    plane: Floats,
    foot: float,
    width: float,
) -> float:
    """Points on the wall of a step place it better than the edge of the roof above does."""
    if len(loose) < MIN_WALL_POINTS:
        return offset
    near = loose[np.abs(loose[:, :2] @ across - offset) < width]
    stations = near[:, :2] @ [-across[1], across[0]]
    near = near[(span[0] < stations) & (stations < span[1])]
    near = near[(foot + 0.2 < near[:, 2]) & (near[:, 2] < heights(plane, near) - 0.2)]
    return percentile(near[:, :2] @ across, 50) if len(near) >= MIN_WALL_POINTS else offset

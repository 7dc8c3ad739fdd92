"""Makes the lines of a roof long enough to cut its footprint."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, Places
from ..geometry.axes import boundary_segments
from .cells import GRID

SAME_WALL = 0.15  # m
SAME_LINE = 0.2  # m; a line this near to an earlier one adds only a sliver
PAIRS = 50_000  # of lines and segments that are tried at once


def extend(lines: Floats, is_exact: Mask, outline: shapely.Polygon, margin: float) -> Floats:
    """Lengthen each line by the margin, and then on to the next line or wall that it meets.

    Lines that nearly coincide become one, which is an exact one if there is one among them.
    """
    if not len(lines):
        return lines
    own, walls = _Segments.of(lines), _Segments.of(boundary_segments(outline))
    _put_in_line(own, (~is_exact).nonzero()[0], walls, margin)
    size, along = own.sizes(), own.directions()
    own = _Segments(own.start - along * margin, own.end + along * margin)
    own, along = _merge(own, along, np.lexsort([-size, ~is_exact]), is_exact)

    tips, rays = np.concatenate(own), np.concatenate([-along, along])
    inside = shapely.contains_xy(outline, tips.real, tips.imag).nonzero()[0]
    if len(inside):
        barriers = _Segments(*map(np.concatenate, zip(own, walls)))
        tips[inside] += rays[inside] * _to_barrier(tips[inside], rays[inside], barriers)
    return _xy(tips).reshape(2, -1, 2).transpose(1, 0, 2)


class _Segments(NamedTuple):
    """Their ends as x + iy, which makes a point one number and a left turn a product with i."""

    start: Places
    end: Places

    @classmethod
    def of(cls, ends: Floats) -> _Segments:
        return cls(*(ends[..., 0] + 1j * ends[..., 1]).T)

    def sizes(self) -> Floats:
        spans = self.end - self.start
        return np.sqrt(_dot(spans, spans))

    def directions(self) -> Places:
        spans, sizes = self.end - self.start, self.sizes()
        return spans.real / sizes + 1j * (spans.imag / sizes)

    def stations(self, at: Ints, origins: Places, directions: Places) -> list[Floats]:
        """How far along a line for each of these segments its start lies, and its end."""
        return [_dot(ends[at] - origins, directions) for ends in self]


def _dot(one: Places, other: Places) -> Floats:
    return one.real * other.real + one.imag * other.imag


def _xy(points: Places) -> Floats:
    return np.ascontiguousarray(points).view(float).reshape(-1, 2)


def _pairs(
    origins: Places,
    directions: Places,
    segments: _Segments,
    test: Callable[[Floats, Floats], Mask],
) -> tuple[Ints, Ints]:
    """Each endless line, in order, with the segments whose ends' offsets from it pass the test."""
    left = directions * 1j
    across, own = _xy(left), _dot(left, origins)[:, None]
    start, end, count = _xy(segments.start).T, _xy(segments.end).T, len(segments.start)
    found = []
    for first in range(0, len(origins), step := PAIRS // count + 1):
        rows, offsets = across[first : first + step], own[first : first + step]
        is_passed = test(rows.dot(start) - offsets, rows.dot(end) - offsets)
        found.append(is_passed.ravel().nonzero()[0] + first * count)
    return np.divmod(np.concatenate(found), count)


def _within(limit: Floats | float) -> Callable[[Floats, Floats], Mask]:
    return lambda start, end: np.maximum(np.abs(start), np.abs(end)) < limit


def _to_barrier(tips: Places, rays: Places, barriers: _Segments) -> Floats:
    """How far each ray must go to cross the first barrier in its way, or 0 if there is none."""
    ray, barrier = _pairs(tips, rays, barriers, lambda start, end: start * end <= 0)
    start = barriers.start[barrier]
    across = (barriers.end[barrier] - start) * 1j
    turn = _dot(rays[ray], across)
    turn[np.abs(turn) < 1e-9] = np.nan
    distance = _dot(start - tips[ray], across) / turn
    ahead = (distance > 0).nonzero()[0]
    ahead = ahead[(-distance[ahead]).argsort()]  # the nearest comes last, and stays
    found = np.zeros(len(tips))
    found[ray[ahead]] = distance[ahead] + 0.01
    return found


def _put_in_line(lines: _Segments, movable: Ints, walls: _Segments, reach: float) -> None:
    """Move each of these lines that all but carries on an outer wall onto that wall's line."""
    if not len(movable):
        return
    size, own = walls.sizes(), _Segments(lines.start[movable], lines.end[movable])
    along = walls.directions()
    wall, line = _pairs(walls.start, along, own, _within(SAME_WALL))
    if not len(wall):
        return
    origins, along, size = walls.start[wall], along[wall], size[wall]
    start, end = own.stations(line, origins, along)
    fits = np.abs(_dot((own.end - own.start)[line], along * 1j)) < 0.1 * np.abs(end - start)
    fits &= (np.maximum(start, end) > -reach) & (np.minimum(start, end) < size + reach)
    at = fits.nonzero()[0]
    at = at[np.lexsort([-wall[at], size[at]])]  # the longest comes last, and stays
    lines.start[movable[line[at]]] = (origins + start * along)[at]
    lines.end[movable[line[at]]] = (origins + end * along)[at]


def _merge(
    lines: _Segments, along: Places, order: Ints, is_exact: Mask
) -> tuple[_Segments, Places]:
    """The lines and their directions, after each in that order has taken in those along it."""
    # An intersection line must stay where it is, or its planes would not meet on it.
    limits = np.where(is_exact, 10 * GRID, SAME_LINE)
    host, guest = _pairs(lines.start, along, lines, _within(limits))
    start, end = lines.stations(guest, lines.start[host], along[host])
    low, high = np.minimum(start, end), np.maximum(start, end)
    at = ((high > 0) & (low < lines.sizes()[host])).nonzero()[0]
    bounds = host[at].searchsorted(np.arange(len(order) + 1)).tolist()
    offers = list(zip(guest[at].tolist(), low[at].tolist(), high[at].tolist()))
    taken: set[int] = set()
    kept, lows, highs = [], [], []
    for line in order.tolist():
        if line not in taken:
            own = [each for each in offers[bounds[line] : bounds[line + 1]] if each[0] not in taken]
            guests, starts, ends = zip(*own)
            taken.update(guests)
            kept.append(line)
            lows.append(min(starts))
            highs.append(max(ends))
    origins, along = lines.start.take(kept), along.take(kept)
    return _Segments(origins + along * lows, origins + along * highs), along

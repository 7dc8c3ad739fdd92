"""A ring or an open line as dense samples, with quick fits to any stretch of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, lengths
from ..geometry.neighbourhoods import tree_of
from .corners import corners

MAX_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Trail:
    """A ring starts at its sharpest corner, and repeats it at the end."""

    xy: Floats
    breaks: Ints  # the samples at which one wall may end and the next begin
    is_ring: bool
    grain: float  # the length of the edge that a typical metre of the line lay on

    @classmethod
    def along(cls, line: shapely.LineString, tolerance: float, may_step: bool) -> Trail:
        """`may_step` lets a straight run break anywhere, so that it can become a staircase."""
        edges = np.sort(lengths(np.diff(shapely.get_coordinates(line), axis=0)))
        grain = float(edges[edges.cumsum().searchsorted(line.length / 2)])
        step = max(min(tolerance, 1.0) / 5, line.length / MAX_SAMPLES)
        xy = shapely.get_coordinates(shapely.segmentize(shapely.LineString(line.coords), step))
        xy = xy[np.append(True, lengths(np.diff(xy, axis=0)) > 1e-6)]
        # Douglas-Peucker keeps every vertex that might matter; k-cosine adds the rounded corners.
        likely = shapely.get_coordinates(shapely.simplify(line, step / 2, preserve_topology=False))
        sharpest = likely[:0]
        if line.is_closed:
            stations = np.linspace(
                0, line.length, max(round(line.length / step), 8), endpoint=False
            )
            travelled = np.append(0, lengths(np.diff(xy, axis=0)).cumsum())
            even = np.column_stack([np.interp(stations, travelled, column) for column in xy.T])
            sharpest = even[corners(even)]
        breaks = tree_of(xy).query(np.vstack([sharpest, likely, xy[:1]]))[1]
        if line.is_closed:
            first, count = breaks[0], len(xy) - 1
            xy, breaks = xy[(np.arange(count + 1) + first) % count], (breaks - first) % count
        if may_step:
            breaks = np.append(breaks, np.arange(0, len(xy), max(round(tolerance / 2 / step), 1)))
        return cls(xy, np.unique([0, *breaks, len(xy) - 1]), line.is_closed, grain)

    @cached_property
    def middles(self) -> Floats:
        return (self.xy[1:] + self.xy[:-1]) / 2

    @cached_property
    def steps(self) -> Floats:
        return lengths(np.diff(self.xy, axis=0))

    def running_sums(self, weights: Floats) -> Floats:
        """The sums of `moments` up to each break."""
        terms = moments(self.middles - self.xy[0]) * (weights * self.steps)
        return np.column_stack([np.zeros(len(terms)), terms.cumsum(axis=1)])[:, self.breaks]


def moments(xy: Floats) -> Floats:
    """The terms whose sums give the best line and circle, in rows."""
    x, y = xy.T
    r = x * x + y * y
    return np.array([np.ones(len(x)), x, y, x * x, y * y, x * y, x * r, y * r, r * r])


def scatter(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """The second moments xx, yy and xy about the centre."""
    weight, x, y, xx, yy, xy = sums[:6]
    return xx - x * x / weight, yy - y * y / weight, xy - x * y / weight


def circles(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre and radius of the algebraic best circle, and its sum of squared distances."""
    xx, yy, xy = scatter(sums)
    total = sums[3] + sums[4]
    x, y, r = sums[1] / sums[0], sums[2] / sums[0], total / sums[0]
    xr, yr, rr = sums[6] - x * total, sums[7] - y * total, sums[8] - r * total
    determinant = np.maximum(xx * yy - xy * xy, 1e-9)
    a, b = (xr * yy - yr * xy) / determinant, (yr * xx - xr * xy) / determinant
    squared = np.maximum(r - a * x - b * y + (a * a + b * b) / 4, 1e-9)
    return np.array([a, b]) / 2, np.sqrt(squared), np.abs(rr - a * xr - b * yr) / (4 * squared)

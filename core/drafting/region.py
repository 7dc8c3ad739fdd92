"""All that the edges of one change pass over."""

from __future__ import annotations

import math
import operator
from functools import cached_property
from itertools import chain, combinations

import numpy as np
import shapely

from ..roof.plan import Plan, Point, offset_from
from .changes import Change
from .edges import array_of

CLEARANCE = 0.03  # m between a vertex and an edge that is not its own

Quad = tuple[Point, Point, Point, Point]


class Region:
    """One convex piece for each edge. Its box spares most of the exact tests."""

    def __init__(self, plan: Plan, change: Change) -> None:
        xy, places = plan.xy, change.places
        self._quads = [
            (xy[u], xy[v], places.get(v) or xy[v], places.get(u) or xy[u])
            for u, v, _, _ in change.old
        ]
        x, y = zip(*chain.from_iterable(self._quads))
        self.west, self.south, self.east, self.north = min(x), min(y), max(x), max(y)

    @cached_property
    def pieces(self) -> np.ndarray:
        return shapely.convex_hull(shapely.linestrings(array_of(self._quads)))

    def meets(self, other: Region) -> bool:
        return (
            self.west <= other.east
            and other.west <= self.east
            and self.south <= other.north
            and other.south <= self.north
            and bool(shapely.intersects(self.pieces[:, None], other.pieces).any())
        )

    def is_near(self, points: set[Point]) -> bool:
        """Whether some of the points lie within `CLEARANCE`."""
        return any(
            _is_near_hull((x, y), quad)
            for x, y in points
            if self.west - CLEARANCE <= x <= self.east + CLEARANCE
            and self.south - CLEARANCE <= y <= self.north + CLEARANCE
            for quad in self._quads
        )


def _is_near_hull(point: Point, corners: Quad) -> bool:
    """Whether a point lies in the convex hull of the corners, or within `CLEARANCE` of it."""
    (x, y), (xs, ys) = point, zip(*corners)
    if max(min(xs) - x, x - max(xs), min(ys) - y, y - max(ys)) > CLEARANCE:
        return False
    bearings = sorted(math.atan2(cy - y, cx - x) for cx, cy in corners)
    widest = max(map(operator.sub, [*bearings[1:], bearings[0] + math.tau], bearings))
    is_surrounded = widest < math.pi
    return is_surrounded or any(
        offset_from(point, *side) <= CLEARANCE for side in combinations(corners, 2)
    )

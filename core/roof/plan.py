"""The roof seen from above: a planar graph whose faces carry plane numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints
from .cells import OUTSIDE, Cells

Point = tuple[float, float]
STRAIGHT = 5e-4  # m; a vertex nearer than this to the line through its neighbours is no bend
PINCH = 0.003  # m between a vertex and an edge, which rounding could close


def pinches(vertices: list[int], edges: Ints, xy: Floats) -> list[tuple[int, int, int]]:
    """Each of the vertices that all but lies on an edge, with the ends of that edge."""
    points, ends = xy.take(vertices, 0), xy.take(edges, 0)
    boxes = points[:, None] + [[-PINCH], [PINCH]]  # a diagonal spans each
    lines = shapely.linestrings(np.concatenate([boxes, ends]))
    near, edge = shapely.STRtree(lines[len(points) :]).query(lines[: len(points)])
    places = xy.tolist()
    found = zip(map(vertices.__getitem__, near.tolist()), edges.take(edge, 0).tolist())
    return [
        (w, u, v)
        for w, (u, v) in found
        if w != u and w != v and offset_from(places[w], places[u], places[v]) <= PINCH
    ]


def foot_on(point: Point, start: Point, end: Point) -> Point:
    """The point of a segment that is nearest to a point."""
    (ux, uy), (vx, vy), (wx, wy) = start, end, point
    dx, dy = vx - ux, vy - uy
    share = ((wx - ux) * dx + (wy - uy) * dy) / (dx * dx + dy * dy or 1)
    share = 0 if share < 0 else 1 if share > 1 else share
    return ux + share * dx, uy + share * dy


def offset_from(point: Point, start: Point, end: Point) -> float:
    """The distance of a point from a segment."""
    return math.dist(point, foot_on(point, start, end))


@dataclass(eq=False)
class Plan:
    xy: list[Point]
    corners: set[int]  # the footprint's own vertices, which never move
    left: dict[int, dict[int, int]]  # left[u][v] is the label on the left of the edge from u to v

    @classmethod
    def of_outline(cls, outline: shapely.Polygon) -> Plan:
        """One face, labelled 0. The outline's shell runs anticlockwise, and its holes clockwise."""
        plan = cls([], set(), {})
        for ring in shapely.get_rings(outline):
            first = len(plan.xy)
            plan.xy += ring.coords[:-1]
            for u in range(first, len(plan.xy)):
                plan.link(u, u + 1 if u + 1 < len(plan.xy) else first, 0, OUTSIDE)
        plan.corners.update(plan.left)
        return plan

    @classmethod
    def dissolve(cls, cells: Cells, labels: Ints) -> Plan:
        """The boundaries between cells that differ in label."""
        plan = cls(list(zip(*cells.xy.T.tolist())), set(cells.is_corner.nonzero()[0].tolist()), {})
        sides = np.append(labels, OUTSIDE)[np.array([cells.left, cells.right])]
        at = (sides[0] != sides[1]).nonzero()[0]
        for (u, v), left, right in zip(cells.edges.take(at, 0).tolist(), *sides[:, at].tolist()):
            plan.link(u, v, left, right)
        plan.straighten()
        return plan._compacted()

    def _compacted(self) -> Plan:
        """Without the vertices that have no edge. The others keep their order."""
        number = {u: at for at, u in enumerate(sorted(self.left))}
        return Plan(
            [self.xy[u] for u in number],
            {at for u, at in number.items() if u in self.corners},
            {number[u]: {number[v]: k for v, k in out.items()} for u, out in self.left.items()},
        )

    def link(self, u: int, v: int, left: int, right: int) -> None:
        """Add an edge, unless it would have the same label on both sides."""
        if left != right:
            self.left.setdefault(u, {})[v] = left
            self.left.setdefault(v, {})[u] = right

    def unlink(self, u: int, v: int) -> tuple[int, int]:
        """Remove an edge, and return the labels that were on its left and right."""
        labels = self.left[u].pop(v), self.left[v].pop(u)
        for end in (u, v):
            if not self.left[end]:
                del self.left[end]
        return labels

    def split(self, u: int, v: int, share: float) -> int:
        """Put a new vertex on an edge, that share of the way from `u` to `v`."""
        (ux, uy), (vx, vy) = self.xy[u], self.xy[v]
        self.xy.append((ux + share * (vx - ux), uy + share * (vy - uy)))
        new, labels = len(self.xy) - 1, self.unlink(u, v)
        self.link(u, new, *labels)
        self.link(new, v, *labels)
        return new

    def edges(self) -> list[tuple[int, int, int, int]]:
        """Each edge once: its ends, and the labels on its left and right."""
        return [
            (u, v, label, self.left[v][u])
            for u, onward in self.left.items()
            for v, label in onward.items()
            if u < v
        ]

    def places(self) -> Floats:
        """`xy` as an array."""
        return np.fromiter(chain.from_iterable(self.xy), float).reshape(-1, 2)

    def length(self, u: int, v: int) -> float:
        return math.dist(self.xy[u], self.xy[v])

    def bearing(self, u: int, v: int) -> float:
        (ux, uy), (vx, vy) = self.xy[u], self.xy[v]
        return math.atan2(vy - uy, vx - ux)

    def fan(self, u: int) -> list[int]:
        """The neighbours of a vertex, anticlockwise."""
        return sorted(self.left[u], key=lambda v: self.bearing(u, v))

    def foot(self, w: int, u: int, v: int) -> Point:
        """The point of the edge between `u` and `v` that is nearest to `w`."""
        return foot_on(self.xy[w], self.xy[u], self.xy[v])

    def offset(self, w: int, u: int, v: int) -> float:
        return offset_from(self.xy[w], self.xy[u], self.xy[v])

    def on_outline(self, u: int) -> bool:
        return OUTSIDE in self.left[u].values()

    def straighten(self) -> None:
        """Remove the vertices that are neither a junction, a corner nor a bend."""
        for w in list(self.left):
            if w not in self.corners and len(self.left.get(w, ())) == 2:
                u, v = self.left[w]
                needless = self.on_outline(w) or self.offset(w, u, v) < STRAIGHT
                if needless and v not in self.left[u]:
                    self.unlink(w, v)
                    self.link(u, v, *self.unlink(u, w))

    def rings(self) -> Iterator[tuple[int, list[int]]]:
        """Each boundary with the label on its left. No label may occur twice at a vertex."""
        onward = {(u, label): v for u, out in self.left.items() for v, label in out.items()}
        while onward:
            (start, label), at = onward.popitem()
            ring = [start]
            while at != start:
                ring.append(at)
                at = onward.pop((at, label))
            yield label, ring

    def area(self, ring: list[int]) -> float:
        """Positive for an anticlockwise ring."""
        twice, (x0, y0) = 0.0, self.xy[ring[0]]
        for u in ring[1:] + ring[:1]:
            x1, y1 = self.xy[u]
            twice += x0 * y1 - x1 * y0
            x0, y0 = x1, y1
        return twice / 2

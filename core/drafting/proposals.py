"""The changes that a draughtsperson would try at an edge."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..roof.cells import OUTSIDE
from ..roof.plan import Plan, Point
from .changes import Change, is_straight

Line = tuple[float, float, float]  # ax + by + c = 0, with a² + b² = 1
GLANCING = 0.15  # the sine of the sharpest angle at which two lines give a corner
SQUARE = math.radians(0.5)
SAME_PLACE = 0.01  # m


@dataclass(frozen=True, eq=False)
class Proposer:
    plan: Plan
    planes: list[list[float]]  # by label
    axes: list[float]
    reach: float  # m that a corner may move

    def changes(self, u: int, v: int) -> Iterator[Change]:
        plan = self.plan
        if u in plan.corners and v in plan.corners:
            return
        if plan.length(u, v) < self.reach:
            yield from self._contractions(u, v)
            yield from self._slides(u, v)
            yield from self._slides(v, u)
        else:
            for gone, kept in ((u, v), (v, u)):
                if len(plan.left[gone]) == 2 and not self._is_tied(gone):
                    yield Change.of(plan, dict.fromkeys((u, v), plan.xy[kept]), (gone, kept))
            if not self._is_tied(u) and not self._is_tied(v):
                yield from self._merged_at(u, v, self._crossings(u, v))
        if not self._is_wall(u, v):
            for line in self._true_lines(u, v):
                if places := self._onto(line, [u, v]):
                    yield Change.of(plan, places)

    def _is_wall(self, u: int, v: int) -> bool:
        """Whether an edge is part of the outline, which must stay."""
        return OUTSIDE in (self.plan.left[u][v], self.plan.left[v][u])

    def _is_tied(self, u: int) -> bool:
        return self.plan.on_outline(u)

    def _may_leave(self, gone: int, kept: int) -> bool:
        """Whether a vertex may go to its neighbour's place."""
        return gone not in self.plan.corners and (
            self._is_wall(gone, kept) or not self._is_tied(gone)
        )

    def _contractions(self, u: int, v: int) -> Iterator[Change]:
        """The edge shrinks to one of its ends, or to where the lines at its ends cross."""
        plan, places = self.plan, []
        may_leave = self._may_leave(u, v), self._may_leave(v, u)
        places += [plan.xy[end] for end, may in zip((v, u), may_leave) if may]
        if all(may_leave):
            (ux, uy), (vx, vy) = plan.xy[u], plan.xy[v]
            places.append(((ux + vx) / 2, (uy + vy) / 2))
        if places and not {u, v} & plan.corners and not self._is_wall(u, v):
            places += self._crossings(u, v)
        yield from self._merged_at(u, v, places)

    def _merged_at(self, u: int, v: int, places: list[Point]) -> Iterator[Change]:
        merged = (v, u) if u in self.plan.corners else (u, v)
        for at, place in enumerate(places):
            if all(math.dist(place, other) > SAME_PLACE for other in places[:at]):
                yield Change.of(self.plan, {u: place, v: place}, merged)

    def _crossings(self, u: int, v: int) -> list[Point]:
        pairs = itertools.product(self._rails(u, (v,)), self._rails(v, (u,)))
        places = filter(None, itertools.starmap(crossing, pairs))
        return [
            place
            for place in places
            if math.dist(place, self.plan.foot_of(place, u, v)) < self.reach
        ]

    def _slides(self, b: int, c: int) -> Iterator[Change]:
        """A line that ends at `b` moves sideways to end at `c`, so the jog between them goes."""
        plan = self.plan
        if not self._may_leave(b, c):
            return
        for a in plan.left[b]:
            if a != c and not self._is_wall(a, b) and not self._fold(a, b, 0.1):
                line = through(plan.xy[c], plan.bearing(a, b))
                if places := self._onto(line, self._run(b, a)):
                    places[b] = places[c] = plan.xy[c]
                    if len(places) > 2:
                        yield Change.of(plan, places, (b, c))

    def _run(self, start: int, u: int) -> list[int]:
        """The vertices from `u` on that lie in one straight line from `start`."""
        plan, run = self.plan, [u]
        while True:
            onward = (
                w for w in plan.left[u] if is_straight(plan.xy[start], plan.xy[u], plan.xy[w])
            )
            if (w := next(onward, None)) is None or self._is_wall(u, w):
                return run
            start, u = u, w
            run.append(u)

    def _true_lines(self, u: int, v: int) -> Iterator[Line]:
        """Where an edge should perhaps lie: on the fold of its planes, or square to the walls."""
        if self._fold(u, v, SAME_PLACE):
            return
        if fold := self._fold(u, v, self.reach):
            yield fold
        plan = self.plan
        bearing = plan.bearing(u, v)
        turns = ((bearing - axis + math.pi / 4) % (math.pi / 2) - math.pi / 4 for axis in self.axes)
        if abs(turn := min(turns, key=abs)) > SQUARE:
            (ux, uy), (vx, vy) = plan.xy[u], plan.xy[v]
            for pivot in ((ux, uy), (vx, vy), ((ux + vx) / 2, (uy + vy) / 2)):
                yield through(pivot, bearing - turn)

    def _fold(self, u: int, v: int, within: float) -> Line | None:
        """The line on which an edge's planes meet, if both its ends are that near to it."""
        left, right = self.plan.left[u][v], self.plan.left[v][u]
        if OUTSIDE in (left, right):
            return None
        one, other = self.planes[left], self.planes[right]
        a, b, c = one[0] - other[0], one[1] - other[1], one[2] - other[2]
        size = math.hypot(a, b)
        for x, y in (self.plan.xy[u], self.plan.xy[v]):
            if abs(a * x + b * y + c) >= within * size:
                return None
        return a / size, b / size, c / size

    def _rails(self, u: int, besides: tuple[int, ...] | list[int]) -> list[Line]:
        """The lines along which a vertex may slide."""
        plan = self.plan
        if self._is_tied(u):
            ends = [v for v in plan.left[u] if self._is_wall(u, v)][:1]
        else:
            ends = [v for v in plan.left[u] if v not in besides]
        return [through(plan.xy[u], plan.bearing(u, v)) for v in ends]

    def _onto(self, line: Line, vertices: list[int]) -> dict[int, Point]:
        """The vertices slid onto a line, but for those that are pinned; none if that is too far."""
        places = {}
        for u in vertices:
            if u not in self.plan.corners:
                was = self.plan.xy[u]
                offers = [crossing(line, rail) for rail in self._rails(u, vertices)]
                near = [each for each in offers if each and math.dist(each, was) < self.reach]
                if not near and (self._is_tied(u) or abs(off(line, was)) > self.reach):
                    return {}
                places[u] = min(near or [foot(line, was)], key=lambda each: math.dist(each, was))
        return places


def through(point: Point, bearing: float) -> Line:
    a, b = -math.sin(bearing), math.cos(bearing)
    return a, b, -a * point[0] - b * point[1]


def off(line: Line, point: Point) -> float:
    return line[0] * point[0] + line[1] * point[1] + line[2]


def foot(line: Line, point: Point) -> Point:
    distance = off(line, point)
    return point[0] - distance * line[0], point[1] - distance * line[1]


def crossing(one: Line, other: Line) -> Point | None:
    (a, b, c), (d, e, f) = one, other
    turn = a * e - b * d
    return ((b * f - c * e) / turn, (c * d - a * f) / turn) if abs(turn) > GLANCING else None

"""The changes that a draughtsperson would try at an edge."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..roof.cells import OUTSIDE
from ..roof.plan import Plan, Point
from .changes import Proposal, is_straight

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
    _tracks: dict[int, dict[int, Line]] = field(default_factory=dict)  # while the plan stays

    def around(self, edges: list[tuple[int, int]]) -> list[Proposal]:
        """All that could be tried at these edges."""
        self._tracks.clear()
        return [each for u, v in edges for each in self._at(u, v)]

    def _at(self, u: int, v: int) -> Iterator[Proposal]:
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
                    yield Proposal(dict.fromkeys((u, v), plan.xy[kept]), (gone, kept))
            if not self._is_tied(u) and not self._is_tied(v):
                yield from self._merged_at(u, v, self._crossings(u, v))
        if not self._is_wall(u, v):
            for line in self._true_lines(u, v):
                if places := self._onto(line, [u, v]):
                    yield Proposal(places)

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

    def _contractions(self, u: int, v: int) -> Iterator[Proposal]:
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

    def _merged_at(self, u: int, v: int, places: list[Point]) -> Iterator[Proposal]:
        merged = (v, u) if u in self.plan.corners else (u, v)
        for at, place in enumerate(places):
            for other in places[:at]:
                if math.dist(place, other) <= SAME_PLACE:
                    break
            else:
                yield Proposal({u: place, v: place}, merged)

    def _crossings(self, u: int, v: int) -> list[Point]:
        pairs = itertools.product(self._rails(u, (v,)), self._rails(v, (u,)))
        places = filter(None, itertools.starmap(crossing, pairs))
        return [
            place
            for place in places
            if math.dist(place, self.plan.foot_of(place, u, v)) < self.reach
        ]

    def _slides(self, b: int, c: int) -> Iterator[Proposal]:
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
                        yield Proposal(places, (b, c))

    def _run(self, start: int, u: int) -> list[int]:
        """The vertices from `u` on that lie in one straight line from `start`."""
        xy, run = self.plan.xy, [u]
        while True:
            for w in self.plan.left[u]:
                if w != start and is_straight(xy[start], xy[u], xy[w]):
                    break
            else:
                return run
            if self._is_wall(u, w):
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
        """The lines along which a vertex may slide: its wall, or else its edges."""
        if (tracks := self._tracks.get(u)) is None:
            plan = self.plan
            walls = [v for v in plan.left[u] if self._is_wall(u, v)]
            ends = {OUTSIDE: walls[0]} if walls else {v: v for v in plan.left[u]}
            tracks = {key: through(plan.xy[u], plan.bearing(u, v)) for key, v in ends.items()}
            self._tracks[u] = tracks
        return [line for v, line in tracks.items() if v not in besides]

    def _onto(self, line: Line, vertices: list[int]) -> dict[int, Point]:
        """The vertices slid onto a line, but for those that are pinned; none if that is too far."""
        places = {}
        for u in vertices:
            if u not in self.plan.corners:
                was, nearest, least = self.plan.xy[u], None, self.reach
                for rail in self._rails(u, vertices):
                    if (offer := crossing(line, rail)) and (gap := math.dist(offer, was)) < least:
                        nearest, least = offer, gap
                if not nearest and (self._is_tied(u) or abs(off(line, was)) > self.reach):
                    return {}
                places[u] = nearest or foot(line, was)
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

"""The changes that a draughtsperson would try at an edge."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from ..roof.cells import OUTSIDE
from ..roof.plan import Plan, Point, offset_from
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

    def around(self, edges: list[tuple[int, int]]) -> list[Proposal]:
        """All that could be tried at these edges."""
        state = _PlanState(self)
        return [each for u, v in edges for each in state.at(u, v)]


class _PlanState:
    """A plan for as long as it stays as it is, so that what is found of a vertex is found once."""

    def __init__(self, proposer: Proposer) -> None:
        self.plan, self.planes = proposer.plan, proposer.planes
        self.axes, self.reach = proposer.axes, proposer.reach
        left = self.plan.left
        outer = [(u, v) for u in left for v, label in left[u].items() if label == OUTSIDE]
        self._walls = {*outer, *((v, u) for u, v in outer)}  # the outline, which must stay
        self._tied = {u for u, _ in outer}
        self._rails: dict[int, list[tuple[int, Line]]] = {}
        self._runs: dict[int, list[tuple[float, list[int]]]] = {}

    def at(self, u: int, v: int) -> list[Proposal]:
        plan, found = self.plan, []
        if u in plan.corners and v in plan.corners:
            return []
        if plan.length(u, v) < self.reach:
            found = self._contractions(u, v) + self._slides(u, v) + self._slides(v, u)
        else:
            for gone, kept in ((u, v), (v, u)):
                if len(plan.left[gone]) == 2 and gone not in self._tied:
                    found.append(Proposal(dict.fromkeys((u, v), plan.xy[kept]), (gone, kept)))
            if u not in self._tied and v not in self._tied:
                found += self._merged_at(u, v, self._crossings(u, v))
        if (u, v) not in self._walls:
            for line in self._true_lines(u, v):
                if places := self._onto(line, [u, v]):
                    found.append(Proposal(places))
        return found

    def _may_leave(self, gone: int, kept: int) -> bool:
        """Whether a vertex may go to its neighbour's place."""
        return gone not in self.plan.corners and (
            gone not in self._tied or (gone, kept) in self._walls
        )

    def _contractions(self, u: int, v: int) -> list[Proposal]:
        """The edge shrinks to one of its ends, or to where the lines at its ends cross."""
        plan = self.plan
        places = [plan.xy[kept] for gone, kept in ((u, v), (v, u)) if self._may_leave(gone, kept)]
        if len(places) == 2:
            (ux, uy), (vx, vy) = places
            places.append(((ux + vx) / 2, (uy + vy) / 2))
        if places and plan.corners.isdisjoint((u, v)) and (u, v) not in self._walls:
            places += self._crossings(u, v)
        return self._merged_at(u, v, places)

    def _merged_at(self, u: int, v: int, places: list[Point]) -> list[Proposal]:
        merged, found = (v, u) if u in self.plan.corners else (u, v), []
        for at, place in enumerate(places):
            for other in places[:at]:
                if math.dist(place, other) <= SAME_PLACE:
                    break
            else:
                found.append(Proposal({u: place, v: place}, merged))
        return found

    def _crossings(self, u: int, v: int) -> list[Point]:
        start, end = self.plan.xy[u], self.plan.xy[v]
        pairs = itertools.product(self._rails_of(u), self._rails_of(v))
        places = [crossing(one, other) for (a, one), (b, other) in pairs if a != v and b != u]
        return [each for each in places if each and offset_from(each, start, end) < self.reach]

    def _slides(self, b: int, c: int) -> list[Proposal]:
        """A line that ends at `b` moves sideways to end at `c`, so the jog between them goes."""
        found, target = [], self.plan.xy[c]
        for bearing, run in self._runs_from(b) if self._may_leave(b, c) else ():
            if run[0] != c and (places := self._onto(through(target, bearing), run)):
                places[b] = places[c] = target
                if len(places) > 2:
                    found.append(Proposal(places, (b, c)))
        return found

    def _runs_from(self, b: int) -> list[tuple[float, list[int]]]:
        """The bearing and the other vertices of each straight step that ends at a vertex."""
        if b not in self._runs:
            self._runs[b] = [
                (self.plan.bearing(a, b), self._run(b, a))
                for a in self.plan.left[b]
                if (a, b) not in self._walls and not self._fold(a, b, 0.1)
            ]
        return self._runs[b]

    def _run(self, start: int, u: int) -> list[int]:
        """The vertices from `u` on that lie in one straight line from `start`."""
        xy, run = self.plan.xy, [u]
        while True:
            for w in self.plan.left[u]:
                if w != start and is_straight(xy[start], xy[u], xy[w]):
                    break
            else:
                return run
            if (u, w) in self._walls:
                return run
            start, u = u, w
            run.append(u)

    def _true_lines(self, u: int, v: int) -> list[Line]:
        """Where an inner edge should perhaps lie: on its planes' fold, or square to the walls."""
        fold = self._fold(u, v, self.reach)
        if fold and self._fold(u, v, SAME_PLACE):
            return []
        lines, bearing = [fold] if fold else [], self.plan.bearing(u, v)
        turns = [(bearing - axis + math.pi / 4) % (math.pi / 2) - math.pi / 4 for axis in self.axes]
        if abs(turn := min(turns, key=abs)) > SQUARE:
            (ux, uy), (vx, vy) = self.plan.xy[u], self.plan.xy[v]
            for pivot in ((ux, uy), (vx, vy), ((ux + vx) / 2, (uy + vy) / 2)):
                lines.append(through(pivot, bearing - turn))
        return lines

    def _fold(self, u: int, v: int, within: float) -> Line | None:
        """The line on which an inner edge's planes meet, if both its ends are that near to it."""
        one, other = self.planes[self.plan.left[u][v]], self.planes[self.plan.left[v][u]]
        a, b, c = one[0] - other[0], one[1] - other[1], one[2] - other[2]
        size = math.hypot(a, b)
        for x, y in (self.plan.xy[u], self.plan.xy[v]):
            if abs(a * x + b * y + c) >= within * size:
                return None
        return a / size, b / size, c / size

    def _rails_of(self, u: int) -> list[tuple[int, Line]]:
        """The lines along which a vertex may slide: its wall, or else its edges with their ends."""
        if u not in self._rails:
            plan = self.plan
            walls = [v for v in plan.left[u] if (u, v) in self._walls] if u in self._tied else []
            ends = [(OUTSIDE, walls[0])] if walls else zip(plan.left[u], plan.left[u])
            self._rails[u] = [(key, through(plan.xy[u], plan.bearing(u, v))) for key, v in ends]
        return self._rails[u]

    def _onto(self, line: Line, vertices: list[int]) -> dict[int, Point]:
        """The vertices slid onto a line, but for those that are pinned; none if that is too far."""
        places = {}
        for u in vertices:
            if u not in self.plan.corners:
                was, nearest, least = self.plan.xy[u], None, self.reach
                for v, rail in self._rails_of(u):
                    offer = v not in vertices and crossing(line, rail)
                    if offer and (gap := math.dist(offer, was)) < least:
                        nearest, least = offer, gap
                if not nearest and (u in self._tied or abs(off(line, was)) > self.reach):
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

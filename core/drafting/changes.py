"""A small change to a plan: some vertices move, and two may become one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..roof.plan import Plan, Point

STRAIGHT_ON = 0.02  # the sine of a turn that is no corner

Edge = tuple[int, int, int, int]  # its ends, and the labels on its left and right


class Proposal(NamedTuple):
    places: dict[int, Point]  # where each vertex goes
    merged: tuple[int, int] | None = None  # one of them that goes, and the one that takes its edges


@dataclass(frozen=True, eq=False)
class Change:
    places: dict[int, Point]  # where each vertex goes
    old: list[Edge]  # all the edges at those vertices
    new: list[Edge]  # what is left of them

    @classmethod
    def of(
        cls, plan: Plan, places: dict[int, Point], merged: tuple[int, int] | None = None
    ) -> Change:
        """`merged` are a vertex that goes and the one that takes its edges. Both have a place."""
        left = plan.left
        old = [
            (u, v, label, left[v][u])
            for u in places
            for v, label in left[u].items()
            if u < v or v not in places
        ]
        if merged is None:
            return cls(places, old, old)
        others = [edge for edge in old if edge[0] not in merged and edge[1] not in merged]
        return cls(places, old, others + Joiner(plan).edges(places, merged))

    def apply(self, plan: Plan) -> dict[int, Point]:
        """Change the plan, and return the places that `undo` needs."""
        before = {u: plan.xy[u] for u in self.places}
        _replace(plan, self.old, self.new, self.places)
        return before

    def undo(self, plan: Plan, before: dict[int, Point]) -> None:
        _replace(plan, self.new, self.old, before)


def _replace(plan: Plan, old: list[Edge], new: list[Edge], places: dict[int, Point]) -> None:
    for u, v, _, _ in old:
        plan.unlink(u, v)
    for edge in new:
        plan.link(*edge)
    for u, place in places.items():
        plan.xy[u] = place


class Joiner:
    """Tells the edges of two vertices that become one, for as long as the plan stays as it is."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[tuple[int, int], list[Edge]] = {}

    def edges(self, places: dict[int, Point], merged: tuple[int, int]) -> list[Edge]:
        """If only two are left, and they run straight on, they become one too."""
        if (spokes := self._known.get(merged)) is None:
            spokes = self._known[merged] = self._spokes(merged)
        plan = self._plan
        if len(spokes) == 2 and merged[1] not in plan.corners:
            (kept, u, _, _), (_, v, left, right) = spokes
            before, after = places.get(u) or plan.xy[u], places.get(v) or plan.xy[v]
            if v not in plan.left[u] and is_straight(before, places[kept], after):
                return [(u, v, left, right)]
        return spokes

    def _spokes(self, pair: tuple[int, int]) -> list[Edge]:
        labels = self._plan.left
        spokes: dict[int, Edge] = {}
        for u in pair:
            for v, left in labels[u].items():
                if v not in pair:
                    right = labels[v][u]
                    if v in spokes:  # a triangle closes, and its two sides become one
                        was = spokes.pop(v)
                        left, right = (left, was[3]) if right == was[2] else (was[2], right)
                    if left != right:
                        spokes[v] = pair[1], v, left, right
        return list(spokes.values())


def is_straight(before: Point, at: Point, after: Point) -> bool:
    """Whether a line goes on at a point without turning."""
    ax, ay, bx, by = at[0] - before[0], at[1] - before[1], after[0] - at[0], after[1] - at[1]
    return abs(ax * by - ay * bx) < STRAIGHT_ON * (ax * bx + ay * by)

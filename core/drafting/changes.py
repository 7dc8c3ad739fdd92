"""A small change to a plan: some vertices move, and two may become one."""

from __future__ import annotations

from dataclasses import dataclass

from ..roof.plan import Plan, Point

STRAIGHT_ON = 0.02  # the sine of a turn that is no corner

Edge = tuple[int, int, int, int]  # its ends, and the labels on its left and right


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
        return cls(places, old, _joined(plan, places, old, *merged) if merged else old)

    def apply(self, plan: Plan) -> dict[int, Point]:
        """Change the plan, and return the places that `undo` needs."""
        before = {u: plan.xy[u] for u in self.places}
        _replace(plan, self.old, self.new, self.places)
        return before

    def undo(self, plan: Plan, before: dict[int, Point]) -> None:
        _replace(plan, self.new, self.old, before)


def _replace(plan: Plan, old: list[Edge], new: list[Edge], places: dict[int, Point]) -> None:
    for u, v, *_ in old:
        plan.unlink(u, v)
    for edge in new:
        plan.link(*edge)
    for u, place in places.items():
        plan.xy[u] = place


def _joined(
    plan: Plan, places: dict[int, Point], old: list[Edge], gone: int, kept: int
) -> list[Edge]:
    pair = gone, kept
    others = [edge for edge in old if edge[0] not in pair and edge[1] not in pair]
    spokes: dict[int, tuple[int, int]] = {}
    for u in pair:
        for v, left in plan.left[u].items():
            if v not in pair:
                right = plan.left[v][u]
                if v in spokes:  # a triangle closes, and its two sides become one
                    was = spokes.pop(v)
                    left, right = (left, was[1]) if right == was[0] else (was[0], right)
                if left != right:
                    spokes[v] = left, right
    if len(spokes) == 2 and kept not in plan.corners:
        u, v = spokes
        ends = (places.get(end) or plan.xy[end] for end in (u, kept, v))
        if v not in plan.left[u] and is_straight(*ends):
            return [*others, (u, v, *spokes[v])]
    return others + [(kept, v, *labels) for v, labels in spokes.items()]


def is_straight(before: Point, at: Point, after: Point) -> bool:
    """Whether a line goes on at a point without turning."""
    ax, ay, bx, by = at[0] - before[0], at[1] - before[1], after[0] - at[0], after[1] - at[1]
    return abs(ax * by - ay * bx) < STRAIGHT_ON * (ax * bx + ay * by)

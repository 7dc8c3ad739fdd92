"""Raises a plan whose faces have an underside as well as a top into a closed solid."""

from __future__ import annotations

import itertools

from ..geometry.arrays import Floats
from ..model import LOD3, Solid, SurfaceType
from ..roof.cells import OUTSIDE
from ..roof.extrude import Face, Ring, assemble, plan_faces
from ..roof.mend import Levels, mend, merged_levels
from ..roof.plan import Plan

GROUND = 0  # the number of the floor's plane

Span = tuple[int, int]  # the planes under and over a face of the plan


def raise_shell(plan: Plan, spans: list[Span], coefficients: Floats) -> Solid:
    """The plan's labels count in `spans`."""
    mend(plan, coefficients[[top for _, top in spans]], coefficients[GROUND, 2])
    shell = _Shell(plan, dict(enumerate(spans)), coefficients.tolist())
    shell.split_at_crossings()
    return assemble(plan, shell.caps(), shell.walls(), LOD3)


class _Shell:
    def __init__(self, plan: Plan, spans: dict[int, Span], planes: list[list[float]]) -> None:
        self.plan, self.spans, self.planes = plan, spans, planes
        self.levels = {u: self._levels(u) for u in plan.left}

    def _levels(self, u: int) -> Levels:
        x, y = self.plan.xy[u]
        near = {k for label in self.plan.left[u].values() for k in self.spans.get(label, ())}
        return merged_levels(
            {k: self.planes[k][0] * x + self.planes[k][1] * y + self.planes[k][2] for k in near}
        )

    def split_at_crossings(self) -> None:
        """Afterwards the planes on either side of an edge keep their order along it."""
        for u, v, left, right in self.plan.edges():
            shares = set()
            for one, other in itertools.product(*(self.spans.get(k, ()) for k in (left, right))):
                at_u, at_v = (self.levels[w][one] - self.levels[w][other] for w in (u, v))
                if at_u * at_v < 0:
                    shares.add(round(at_u / (at_u - at_v), 7))
            done = 0.0
            for share in sorted(shares):
                u, done = self.plan.split(u, v, (share - done) / (1 - done)), share
                self.levels[u] = self._levels(u)

    def caps(self) -> list[Face]:
        faces = []
        for end in (0, 1):
            plan = Plan(self.plan.xy, set(), {})
            for u, v, *labels in self.plan.edges():
                left, right = (OUTSIDE if k == OUTSIDE else self.spans[k][end] for k in labels)
                plan.link(u, v, left, right)
            for plane, rings in plan_faces(plan):
                if plane != OUTSIDE:
                    under = SurfaceType.GROUND if plane == GROUND else SurfaceType.CEILING
                    wound = [ring if end else ring[::-1] for ring in rings]
                    raised = [[(u, self.levels[u][plane]) for u in ring] for ring in wound]
                    faces.append((SurfaceType.ROOF if end else under, raised))
        return faces

    def walls(self) -> list[dict[tuple[int, int], Ring]]:
        """What each face shows past its neighbour; then what it shows under an eave besides."""
        stacks = {u: sorted(set(at.values())) for u, at in self.levels.items()}
        tiers: list[dict[tuple[int, int], Ring]] = [{}, {}]
        for u, onward in self.plan.left.items():
            for v, label in onward.items():
                for tier, (low, high) in zip(tiers, self._bare(u, v, label)):
                    up, down = (
                        [
                            (w, z)
                            for z in stacks[w]
                            if self.levels[w][low] <= z <= self.levels[w][high]
                        ]
                        for w in (v, u)
                    )
                    tier[u, v] = up + down[::-1]
        return tiers

    def _bare(self, u: int, v: int, label: int) -> list[Span]:
        def height(plane: int) -> float:
            return self.levels[u][plane] + self.levels[v][plane]

        if label == OUTSIDE:
            return []
        (low, high), other = self.spans[label], self.spans.get(self.plan.left[v][u])
        pieces = [(low, high)]
        if other:
            pieces = [
                (max(low, other[1], key=height), high),
                (low, min(high, other[0], key=height)),
            ]
        return [(a, b) for a, b in pieces if height(a) < height(b)]

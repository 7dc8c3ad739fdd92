"""Finishes a roof plan as a whole: each edge is paid for, and the points say what it may cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask, Places
from ..geometry.axes import off_square
from ..quality.folds import LEVEL_GRADIENT, SMALLEST_STEP
from ..roof.cells import OUTSIDE
from ..roof.evidence import RoofEvidence
from ..roof.mend import is_manifold
from ..roof.partition import HEADROOM, HOUSE_SPACING, MIN_WALL, point_costs
from ..roof.plan import Plan
from ..roof.planes import slope_cosines
from ..roof.weld import are_folds
from .edges import Edges
from .proposals import Proposer
from .search import improve
from .sweeps import Moves, Sweeper

EDGE = 0.15  # what one edge costs on a house, in the partition's m² of roof times m of error
# In such edges. A step counts twice, since it has an upper and a lower edge.
SHORT, SHORT_EDGE = 0.6, 2.0  # m, and the surcharge under that: a draughtsperson makes it a corner
SKEW, SKEW_LENGTH = 1.5, 0.5  # for a step that follows no wall and no slope, and for each m of it
FULL_SKEW = np.radians(6)
STRAIN = 3.0  # for each m of height that welding must close at a fold
CROSSING = 2.0  # for a step whose planes cross, since it is cut in two there
BARRED = 1000.0  # for a corner above the points or below the floor

# A point on the wrong side of a step counts this many times its distance from it. Later changes
# may take the step further away without passing the point again.
WRONG_SIDE = 3.0
SMALL = 2.0  # m²; so small a face could be whittled away like that, so its points count in full
REACH = 1.5  # m, plus a spacing, that a corner may move
WELD = 0.25  # m from the line on which two planes meet, within which an edge is their fold


def finish(
    plan: Plan, coefficients: Floats, evidence: RoofEvidence, coarseness: float, feedback: Feedback
) -> None:
    """Redraw the lines inside the outline, in place."""
    if len(plan.left) > len(plan.corners):
        reach = REACH + evidence.sample.spacing
        proposer = Proposer(plan, coefficients.tolist(), evidence.axes.tolist(), reach)
        is_small = _areas(plan, len(coefficients)) < SMALL
        improve(proposer, RoofPrices(evidence, coefficients, is_small, coarseness), feedback)


def _areas(plan: Plan, count: int) -> Floats:
    """What each plane covers."""
    areas = [0.0] * (count + 1)  # the last is the outside
    for u, onward in plan.left.items():
        x, y = plan.xy[u]
        for v, label in onward.items():
            areas[label] += (x * plan.xy[v][1] - y * plan.xy[v][0]) / 2
    return np.array(areas[:-1])


@dataclass(frozen=True, eq=False)
class RoofPrices:
    """The `Prices` of a roof plan: edges by their kind, points by their distance to the solid."""

    evidence: RoofEvidence
    coefficients: Floats
    is_small: Mask  # of each plane
    coarseness: float

    @cached_property
    def _sweeper(self) -> Sweeper:
        return Sweeper(self.evidence.sample.xyz[:, :2], self.evidence.axes[0])

    @cached_property
    def _planes(self) -> list[list[float]]:
        return self.coefficients.tolist()

    @cached_property
    def _columns(self) -> Floats:
        """The a, b and c of the planes, and the cosines of their slopes."""
        return np.vstack([self.coefficients.T, slope_cosines(self.coefficients)])

    @cached_property
    def _aspects(self) -> Floats:
        """The direction of each plane's slope; of a level one, that of the walls."""
        a, b = self._columns[:2]
        return np.where(np.hypot(a, b) < LEVEL_GRADIENT, self.evidence.axes[0], np.arctan2(b, a))

    def of_edges(self, edges: Edges) -> Floats:
        evidence = self.evidence
        one, other = np.maximum(edges.left, edges.right), np.minimum(edges.left, edges.right)
        is_inner = other != OUTSIDE
        sides = np.array([one, np.where(is_inner, other, one)])
        a, b, c, _ = self._columns.take(sides, 1)
        ends, span = np.array([[edges.start], [edges.end]]), edges.end - edges.start
        z = a * ends.real + b * ends.imag + c  # by end, side and edge
        gaps, size = z[:, 0] - z[:, 1], np.abs(span)
        is_step = is_inner & ~are_folds(gaps, np.hypot(a[0] - a[1], b[0] - b[1]), size, WELD)

        price = 1 + SHORT_EDGE * np.minimum(np.maximum((SHORT - size) / 0.1, 0), 1)
        wide, at = np.abs(gaps), is_step.nonzero()[0]
        crosses = (gaps[0] * gaps[1] < 0) & (np.minimum(*wide) > SMALLEST_STEP)
        skew = self._skew(span[at], sides.take(at, 1)) * (SKEW + SKEW_LENGTH * size[at])
        as_steps = 2 * price[at] + skew + CROSSING * crosses[at]
        price += STRAIN * (wide[0] + wide[1])
        price[at] = as_steps
        is_barred = (z > evidence.top + HEADROOM) | (z < evidence.floor + MIN_WALL)
        price[is_barred.reshape(4, -1).any(axis=0)] += BARRED
        return price * (EDGE * (self.coarseness * evidence.sample.spacing / HOUSE_SPACING) ** 0.5)

    def _skew(self, spans: Places, sides: Ints) -> Floats:
        """From 0 to 1, how far steps are from following a wall, or a slope beside them."""
        walls = self.evidence.axes[:, None].repeat(len(spans), axis=1)
        guides = np.concatenate([self._aspects[sides], walls])
        turns = np.abs(off_square(np.arctan2(spans.imag, spans.real), guides)).min(axis=0)
        return np.minimum(turns / FULL_SKEW, 1)

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        swept, evidence = self._sweeper.swept(moves), self.evidence
        a, b, c, cosine = self._columns.take(swept.labels, 1)
        x, y, z = evidence.sample.xyz.take(swept.point, 0).T
        below = (a * x + b * y + c - z) * cosine
        # The wall of a step explains the points between its foot and its top.
        beyond = np.minimum(*np.abs(below)) * (below[0] * below[1] >= 0)
        to_step = np.sqrt(swept.distances**2 + beyond**2) * WRONG_SIDE
        to_step[1][self.is_small[swept.labels[0]]] = np.inf
        below = np.minimum(np.maximum(below, -to_step), to_step)
        costs = point_costs(
            below, evidence.to_outline[swept.point], evidence.sample.on_wall[swept.point]
        )
        return np.bincount(swept.change, costs[1] - costs[0], count) * evidence.sample.spacing**2

    def allows(self, plan: Plan, u: int) -> bool:
        return is_manifold(plan, u, self._planes, self.evidence.floor, SMALLEST_STEP)

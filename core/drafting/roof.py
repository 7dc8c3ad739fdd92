"""Finishes a roof plan as a whole: each edge is paid for, and the points say what it may cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask, cross2, lengths
from ..geometry.axes import off_square
from ..quality.folds import LEVEL_GRADIENT, SMALLEST_STEP
from ..roof.cells import OUTSIDE
from ..roof.evidence import RoofEvidence
from ..roof.mend import is_manifold
from ..roof.partition import HEADROOM, HOUSE_SPACING, MIN_WALL, point_costs
from ..roof.plan import Plan
from ..roof.planes import slope_cosines
from ..roof.weld import are_folds
from .proposals import Proposer
from .search import improve
from .sweeps import Moves, Sweeper

EDGE = 0.15  # what one edge costs on a house, in the partition's m² of roof times m of error
# In such edges. A step counts twice, since it has an upper and a lower edge.
SHORT, SHORT_EDGE = 0.6, 2.0  # m, and the surcharge under that: a draughtsperson makes it a corner
SKEW, SKEW_LENGTH = 1.5, 0.5  # for a step that follows no wall and no slope, and for each m of it
FULL_SKEW = 6.0  # degrees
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
    u, v, label = np.array([(u, v, k) for u, out in plan.left.items() for v, k in out.items()]).T
    xy = np.array(plan.xy)
    return np.bincount(label + 1, cross2(xy[u], xy[v]) / 2, count + 1)[1:].astype(float)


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
    def _aspects(self) -> Floats:
        """The direction of each plane's slope; of a level one, that of the walls."""
        gradients = self.coefficients[:, :2]
        sloping = np.arctan2(gradients[:, 1], gradients[:, 0])
        return np.where(lengths(gradients) < LEVEL_GRADIENT, self.evidence.axes[0], sloping)

    @cached_property
    def _cosines(self) -> Floats:
        return slope_cosines(self.coefficients)

    def of_edges(self, ends: Floats, labels: Ints) -> Floats:
        evidence = self.evidence
        left, right = np.ascontiguousarray(labels.T)
        is_wall = (left == OUTSIDE) | (right == OUTSIDE)
        sides = np.array([np.where(left < 0, right, left), np.where(right < 0, left, right)])
        (a, b, c), (x, y) = self.coefficients.T[:, sides], np.ascontiguousarray(ends.T)
        z = a[:, None] * x + b[:, None] * y + c[:, None]  # by side, end and edge
        gaps, dx, dy = z[0] - z[1], x[1] - x[0], y[1] - y[0]
        size, fold = np.sqrt(dx * dx + dy * dy), np.sqrt((a[0] - a[1]) ** 2 + (b[0] - b[1]) ** 2)
        is_step = ~is_wall & ~are_folds(gaps.T, fold, size, WELD)

        price = (1 + is_step) * (1 + SHORT_EDGE * np.clip((SHORT - size) / 0.1, 0, 1))
        steps, wide = np.flatnonzero(is_step), np.abs(gaps)
        skew = self._skew(np.arctan2(dy[steps], dx[steps]), sides[:, steps])
        price[steps] += skew * (SKEW + SKEW_LENGTH * size[steps])
        price += CROSSING * (is_step & (gaps[0] * gaps[1] < 0) & (wide.min(0) > SMALLEST_STEP))
        price += STRAIN * ~is_step * (wide[0] + wide[1])
        z = z.reshape(4, -1)
        price += BARRED * (
            (z.max(0) > evidence.top + HEADROOM) | (z.min(0) < evidence.floor + MIN_WALL)
        )
        return price * EDGE * (self.coarseness * evidence.sample.spacing / HOUSE_SPACING) ** 0.5

    def _skew(self, bearings: Floats, sides: Ints) -> Floats:
        """From 0 to 1, how far steps are from following a wall, or a slope beside them."""
        beside = np.abs(off_square(bearings, self._aspects[sides])).min(0)
        walls = np.abs(off_square(bearings, self.evidence.axes[:, None])).min(0)
        return np.minimum(np.degrees(np.minimum(beside, walls)) / FULL_SKEW, 1)

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        swept = self._sweeper.swept(moves[np.minimum(*moves.labels.T) != OUTSIDE])
        evidence, labels = self.evidence, np.array([swept.old, swept.new])
        (a, b, c), (x, y, z) = self.coefficients.T[:, labels], evidence.sample.xyz[swept.point].T
        below = (a * x + b * y + c - z) * self._cosines[labels]
        # The wall of a step explains the points between its foot and its top.
        beyond = np.where(below[0] * below[1] < 0, 0, np.abs(below).min(axis=0))
        to_step = np.hypot([swept.to_old, swept.to_new], beyond) * WRONG_SIDE
        to_step[1, self.is_small[swept.old]] = np.inf
        below = np.minimum(np.maximum(below, -to_step), to_step)
        costs = point_costs(
            below, evidence.to_outline[swept.point], evidence.sample.on_wall[swept.point]
        )
        return np.bincount(swept.change, costs[1] - costs[0], count) * evidence.sample.spacing**2

    def allows(self, plan: Plan, u: int) -> bool:
        return is_manifold(plan, u, self._planes, self.evidence.floor, SMALLEST_STEP)

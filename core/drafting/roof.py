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
from ..roof.planes import heights, slope_cosines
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

    def of_edges(self, ends: Floats, labels: Ints) -> Floats:
        evidence = self.evidence
        is_wall = (labels == OUTSIDE).any(axis=1)
        planes = self.coefficients[np.where(labels == OUTSIDE, labels[:, ::-1], labels)]
        z = heights(planes[:, :, None], ends[:, None])
        gaps, span = z[:, 0] - z[:, 1], ends[:, 1] - ends[:, 0]
        size, fold = lengths(span), lengths(planes[:, 0, :2] - planes[:, 1, :2])
        is_step = ~is_wall & ~are_folds(gaps, fold, size, WELD)

        bearings = np.arctan2(span[:, 1:], span[:, :1])
        aspects = np.arctan2(planes[..., 1], planes[..., 0])
        aspects[lengths(planes[..., :2]) < LEVEL_GRADIENT] = evidence.axes[0]
        turns = np.hstack([off_square(bearings, evidence.axes), off_square(bearings, aspects)])
        skew = np.clip(np.degrees(np.abs(turns).min(axis=1)) / FULL_SKEW, 0, 1)

        price = (1 + is_step) * (1 + SHORT_EDGE * np.clip((SHORT - size) / 0.1, 0, 1))
        price += is_step * skew * (SKEW + SKEW_LENGTH * size)
        price += CROSSING * (
            is_step & (gaps.prod(axis=1) < 0) & (np.abs(gaps).min(axis=1) > SMALLEST_STEP)
        )
        price += STRAIN * ~is_step * np.abs(gaps).sum(axis=1)
        astray = (z > evidence.top + HEADROOM) | (z < evidence.floor + MIN_WALL)
        price += BARRED * astray.any(axis=(1, 2))
        return price * EDGE * (self.coarseness * evidence.sample.spacing / HOUSE_SPACING) ** 0.5

    def of_sweeps(self, moves: Moves, count: int) -> Floats:
        swept = self._sweeper.swept(moves[(moves.labels != OUTSIDE).all(axis=1)])
        evidence, planes = self.evidence, self.coefficients[np.stack([swept.old, swept.new])]
        xyz = evidence.sample.xyz[swept.point]
        below = (heights(planes, xyz) - xyz[:, 2]) * slope_cosines(planes)
        # The wall of a step explains the points between its foot and its top.
        beyond = np.where(below[0] * below[1] < 0, 0, np.abs(below).min(axis=0))
        to_step = np.hypot([swept.to_old, swept.to_new], beyond) * WRONG_SIDE
        to_step[1, self.is_small[swept.old]] = np.inf
        below = np.clip(below, -to_step, to_step)
        costs = point_costs(
            below, evidence.to_outline[swept.point], evidence.sample.on_wall[swept.point]
        )
        return np.bincount(swept.change, costs[1] - costs[0], count) * evidence.sample.spacing**2

    def allows(self, plan: Plan, u: int) -> bool:
        return is_manifold(plan, u, self._planes, self.evidence.floor, SMALLEST_STEP)

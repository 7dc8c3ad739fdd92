"""How a model lies against the survey as a whole, measured on a sample of its buildings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud.grid import Grid, plan_spacing
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Mask, lengths
from ..geometry.boxes import grown
from ..geometry.neighbourhoods import tops
from .findings import Match
from .placing import OldBuilding, OldModel
from .view import CELL, Scan, View

SAMPLED = 200  # buildings
PROBES = 400  # points in and beside each
STEP = 0.2  # m between the shifts that are tried
MOST_STEPS = 12  # to each side; a larger search takes longer steps
MOST_CELLS = 250_000  # of the heights around one building
AGREES = 0.15  # m between the heights of one roof in two surveys
ASIDE = 1.0  # m off a roof, from which a point is simply not on it
DRIFT = 1.0  # m by which the heights may differ from what their datums explain
SUPPORTED = 0.05  # of the roofs must agree at a shift in height, for it to be taken from them
DEEPEST_FLOOR = 3.0  # m; floors that lie further from the ground tell of another datum
AS_GOOD = 0.02  # of the range of the misfit, within which shifts cannot be told apart
FEWEST_BLOCKS = 5  # from which their producer's habit shows
UNEVEN = 1.0  # m between the low and the high points of a roof, for a block's rank to mean much
ANY_RANK, RANK_LEEWAY = (5.0, 98.0), 15.0  # percentiles


@dataclass(frozen=True, eq=False)
class _Probe:
    """Roof and ground points at one building, and the model's heights there."""

    xyz: Floats
    is_roof: Mask
    grid: Grid
    heights: Floats  # NaN where the model has no roof
    sunk: float  # m from its floor up to the ground, or NaN
    spacing: float  # m between the points

    def residuals(self, shifts: Floats) -> Floats:
        """For each shift in plan, how far each point lies above the model."""
        xy = (self.xyz[None, :, :2] - shifts[:, None]).reshape(-1, 2)
        return self.xyz[:, 2] - self.heights[self.grid.index(xy)].reshape(len(shifts), -1)


def match(olds: OldModel, scan: Scan, max_shift: float, feedback: Feedback) -> Match:
    """The shift and the habits of a model. Changed buildings are outvoted by the others."""
    covered: dict[int, OldBuilding] = {}
    for sheet in scan.store.sheets:
        covered.update(olds.near(np.multiply(sheet.bounds, scan.units.plan)))
    roofed = [covered[at] for at in sorted(covered) if covered[at].roof]
    sample = roofed[:: math.ceil(len(roofed) / SAMPLED) or 1]
    probes = []
    for old in sample:
        stop_if_cancelled(feedback)
        around = olds.near(old.plan.bounds, 2 * max_shift + 1).values()
        if probe := _probe(old, around, scan, max_shift):
            probes.append(probe)
    shift = (0.0, 0.0, 0.0)
    if probes and max_shift:
        plan = _plan_shift(probes, _rise(probes, np.zeros(2)), max_shift)
        east, north, up = (round(float(each), 2) + 0.0 for each in (*plan, _rise(probes, plan)))
        shift = east, north, up
    blocks = [old for old in sample if old.is_generalised and old.is_level]
    ranks = _ranks(blocks, replace(scan, shift=shift), feedback)
    spacing = float(np.median([each.spacing for each in probes])) if probes else CELL
    return Match(shift, len(probes) if max_shift else 0, ranks, spacing)


def _probe(
    old: OldBuilding, around: Iterable[OldBuilding], scan: Scan, max_shift: float
) -> _Probe | None:
    points = scan.near(old.plan.bounds, max_shift + 1)
    roofs, ground = (tops(points.xyz[own], CELL) for own in (points.is_building, points.is_ground))
    if old.roof is None or not shapely.contains_xy(old.plan, *roofs[:, :2].T).any():
        return None
    box = grown(old.plan.bounds, 2 * max_shift + 1).reshape(2, 2)
    grid = Grid.over(box, max(STEP, (np.prod(box[1] - box[0]) / MOST_CELLS) ** 0.5))
    centres = grid.centres()
    heights = np.fmax.reduce([each.heights(centres) for each in around])
    xyz = np.vstack([roofs, ground])
    chosen = np.random.default_rng(0).permutation(len(xyz))[:PROBES]
    sunk = np.median(ground[:, 2]) - old.roof.floor if len(ground) else np.nan
    return _Probe(
        xyz[chosen], chosen < len(roofs), grid, heights, float(sunk), plan_spacing(points.xyz)
    )


def _rise(probes: list[_Probe], plan: Floats) -> float:
    """The height by which most roofs differ: near none, or near that by which the floors do."""
    residuals = np.concatenate([each.residuals(plan[None])[0, each.is_roof] for each in probes])
    residuals = np.sort(residuals[np.isfinite(residuals)])
    sunk = [each.sunk for each in probes if np.isfinite(each.sunk)]
    floors = float(np.median(sunk)) if sunk else 0.0
    drifts = np.linspace(-DRIFT, DRIFT, 101)
    tried = np.append(drifts, floors + drifts)
    support = residuals.searchsorted(tried + AGREES) - residuals.searchsorted(tried - AGREES)
    if support.max() <= SUPPORTED * len(residuals):
        return floors if abs(floors) > DEEPEST_FLOOR else 0.0
    return float(np.median(residuals[np.abs(residuals - tried[support.argmax()]) <= AGREES]))


def _plan_shift(probes: list[_Probe], rise: float, max_shift: float) -> Floats:
    """Where the roof points lie on the model's roofs, and the ground lies beside them."""
    count = int(np.clip(round(max_shift / STEP), 1, MOST_STEPS))
    steps = np.linspace(-max_shift, max_shift, 2 * count + 1)
    shifts = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    shifts = shifts[lengths(shifts) <= max_shift * 1.001]
    misfit = np.zeros(len(shifts))
    for probe in probes:
        off = np.abs(probe.residuals(shifts) - rise)
        # A coarse roof is still better than none.
        on_roof = np.where(np.isnan(off), 1, np.minimum(off / ASIDE, 1) / 2)
        misfit += np.where(probe.is_roof, on_roof, np.isfinite(off)).sum(axis=1)
    # Under eaves, walls fit as well anywhere within the overhang: its middle is the answer.
    weights = np.exp((misfit.min() - misfit) / (AS_GOOD * np.ptp(misfit) + 1e-9))
    return weights @ shifts / weights.sum()


def _ranks(blocks: list[OldBuilding], scan: Scan, feedback: Feedback) -> tuple[float, float]:
    """Between which percentiles of a roof the producer puts a block: eave, middle or ridge."""
    ranks = []
    for old in blocks:
        stop_if_cancelled(feedback)
        view = View.of(old.plan, scan.near(old.plan.bounds))
        above = view.roof - old.heights(view.xy)
        above = above[np.isfinite(above)]
        if len(above) and np.ptp(np.percentile(above, [25, 75])) > UNEVEN:
            ranks.append(100 * np.mean(above < 0))
    if len(ranks) < FEWEST_BLOCKS:
        return ANY_RANK
    usual = np.percentile(ranks, [25, 75]) + np.array([-RANK_LEEWAY, RANK_LEEWAY])
    low, high = np.clip(usual, *ANY_RANK).tolist()
    return low, high

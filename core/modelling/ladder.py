"""The solids of one polygon: each is validated as it will be written, and else made simpler."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..crs import Frame
from ..drafting.roof import finish
from ..drawn.closing import welded_plans
from ..errors import Cancelled
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..model import LOD12, LOD13, LOD22, Solid
from ..quality.validity import MEANINGS, solid_errors
from ..roof.blocks import block_height, stepped_blocks
from ..roof.evidence import RoofEvidence
from ..roof.extrude import extrude
from ..roof.partition import HEADROOM, Partition
from ..roof.plan import Plan
from ..roof.rooftype import NOTABLE_AREA, Roof, describe_roof
from ..roof.tidy import tidy
from ..roof.weld import weld
from ..settings import ReconstructSettings
from .candidates import LAYERS, LINES, RoofCandidate

SHORTEST_EDGES = (0.25, 0.1, 0.02, 0.003)  # m, tried in turn on each partition; the last, unwelded
CLEAR = 0.004  # m between the parts of an outline, from which its prism is sure to be valid
MAX_OVERSHOOT = HEADROOM + 0.09  # m


@dataclass(eq=False)
class PartSolids:
    """The solids that one part reached, and what is known of its roof, in metres."""

    block_height: float
    solids: dict[str, Solid] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    roof: Roof | None = None
    method: str | None = None  # of the LoD2.2 roof


class Ladder:
    def __init__(
        self,
        evidence: RoofEvidence,
        frame: Frame,
        settings: ReconstructSettings,
        feedback: Feedback,
    ) -> None:
        self.feedback = feedback
        self.evidence, self.frame, self.settings = evidence, frame, settings
        self.on_roof = ~evidence.sample.on_wall | evidence.sample.on_wall.all()
        self.result = PartSolids(
            block_height(evidence.sample.xyz[self.on_roof, 2], evidence.floor, settings)
        )
        self.ceiling = evidence.highest + MAX_OVERSHOOT
        self.failure = "no roof fits its points"

    def climb(self, candidates: Iterable[RoofCandidate]) -> PartSolids:
        """The solids of each level asked for. Candidates are taken only while one is missing."""
        wanted, solids = set(self.settings.lod), self.result.solids
        detailed = wanted & {LOD13, LOD22}
        if detailed:
            try:
                self._roofs(candidates, detailed)
            except Cancelled:
                raise
            except Exception as error:  # the block below still stands for the building
                self.failure = f"the roof could not be modelled ({error!r})"
            self._remark(*sorted(detailed - {*solids}))
        if LOD12 in wanted or (detailed and not solids):
            self._block(self.result.block_height, LOD12)
            self._remark(*{LOD12} - {*solids})
        return self.result

    @cached_property
    def _prism(self) -> Solid | None:
        """The outline raised by one unit, if its corners are far enough apart for any height."""
        if (
            shapely.minimum_clearance(self.evidence.outline) < CLEAR
            or not self.evidence.outline.is_valid
        ):
            return None
        return extrude(Plan.of_outline(self.evidence.outline), np.array([[0, 0, 1.0]]), 0, LOD12)

    def _block(self, height: float, lod: str) -> bool:
        if self._prism is None or height > self.ceiling:
            return self._keep(
                Plan.of_outline(self.evidence.outline), np.array([[0, 0, height]]), lod
            )
        xyz = self._prism.vertices.copy()
        xyz[:, 2] = np.where(xyz[:, 2], height, self.evidence.floor)
        self.result.solids[lod] = Solid(lod, self.frame.to_world(xyz), self._prism.surfaces)
        return True

    def _remark(self, *missing: str) -> None:
        if missing:
            self.result.remarks.append(f"No LoD{' or LoD'.join(missing)}: {self.failure}.")

    def _roofs(self, candidates: Iterable[RoofCandidate], wanted: set[str]) -> None:
        solids = self.result.solids
        for candidate in candidates:
            self.ceiling = np.inf if candidate.is_fixed else self.ceiling
            if LOD22 in wanted and LOD22 not in solids:
                self._shaped(candidate)
            if LOD13 not in solids and (LOD13 in wanted or LOD22 not in solids):
                self._stepped(candidate.partition)
            if wanted <= {*solids}:
                break
        if LOD22 in solids and LOD13 not in wanted:
            solids.pop(LOD13, None)

    def _shaped(self, candidate: RoofCandidate) -> None:
        for plan, coefficients in self._plans(candidate):
            if self._keep(plan, coefficients, LOD22):
                notable = 0 if candidate.method == LAYERS else NOTABLE_AREA
                self.result.roof = describe_roof(plan, coefficients, notable)
                self.result.method = candidate.method
                self.result.remarks += candidate.remarks
                return

    def _plans(self, candidate: RoofCandidate) -> Iterator[tuple[Plan, Floats]]:
        """The candidate's plan with its planes, in ever less finished forms."""
        partition, sums = candidate.partition, candidate.moments
        cells, labels, planes = partition.cells, partition.labels, partition.coefficients
        if candidate.method == LINES and sums is not None:
            reach = self.settings.line_tolerance
            yield from welded_plans(cells, labels, planes, sums, reach, SHORTEST_EDGES[:-1])
            return
        attempts = [(each, False) for each in candidate.shortest_edges or SHORTEST_EDGES]
        if sums is not None:
            attempts = [(each, True) for each in SHORTEST_EDGES[:2]] + attempts
        for shortest, is_finished in attempts:
            plan = Plan.dissolve(cells, labels)
            tidy(plan, shortest)
            if is_finished:
                finish(plan, planes, self.evidence, candidate.coarseness, self.feedback)
            if sums is not None and shortest != SHORTEST_EDGES[-1]:
                yield plan, weld(plan, planes, sums, shortest)
            else:
                yield plan, planes

    def _stepped(self, partition: Partition) -> None:
        z = self.evidence.sample.xyz[:, 2]
        blocks, levels = stepped_blocks(
            partition, z, self.on_roof, self.evidence.floor, self.settings
        )
        if (blocks == blocks[0]).all() and self._block(levels[blocks[0], 2], LOD13):
            return
        for shortest in SHORTEST_EDGES:
            plan = Plan.dissolve(partition.cells, blocks)
            tidy(plan, shortest)
            if self._keep(plan, levels, LOD13):
                return

    def _keep(self, plan: Plan, coefficients: Floats, lod: str) -> bool:
        """Extrude the plan, and keep its solid if that is sound."""
        try:
            local = extrude(plan, coefficients, self.evidence.floor, lod)
        except KeyError:
            self.failure = "the roof plan has a face that does not close"
            return False
        if local.vertices[:, 2].max() > self.ceiling:
            self.failure = "the roof would stand above its points"
            return False
        solid = Solid(lod, self.frame.to_world(local.vertices), local.surfaces)
        codes = solid_errors(solid)
        if codes:
            self.failure = ", ".join(f"{MEANINGS[code]} (error {code})" for code in codes)
        else:
            self.result.solids[lod] = solid
        return not codes

"""The solids of one polygon: each is validated as it will be written, and else made simpler."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from .arrays import Floats
from .crs import Frame
from .drafts import LAYERS, Draft
from .errors import Cancelled
from .model import LOD12, LOD13, LOD22, Solid
from .quality.validity import MEANINGS, solid_errors
from .roof.blocks import block_height, stepped_blocks
from .roof.extrude import extrude
from .roof.partition import HEADROOM, Partition
from .roof.plan import Plan
from .roof.rooftype import NOTABLE_AREA, Roof, describe_roof
from .roof.site import Site
from .roof.tidy import tidy
from .roof.weld import weld
from .settings import ReconstructSettings

SHORTEST_EDGES = (0.25, 0.1, 0.02)  # m, tried in turn on each partition; the last, unwelded
CLEAR = 0.004  # m between the parts of an outline, from which its prism is sure to be valid
MAX_OVERSHOOT = HEADROOM + 0.09  # m


@dataclass(eq=False)
class Result:
    """Heights are in metres."""

    block_height: float
    solids: dict[str, Solid] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    roof: Roof | None = None
    method: str | None = None  # of the LoD2.2 roof


class Ladder:
    def __init__(self, site: Site, frame: Frame, settings: ReconstructSettings) -> None:
        self.site, self.frame, self.settings = site, frame, settings
        self.on_roof = ~site.sample.on_wall | site.sample.on_wall.all()
        self.result = Result(block_height(site.sample.xyz[self.on_roof, 2], site.floor, settings))
        self.failure = "no roof fits its points"

    def climb(self, drafts: Iterable[Draft]) -> Result:
        """The drafts are asked for one by one, while a level that needs them is missing."""
        wanted, solids = set(self.settings.lod), self.result.solids
        detailed = wanted & {LOD13, LOD22}
        if detailed:
            try:
                self._roofs(drafts, detailed)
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
        if shapely.minimum_clearance(self.site.outline) < CLEAR or not self.site.outline.is_valid:
            return None
        return extrude(Plan.of_outline(self.site.outline), np.array([[0, 0, 1.0]]), 0, LOD12)

    def _block(self, height: float, lod: str) -> bool:
        if self._prism is None or height > self.site.highest + MAX_OVERSHOOT:
            return self._keep(Plan.of_outline(self.site.outline), np.array([[0, 0, height]]), lod)
        xyz = self._prism.vertices.copy()
        xyz[:, 2] = np.where(xyz[:, 2], height, self.site.floor)
        self.result.solids[lod] = Solid(lod, self.frame.to_world(xyz), self._prism.surfaces)
        return True

    def _remark(self, *missing: str) -> None:
        if missing:
            self.result.remarks.append(f"No LoD{' or LoD'.join(missing)}: {self.failure}.")

    def _roofs(self, drafts: Iterable[Draft], wanted: set[str]) -> None:
        solids = self.result.solids
        for draft in drafts:
            if LOD22 in wanted and LOD22 not in solids:
                self._shaped(draft)
            if LOD13 not in solids and (LOD13 in wanted or LOD22 not in solids):
                self._stepped(draft.partition)
            if wanted <= {*solids}:
                break
        if LOD22 in solids and LOD13 not in wanted:
            solids.pop(LOD13, None)

    def _shaped(self, draft: Draft) -> None:
        partition = draft.partition
        for shortest in draft.shortest_edges or SHORTEST_EDGES:
            plan = Plan.dissolve(partition.cells, partition.labels)
            tidy(plan, shortest)
            coefficients = partition.coefficients
            if draft.moments is not None and shortest != SHORTEST_EDGES[-1]:
                coefficients = weld(plan, coefficients, draft.moments, shortest)
            if self._keep(plan, coefficients, LOD22):
                self.result.roof, self.result.method = (
                    describe_roof(
                        plan, coefficients, 0 if draft.method == LAYERS else NOTABLE_AREA
                    ),
                    draft.method,
                )
                self.result.remarks += draft.remarks
                return

    def _stepped(self, partition: Partition) -> None:
        z = self.site.sample.xyz[:, 2]
        blocks, levels = stepped_blocks(partition, z, self.on_roof, self.site.floor, self.settings)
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
            local = extrude(plan, coefficients, self.site.floor, lod)
        except KeyError:
            self.failure = "the roof plan has a face that does not close"
            return False
        if local.vertices[:, 2].max() > self.site.highest + MAX_OVERSHOOT:
            self.failure = "the roof would stand above its points"
            return False
        solid = Solid(lod, self.frame.to_world(local.vertices), local.surfaces)
        codes = solid_errors(solid)
        if codes:
            self.failure = ", ".join(f"{MEANINGS[code]} (error {code})" for code in codes)
        else:
            self.result.solids[lod] = solid
        return not codes

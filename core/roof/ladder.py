"""The solids of one polygon: each is validated as it will be written, and else made simpler."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import shapely

from ..arrays import Floats
from ..crs import Frame
from ..errors import Cancelled
from ..feedback import Feedback
from ..model import LOD0, LOD12, LOD13, LOD22, Solid
from ..quality.validity import MEANINGS, solid_errors
from ..settings import ReconstructSettings
from .blocks import block_height, stepped_blocks
from .cells import OUTSIDE
from .extrude import extrude
from .partition import HEADROOM, Partition, divide
from .plan import Plan
from .planes import moments
from .rooftype import NOTABLE_AREA, Roof, describe_roof
from .site import Site
from .tidy import tidy
from .topology import RoofGraph
from .weld import weld

COARSENESS = (1.0, 3.0, 10.0)  # of the partition, on each rung
SHORTEST_EDGES = (0.25, 0.1, 0.02)  # m, tried in turn on each partition
MAX_OVERSHOOT = HEADROOM + 0.09  # m


@dataclass(eq=False)
class Result:
    """Heights are in metres."""

    block_height: float
    solids: dict[str, Solid] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    roof: Roof | None = None


class Ladder:
    def __init__(
        self, site: Site, frame: Frame, settings: ReconstructSettings, feedback: Feedback
    ) -> None:
        self.site, self.frame, self.settings, self.feedback = site, frame, settings, feedback
        self.on_roof = ~site.sample.on_wall | site.sample.on_wall.all()
        top = block_height(site.sample.xyz[self.on_roof, 2], site.floor, settings)
        self.result = Result(top)
        self.failure = ""

    def climb(self) -> Result:
        wanted, solids = set(self.settings.lod), self.result.solids
        detailed = wanted & {LOD13, LOD22}
        if detailed:
            try:
                self._roofs(wanted)
            except Cancelled:
                raise
            except Exception as error:  # the block below still stands for the building
                self.failure = f"the roof could not be modelled ({error!r})"
            self._remark(*sorted(detailed - {*solids}))
        if LOD12 in wanted or (detailed and not solids):
            plan = Plan.of_outline(self.site.outline)
            if not self._keep(plan, np.array([[0, 0, self.result.block_height]]), LOD12):
                self._remark(LOD12)
        return self.result

    def _remark(self, *missing: str) -> None:
        if missing:
            self.result.remarks.append(f"No LoD{' or LoD'.join(missing)}: {self.failure}.")

    def _roofs(self, wanted: set[str]) -> None:
        graph = self.site.roof_graph(self.settings, self.feedback)
        if not len(graph.planes):
            self.failure = f"no roof plane was found in {len(self.site.sample.xyz)} points"
            return
        solids = self.result.solids
        for coarseness in COARSENESS:
            partition = divide(self.site, graph, coarseness, self.feedback)
            if LOD22 in wanted and LOD22 not in solids:
                self._shaped(graph, partition)
            if LOD13 not in solids and (LOD13 in wanted or LOD22 not in solids):
                self._stepped(partition)
            if wanted - {*solids} <= {LOD0, LOD12}:
                break
        if LOD22 in solids and LOD13 not in wanted:
            solids.pop(LOD13, None)

    def _shaped(self, graph: RoofGraph, partition: Partition) -> None:
        # A plane is held in place by the points on it that lie in its own part of the roof.
        covering = np.append(partition.labels, OUTSIDE)[partition.cell_of]
        holders = np.where(covering == graph.planes.labels, covering, OUTSIDE)
        sums = moments(self.site.sample.xyz, holders, len(partition.coefficients))
        for shortest in SHORTEST_EDGES:
            plan = Plan.dissolve(partition.cells, partition.labels)
            tidy(plan, shortest)
            coefficients = weld(plan, partition.coefficients, sums, shortest)
            if self._keep(plan, coefficients, LOD22):
                self.result.roof = describe_roof(graph, plan, coefficients)
                spare = partition.labels == len(graph.planes)
                if (area := shapely.area(partition.cells.polygons[spare]).sum()) > NOTABLE_AREA:
                    self.result.remarks.append(
                        f"No plane fits {area:.0f} m² of the roof: left level."
                    )
                return

    def _stepped(self, partition: Partition) -> None:
        z = self.site.sample.xyz[:, 2]
        blocks, levels = stepped_blocks(partition, z, self.on_roof, self.site.floor, self.settings)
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
        if local.vertices[:, 2].max() > self.site.top + MAX_OVERSHOOT:
            self.failure = "the roof would stand above its points"
            return False
        solid = Solid(lod, self.frame.to_world(local.vertices), local.surfaces)
        codes = solid_errors(solid)
        if codes:
            self.failure = ", ".join(f"{MEANINGS[code]} (error {code})" for code in codes)
        else:
            self.result.solids[lod] = solid
        return not codes

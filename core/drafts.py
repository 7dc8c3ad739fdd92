"""The roofs that each method offers for one polygon: the most faithful first, then simpler ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from .arrays import Floats
from .feedback import Feedback
from .layered.branches import grow_tree
from .layered.relief import Relief
from .layered.stitch import Stitcher
from .roof import proposals
from .roof.cells import OUTSIDE
from .roof.mirror import mirrored_points
from .roof.partition import Partition, divide
from .roof.planes import Planes, moments
from .roof.pruning import worthwhile
from .roof.rooftype import NOTABLE_AREA
from .roof.site import Site
from .roof.topology import build_graph
from .settings import ReconstructSettings

PLANES, MIRRORED, PROPOSED, LAYERS = "planes", "mirrored", "proposed", "layers"
COARSENESS = (1.0, 3.0, 10.0)


@dataclass(frozen=True, eq=False)
class Draft:
    partition: Partition
    method: str
    moments: Floats | None = (
        None  # of the points that hold each plane in place, if it may be welded
    )
    remarks: list[str] = field(default_factory=list)
    shortest_edges: tuple[float, ...] = ()  # m, if not the usual ones


def planar(
    site: Site, settings: ReconstructSettings, feedback: Feedback, planes: Planes | None = None
) -> Iterator[Draft]:
    planes = site.planes(settings, feedback) if planes is None else planes
    given, method, remarks = site, PLANES, []
    if len(image := mirrored_points(site, planes)):
        site = Site.survey(site.outline, site.floor, np.vstack([site.sample.xyz, image]), settings)
        planes, method = site.planes(settings, feedback), MIRRORED
        remarks = ["One side of the roof has no points: it is the mirror image of the other."]
    plain, plain_cost = None, np.inf
    if proposals.is_sparse(site) or (not len(planes) and len(given.sample.xyz) < proposals.MANY):
        partition, plain_cost = proposals.propose(site)
        sums = moments(site.sample.xyz, _covering(partition), len(partition.coefficients))
        plain = (
            Draft(_for(given, partition, site), PROPOSED, sums, remarks)
            if np.isfinite(plain_cost)
            else None
        )

    planes = worthwhile(site, planes, settings.coarseness)
    graph = build_graph(planes, site.sample, site.axes)
    for coarseness in COARSENESS if len(planes) else ():
        partition = divide(site, graph, coarseness * settings.coarseness, feedback)
        if plain and plain_cost < proposals.cost(site, partition):
            yield plain
            plain = None
        covering = _covering(partition)
        holders = np.where(covering == planes.labels, covering, OUTSIDE)
        spare = shapely.area(partition.cells.polygons[partition.labels == len(planes)]).sum()
        level = [f"No plane fits {spare:.0f} m² of the roof: left level."] * bool(
            spare > NOTABLE_AREA
        )
        sums = moments(site.sample.xyz, holders, len(partition.coefficients))
        yield Draft(_for(given, partition, site), method, sums, remarks + level)
    if plain:
        yield plain


def _for(site: Site, partition: Partition, made_for: Site) -> Partition:
    """The partition with the measured points alone, if mirrored ones helped to make it."""
    if site is made_for:
        return partition
    return replace(partition, cell_of=partition.cells.locate(site.sample.xyz[:, :2]))


def _covering(partition: Partition) -> np.ndarray:
    return np.append(partition.labels, OUTSIDE)[partition.cell_of]


def layered(
    site: Site, xyz: Floats, settings: ReconstructSettings, feedback: Feedback
) -> Iterator[Draft]:
    """It takes all the points, since outlier removal would take the tip off a spire."""
    relief = Relief.of(xyz, site.outline, site.floor)
    tree = grow_tree(relief, site.outline, feedback)
    for coarseness, sloping in ((1, True), (1.4, True), (2.2, True), (1, False), (3, False)):
        stitcher = Stitcher(site, relief, coarseness * settings.coarseness**0.5, sloping, feedback)
        try:
            partition = stitcher.partition(tree)
        except shapely.errors.GEOSException:
            continue
        remarks = [] if sloping else ["Its slices could not be joined by slopes: they are steps."]
        yield Draft(partition, LAYERS, None, remarks, (0.004, 0.03) if sloping else ())

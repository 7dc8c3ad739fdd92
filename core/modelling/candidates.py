"""The roofs that each method offers for one polygon: the most faithful first, then simpler ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..layered.branches import grow_tree
from ..layered.relief import Relief
from ..layered.stitch import Stitcher
from ..roof import proposals
from ..roof.cells import OUTSIDE
from ..roof.evidence import RoofEvidence
from ..roof.mirror import mirrored_points
from ..roof.partition import Partition, divide
from ..roof.planes import Planes, moments
from ..roof.pruning import worthwhile
from ..roof.rooftype import NOTABLE_AREA
from ..roof.topology import build_graph
from ..settings import ReconstructSettings

PLANES, MIRRORED, PROPOSED, LAYERS = "planes", "mirrored", "proposed", "layers"
LINES, EDITED = "lines", "edited"  # the methods in which a person had a hand
COARSENESS = (1.0, 3.0, 10.0)


@dataclass(frozen=True, eq=False)
class RoofCandidate:
    partition: Partition
    method: str
    moments: Floats | None = None  # of the points that hold each plane, if it may be welded
    remarks: list[str] = field(default_factory=list)
    shortest_edges: tuple[float, ...] = ()  # m, if not the usual ones
    coarseness: float = 1.0  # how dear its edges are
    is_fixed: bool = False  # whether a person gave some of its heights, which may top the points


def planar(
    evidence: RoofEvidence,
    settings: ReconstructSettings,
    feedback: Feedback,
    planes: Planes | None = None,
) -> Iterator[RoofCandidate]:
    planes = evidence.planes(settings, feedback) if planes is None else planes
    given, method, remarks = evidence, PLANES, []
    if len(image := mirrored_points(evidence, planes)):
        xyz, is_laser = np.vstack([evidence.sample.xyz, image]), evidence.sample.is_laser
        evidence = RoofEvidence.of(evidence.outline, evidence.floor, xyz, settings, is_laser)
        planes, method = evidence.planes(settings, feedback), MIRRORED
        remarks = ["One side of the roof has no points: it is the mirror image of the other."]
    plain, plain_cost = None, np.inf
    if proposals.is_sparse(evidence) or (
        not len(planes) and len(given.sample.xyz) < proposals.MANY
    ):
        partition, plain_cost = proposals.propose(evidence)
        if np.isfinite(plain_cost):
            plain = proposed(evidence, partition, settings)
            plain = replace(plain, partition=_for(given, partition, evidence), remarks=remarks)

    least = settings.coarseness * planes.blur
    planes = worthwhile(evidence, planes, least)
    graph = build_graph(planes, evidence.sample, evidence.axes)
    for coarseness in COARSENESS if len(planes) else ():
        partition = divide(evidence, graph, coarseness * least, feedback)
        if plain and plain_cost < proposals.cost(evidence, partition):
            yield plain
            plain = None
        covering = _covering(partition)
        holders = np.where(covering == planes.labels, covering, OUTSIDE)
        spare = partition.cells.areas[partition.labels == len(planes)].sum()
        level = []
        if spare > NOTABLE_AREA:
            level.append(f"No plane fits {spare:.0f} m² of the roof: left level.")
        sums = moments(evidence.sample.xyz, holders, len(partition.coefficients))
        partition = _for(given, partition, evidence)
        yield RoofCandidate(partition, method, sums, remarks + level, (), least)
    if plain:
        yield plain


def proposed(
    evidence: RoofEvidence, partition: Partition, settings: ReconstructSettings
) -> RoofCandidate:
    sums = moments(evidence.sample.xyz, _covering(partition), len(partition.coefficients))
    return RoofCandidate(partition, PROPOSED, sums, coarseness=settings.coarseness)


def _for(evidence: RoofEvidence, partition: Partition, made_for: RoofEvidence) -> Partition:
    """The partition with the measured points alone, if mirrored ones helped to make it."""
    if evidence is made_for:
        return partition
    return replace(partition, cell_of=partition.cells.locate(evidence.sample.xyz[:, :2]))


def _covering(partition: Partition) -> np.ndarray:
    return np.concatenate([partition.labels, [OUTSIDE]])[partition.cell_of]


def layered(
    evidence: RoofEvidence, xyz: Floats, settings: ReconstructSettings, feedback: Feedback
) -> Iterator[RoofCandidate]:
    """Roofs in slices, from all the points: outlier removal would take the tip off a spire."""
    relief = Relief.of(xyz, evidence.outline, evidence.floor)
    tree = grow_tree(relief, evidence.outline, feedback)
    for coarseness, sloping in ((1, True), (1.4, True), (2.2, True), (1, False), (3, False)):
        stitcher = Stitcher(
            evidence, relief, coarseness * settings.coarseness**0.5, sloping, feedback
        )
        try:
            partition = stitcher.partition(tree)
        except shapely.errors.GEOSException:
            continue
        remarks = [] if sloping else ["Its slices could not be joined by slopes: they are steps."]
        yield RoofCandidate(partition, LAYERS, None, remarks, (0.004, 0.03) if sloping else ())

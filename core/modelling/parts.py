"""Models one polygon of a footprint, as one part or as a planar body with layered towers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..crs import Frame
from ..drawn.dividing import drawn_roof
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..layered.towers import JOINT, Tower, find_towers, may_have_towers
from ..model import LOD13, LOD22, Part
from ..model.drawing import Drawing
from ..model.footprints import cleaned
from ..quality.distance import distances
from ..quality.measures import metric_faces
from ..roof.detection import Detection
from ..roof.evidence import RoofEvidence
from ..roof.partition import MIN_WALL
from ..roof.planes import Planes
from ..settings import ReconstructSettings
from . import candidates
from .ladder import Ladder, PartSolids

MIN_POINTS = 3
PLANAR = 0.15  # m of RMSE, under which planes have the shape of a tower that is not round
WIDE_JOINT = 0.025  # m
WHOLE = 0.9  # a tower on this share of the polygon is the whole building
# Enough facets fit any tower's points, yet do not look like it. So layers may fit this much worse.
WORSE, WORSE_IF_ROUND = 1.1, 1.5


@dataclass(frozen=True, eq=False)
class BuiltPart:
    evidence: RoofEvidence
    xyz: Floats
    result: PartSolids
    complaint: str = ""  # of the roof lines that were drawn on it

    def part(self, floor: float, frame: Frame) -> Part:
        """In the world, where its floor has that elevation."""
        outline = shapely.transform(self.evidence.outline, frame.to_world)
        return Part(outline, floor, dict(sorted(self.result.solids.items())))


def shortage(xyz: Floats, floor: float | None) -> str:
    """Why nothing can be built from these points, if that is so."""
    if floor is None or len(xyz) < MIN_POINTS:
        return f"The footprint holds {len(xyz) or 'no'} building points; it needs {MIN_POINTS}."
    if np.partition(xyz[:, 2], -MIN_POINTS)[-MIN_POINTS] < floor + 2 * MIN_WALL:
        return "The building points do not rise above the ground height."
    return ""


@dataclass(frozen=True, eq=False)
class Modeller:
    floor: float
    frame: Frame
    settings: ReconstructSettings
    feedback: Feedback
    is_laser: bool = False

    def parts(
        self,
        outline: shapely.Polygon,
        xyz: Floats,
        drawing: Drawing | None = None,
        detection: Detection | None = None,
    ) -> list[BuiltPart]:
        """The parts of one polygon, the largest first.

        A drawing is in the local frame. A detection, if there is one already, is of these points.
        """
        if detection:
            evidence = RoofEvidence.sampled(outline, self.floor, xyz, detection.sample)
            planes = evidence.completed(detection.planes)
        else:
            evidence = RoofEvidence.of(outline, self.floor, xyz, self.settings, self.is_laser)
            planes = None
        wanted = {LOD13, LOD22} & {*self.settings.lod}
        if drawing is None or not wanted:
            return self._found(evidence, xyz, planes)
        roof = drawn_roof(evidence, drawing, self.settings.line_tolerance, self.feedback)
        complaint = roof.complaint
        if roof.partition:
            offer = candidates.RoofCandidate(
                roof.partition, candidates.LINES, roof.moments, is_fixed=roof.is_fixed
            )
            built = self.climb(evidence, xyz, iter([offer]))
            if wanted <= {*built.result.solids}:
                return [replace(built, complaint=complaint)]
            complaint = "Its roof lines give no valid solid."
        first, *others = self._found(evidence, xyz, planes)
        complaint = complaint and f"{complaint} The roof was made without them."
        return [replace(first, complaint=complaint), *others]

    def _found(self, evidence: RoofEvidence, xyz: Floats, planes: Planes | None) -> list[BuiltPart]:
        """The parts, with roofs from the points alone."""
        if self.settings.method == "layered":
            return [self._layered(evidence, xyz)]
        if self.settings.method == "planar" or LOD22 not in self.settings.lod:
            return [self._planar(evidence, xyz, planes)]
        planes = evidence.planes(self.settings, self.feedback) if planes is None else planes
        found = self._with_towers(evidence, xyz) if may_have_towers(evidence, planes, xyz) else []
        return found or [self._planar(evidence, xyz, planes)]

    def climb(
        self, evidence: RoofEvidence, xyz: Floats, offers: Iterator[candidates.RoofCandidate]
    ) -> BuiltPart:
        return BuiltPart(
            evidence, xyz, Ladder(evidence, self.frame, self.settings, self.feedback).climb(offers)
        )

    def _layered(self, evidence: RoofEvidence, xyz: Floats) -> BuiltPart:
        return self.climb(
            evidence, xyz, candidates.layered(evidence, xyz, self.settings, self.feedback)
        )

    def _planar(
        self, evidence: RoofEvidence, xyz: Floats, planes: Planes | None = None
    ) -> BuiltPart:
        return self.climb(
            evidence, xyz, candidates.planar(evidence, self.settings, self.feedback, planes)
        )

    def _with_towers(self, evidence: RoofEvidence, xyz: Floats) -> list[BuiltPart]:
        """Towers and the body beside them, if a tower is better in layers and all reach LoD2.2."""
        towers = []
        for tower in find_towers(evidence, xyz, self.feedback):
            is_whole = tower.outline.area > WHOLE * evidence.outline.area
            if built := self._tower(tower, evidence.outline if is_whole else tower.outline, xyz):
                if is_whole:
                    return [built]
                towers.append(built)
        if not towers:
            return []
        taken = [each.evidence.outline for each in towers]
        for joint in (JOINT, WIDE_JOINT):  # mending a pinch in the rest can close a narrow joint
            cut = shapely.union_all(shapely.buffer(taken, joint, join_style="mitre"))
            shapes = cleaned(evidence.outline.difference(cut))
            if are_apart := _are_apart(taken + shapes):
                break
        if not are_apart:
            return []
        rest = [self._within(shape, xyz) for shape in shapes]
        found = towers + [self._planar(*each) for each in rest if each]
        is_sound = all(rest) and all(LOD22 in each.result.solids for each in found)
        return sorted(found, key=lambda each: -each.evidence.outline.area) if is_sound else []

    def _within(self, outline: shapely.Polygon, xyz: Floats) -> tuple[RoofEvidence, Floats] | None:
        own = xyz[shapely.contains_xy(outline, xyz[:, 0], xyz[:, 1])]
        return (
            None
            if shortage(own, self.floor)
            else (RoofEvidence.of(outline, self.floor, own, self.settings, self.is_laser), own)
        )

    def _tower(self, tower: Tower, outline: shapely.Polygon, xyz: Floats) -> BuiltPart | None:
        shapes = cleaned(outline)
        own = self._within(shapes[0], xyz) if shapes else None
        if own is None:
            return None
        limit = self._error(self._planar(*own))
        if not tower.is_round and limit < PLANAR:
            return None
        layered = self._layered(*own)
        return (
            layered
            if self._error(layered) < limit * (WORSE_IF_ROUND if tower.is_round else WORSE)
            else None
        )

    def _error(self, built: BuiltPart) -> float:
        solid = built.result.solids.get(LOD22)
        if solid is None:
            return np.inf
        xyz = built.xyz + self.frame.origin * self.frame.units.scale
        return float(
            np.sqrt(
                np.mean(distances(xyz, metric_faces(solid, self.frame.units), self.feedback) ** 2)
            )
        )


def _are_apart(shapes: list[shapely.Polygon]) -> bool:
    pairs = itertools.combinations(shapes, 2)
    return all(one.distance(other) > JOINT / 2 for one, other in pairs)

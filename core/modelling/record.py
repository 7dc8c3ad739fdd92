"""From one footprint and its points to one building record, whatever happens on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..cloud.floor import Source
from ..crs import DECIMALS, Frame, Units
from ..errors import Cancelled
from ..feedback import SILENT, Feedback
from ..jobs.footprint_points import FootprintPoints, PlacedFootprint
from ..model import LOD0, Building, Part, Status
from ..quality.distance import distances
from ..quality.measures import bare_outline, metric_faces, solid_sizes
from ..roof.evidence import RoofEvidence
from ..settings import ReconstructSettings
from .ladder import PartSolids
from .parts import Modeller, shortage

FITS = 0.3  # m; a point this near to the model bears it out
POINTS_PER_FACE = 12  # that leave no doubt about a face
BARE_SHARE = 0.2  # of an outline; a shift along a long building bares just its end
_DOUBTFUL_FLOORS = {
    Source.NEAREST: "There are no ground points beside it: the floor is at the nearest ground.",
    Source.LOWEST: "There is no ground near by: the floor is estimated from its own points.",
}


@dataclass(frozen=True, eq=False)
class _Outcome:
    points: FootprintPoints
    part: Part | None
    status: Status
    remarks: list[str]
    result: PartSolids | None = None
    uncovered: float | None = None  # m²


def reconstruct_building(
    footprint: PlacedFootprint,
    polygons: list[FootprintPoints],
    settings: ReconstructSettings,
    feedback: Feedback = SILENT,
) -> Building:
    """The building on a footprint, without its id and the footprint's attributes."""
    if not polygons:
        return Building("", Status.BAD_FOOTPRINT, footprint.remark)
    try:
        outcomes = [
            each
            for points in polygons
            for each in _build(points, footprint.frame, settings, feedback)
        ]
        measures = _measure(outcomes, footprint.frame, feedback)
    except Cancelled:
        raise
    except Exception as error:  # one building must not cost the others
        reason = f"The reconstruction failed ({error!r})."
        return Building("", Status.FAILED, reason)
    remarks = [footprint.remark] if footprint.remark else []
    for number, outcome in enumerate(outcomes, 1):
        prefix = f"Part {number}: " if len(outcomes) > 1 else ""
        remarks += [prefix + remark for remark in outcome.remarks]
    parts = [outcome.part for outcome in outcomes if outcome.part]
    return Building("", _status(outcomes), " ".join(remarks), parts, measures)


def _build(
    points: FootprintPoints, frame: Frame, settings: ReconstructSettings, feedback: Feedback
) -> list[_Outcome]:
    reason = shortage(points.xyz, points.floor)
    if points.floor is None:
        return [_Outcome(points, None, Status.NO_POINTS, [reason])]
    floor = round(points.floor / frame.units.height, DECIMALS)
    if reason:
        part = Part(shapely.transform(points.outline, frame.to_world), floor)
        return [_Outcome(points, part, Status.NO_POINTS, [reason])]

    doubts = [text for source, text in _DOUBTFUL_FLOORS.items() if source == points.floor_source]
    outcomes: list[_Outcome] = []
    modeller = Modeller(floor * frame.units.height, frame, settings, feedback)
    for built in modeller.parts(points.outline, points.xyz):
        evidence, result, status = built.evidence, built.result, Status.OK
        if set(settings.lod) - {LOD0, *result.solids}:
            status = Status.FALLBACK if result.solids else Status.FAILED
        own = replace(points, outline=evidence.outline, xyz=built.xyz)
        part = Part(
            shapely.transform(evidence.outline, frame.to_world),
            floor,
            dict(sorted(result.solids.items())),
        )
        uncovered = evidence.uncovered
        outcomes.append(
            _Outcome(
                own, part, status, result.remarks + doubts + _doubts(evidence), result, uncovered
            )
        )
        doubts = []
    return outcomes


def _doubts(evidence: RoofEvidence) -> list[str]:
    xyz = evidence.sample.xyz
    if len(xyz) < POINTS_PER_FACE:
        return [f"With only {len(xyz)} points, its roof is a guess."]
    if (
        share := bare_outline(evidence.outline, xyz, evidence.to_outline, evidence.sample.spacing)
    ) > BARE_SHARE:
        return [
            f"No points lie along {share:.0%} of its outline: it may be shifted or out of date."
        ]
    return []


def _status(outcomes: list[_Outcome]) -> Status:
    statuses = {outcome.status for outcome in outcomes}
    built = statuses & {Status.OK, Status.FALLBACK}
    if not built:
        return Status.FAILED if Status.FAILED in statuses else Status.NO_POINTS
    if built != statuses:
        return Status.PARTIAL
    return Status.FALLBACK if Status.FALLBACK in built else Status.OK


def _measure(outcomes: list[_Outcome], frame: Frame, feedback: Feedback) -> dict[str, Any]:
    """The building's attributes. Where parts differ, the largest names the roof."""
    polygons = [outcome.points for outcome in outcomes]
    area, count = sum(p.outline.area for p in polygons), sum(len(p.xyz) for p in polygons)
    uncovered = sum(o.points.outline.area if o.uncovered is None else o.uncovered for o in outcomes)
    measures: dict[str, Any] = {
        "footprint_area": round(area, 2),
        "point_count": count,
        "point_density": round(count / area, 2),
        "uncovered_share": round(uncovered / area, 3),
    }
    floors = [
        (p.floor, p.floor_source.value) for p in polygons if p.floor is not None and p.floor_source
    ]
    results = [outcome.result for outcome in outcomes if outcome.result]
    if floors:
        lowest, measures["ground_source"] = min(floors)
        measures["ground_z"] = _elevation(lowest, frame.units)
    if results:
        measures["lod1_z"] = _elevation(results[0].block_height, frame.units)
    if roofs := [result.roof for result in results if result.roof]:
        measures["eave_z"] = _elevation(roofs[0].eave, frame.units)
        measures["ridge_z"] = _elevation(max(roof.ridge for roof in roofs), frame.units)
        measures["roof_type"] = roofs[0].type
        measures["roof_method"] = "+".join(dict.fromkeys(filter(None, (r.method for r in results))))
    return {**measures, **_measure_solids(outcomes, 1 - uncovered / area, frame, feedback)}


def _elevation(metres: float, units: Units) -> float:
    return round(float(metres) / units.height, 3)


def _measure_solids(
    outcomes: list[_Outcome], covered: float, frame: Frame, feedback: Feedback
) -> dict[str, Any]:
    solids, errors = [], []
    for outcome in outcomes:
        if outcome.part and (solid := outcome.part.best):
            solids.append(solid)
            xyz = outcome.points.xyz + frame.origin * frame.units.scale
            errors.append(distances(xyz, metric_faces(solid, frame.units), feedback))
    if not errors:
        return {}
    sizes, fitting = solid_sizes(solids, frame.units), np.concatenate(errors) < FITS
    sureness = min(1, fitting.sum() / (POINTS_PER_FACE * sizes["roof_faces"])) ** 0.5
    return {
        "support": round(float(covered * fitting.mean() * sureness), 2),
        **sizes,
        "rmse": round(float(np.sqrt(np.mean(np.concatenate(errors) ** 2))), 3),
    }

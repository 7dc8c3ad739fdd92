"""From one plot to one building record, whatever happens on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .cloud.floor import Source
from .crs import DECIMALS, Frame, Units
from .errors import Cancelled
from .feedback import SILENT, Feedback
from .ladder import Result
from .model import LOD0, Building, Part, Status
from .parts import Modeller, shortage
from .plots import Piece, Plot
from .quality.distance import distances
from .quality.measures import bare_outline, metric_faces, solid_sizes
from .roof.site import Site
from .settings import ReconstructSettings

FITS = 0.3  # m; a point this near to the model bears it out
POINTS_PER_FACE = 12  # that leave no doubt about a face
BARE_SHARE = 0.2  # of an outline; a shift along a long building bares just its end
_DOUBTFUL_FLOORS = {
    Source.NEAREST: "There are no ground points beside it: the floor is at the nearest ground.",
    Source.LOWEST: "There is no ground near by: the floor is estimated from its own points.",
}


@dataclass(frozen=True, eq=False)
class _Outcome:
    piece: Piece
    part: Part | None
    status: Status
    remarks: list[str]
    result: Result | None = None
    uncovered: float | None = None  # m²


def reconstruct_building(
    plot: Plot, settings: ReconstructSettings, feedback: Feedback = SILENT
) -> Building:
    """Its id and the footprint's attributes are left to the caller."""
    if not plot.pieces:
        return Building("", Status.BAD_FOOTPRINT, plot.remark)
    try:
        outcomes = [
            each for piece in plot.pieces for each in _build(piece, plot.frame, settings, feedback)
        ]
        measures = _measure(outcomes, plot.frame, feedback)
    except Cancelled:
        raise
    except Exception as error:  # one building must not cost the others
        reason = f"The reconstruction failed ({error!r})."
        return Building("", Status.FAILED, reason)
    remarks = [plot.remark] if plot.remark else []
    for number, outcome in enumerate(outcomes, 1):
        prefix = f"Part {number}: " if len(outcomes) > 1 else ""
        remarks += [prefix + remark for remark in outcome.remarks]
    parts = [outcome.part for outcome in outcomes if outcome.part]
    return Building("", _status(outcomes), " ".join(remarks), parts, measures)


def _build(
    piece: Piece, frame: Frame, settings: ReconstructSettings, feedback: Feedback
) -> list[_Outcome]:
    reason = shortage(piece.xyz, piece.floor)
    if piece.floor is None:
        return [_Outcome(piece, None, Status.NO_POINTS, [reason])]
    floor = round(piece.floor / frame.units.height, DECIMALS)
    if reason:
        part = Part(shapely.transform(piece.outline, frame.to_world), floor)
        return [_Outcome(piece, part, Status.NO_POINTS, [reason])]

    doubts = [text for source, text in _DOUBTFUL_FLOORS.items() if source == piece.floor_source]
    outcomes: list[_Outcome] = []
    modeller = Modeller(floor * frame.units.height, frame, settings, feedback)
    for modelled in modeller.parts(piece.outline, piece.xyz):
        site, result, status = modelled.site, modelled.result, Status.OK
        if set(settings.lod) - {LOD0, *result.solids}:
            status = Status.FALLBACK if result.solids else Status.FAILED
        own = replace(piece, outline=site.outline, xyz=modelled.xyz)
        part = Part(
            shapely.transform(site.outline, frame.to_world),
            floor,
            dict(sorted(result.solids.items())),
        )
        uncovered = site.uncovered
        outcomes.append(
            _Outcome(own, part, status, result.remarks + doubts + _doubts(site), result, uncovered)
        )
        doubts = []
    return outcomes


def _doubts(site: Site) -> list[str]:
    xyz = site.sample.xyz
    if len(xyz) < POINTS_PER_FACE:
        return [f"With only {len(xyz)} points, its roof is a guess."]
    if (
        share := bare_outline(site.outline, xyz, site.to_outline, site.sample.spacing)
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
    pieces = [outcome.piece for outcome in outcomes]
    area, count = sum(p.outline.area for p in pieces), sum(len(p.xyz) for p in pieces)
    uncovered = sum(o.piece.outline.area if o.uncovered is None else o.uncovered for o in outcomes)
    measures: dict[str, Any] = {
        "footprint_area": round(area, 2),
        "point_count": count,
        "point_density": round(count / area, 2),
        "uncovered_share": round(uncovered / area, 3),
    }
    floors = [
        (p.floor, p.floor_source.value) for p in pieces if p.floor is not None and p.floor_source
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
            xyz = outcome.piece.xyz + frame.origin * frame.units.scale
            errors.append(distances(xyz, metric_faces(solid, frame.units), feedback))
    if not errors:
        return {}
    sizes, fitting = solid_sizes(solids, frame.units), np.concatenate(errors) < FITS
    evidence = min(1, fitting.sum() / (POINTS_PER_FACE * sizes["roof_faces"])) ** 0.5
    return {
        "support": round(float(covered * fitting.mean() * evidence), 2),
        **sizes,
        "rmse": round(float(np.sqrt(np.mean(np.concatenate(errors) ** 2))), 3),
    }

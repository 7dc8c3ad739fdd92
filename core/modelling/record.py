"""From one footprint and its points to one building record, whatever happens on the way."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..crs import DECIMALS, Frame, Units
from ..errors import Cancelled, RoofsmithError
from ..feedback import SILENT, Feedback
from ..geometry.arrays import Floats
from ..jobs.footprint_points import FootprintPoints, PlacedFootprint
from ..jobs.stated_heights import FROM_HEIGHT, FROM_STOREYS, StatedHeight
from ..model import LOD0, Building, Part, Status
from ..model.doubts import Remark, remarked
from ..model.drawing import Drawing
from ..quality.measures import solid_sizes
from ..screening.runs_on import about_running_on
from ..screening.screen import screen
from ..settings import ReconstructSettings
from .doubting import FITS, POINTS_PER_FACE, Fit, doubts_about
from .ladder import PartSolids
from .parts import BuiltPart, Modeller, shortage
from .reshaping import reshaped
from .stated_block import about_block, on_some_floor, stated_block


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of one polygon, or of one part on it."""

    points: FootprintPoints
    outline: shapely.Polygon
    xyz: Floats
    part: Part | None
    status: Status
    remarks: list[Remark]
    result: PartSolids | None = None
    fit: Fit | None = None


def reconstruct_building(
    footprint: PlacedFootprint,
    polygons: Iterable[FootprintPoints],
    settings: ReconstructSettings,
    feedback: Feedback = SILENT,
) -> Building:
    """The building on a footprint, without its id and the footprint's attributes.

    `polygons` may be read as they are asked for, so that a fault in that costs one building too.
    """
    if not footprint.polygons:
        return Building("", Status.BAD_FOOTPRINT, footprint.remark)
    try:
        outcomes = [
            each
            for polygon in polygons
            for points in screen(polygon, feedback)
            for each in _build(points, footprint, settings, feedback)
        ]
        said = [Remark(footprint.remark)] if footprint.remark else []
        return building_from(outcomes, footprint.frame, said)
    except (Cancelled, RoofsmithError):
        raise
    except Exception as error:  # one building must not cost the others
        reason = f"The reconstruction failed ({error!r})."
        return Building("", Status.FAILED, reason)


def building_from(outcomes: list[Outcome], frame: Frame, said: list[Remark]) -> Building:
    """Measured, and with a reason that starts with what was `said` of the whole."""
    remarks = list(said)
    for number, outcome in enumerate(outcomes, 1):
        prefix = f"Part {number}: " if len(outcomes) > 1 else ""
        remarks += [Remark(prefix + words, doubt) for words, doubt in outcome.remarks]
    parts = [outcome.part for outcome in outcomes if outcome.part]
    return remarked(Building("", _status(outcomes), "", parts, _measure(outcomes, frame)), remarks)


def _build(
    points: FootprintPoints,
    footprint: PlacedFootprint,
    settings: ReconstructSettings,
    feedback: Feedback,
) -> list[Outcome]:
    frame = footprint.frame
    drawing = footprint.drawing and footprint.drawing.local(frame)
    points = without_left_out(points, drawing) if drawing else points
    if reason := shortage(points.xyz, points.floor):
        stated = footprint.stated if {*settings.lod} - {LOD0} else None
        return [_without_points(points, reason, stated, frame)]

    floor = _written_floor(points, frame)
    traced = points.outline if footprint.is_traced else None
    detection = None
    if footprint.is_traced:
        neighbours = shapely.transform(shapely.union_all(footprint.neighbours), frame.to_local)
        points = points.remarked(about_running_on(points, neighbours))
        level = floor * frame.units.height
        points, detection = reshaped(points, level, neighbours, settings, feedback)
        if drawing and (is_out := drawing.leaves_out(points.xyz)).any():
            points, detection = points.without(is_out, None), None
    outcomes: list[Outcome] = []
    modeller = Modeller(floor * frame.units.height, frame, settings, feedback, points.is_laser)
    for built in modeller.parts(points.outline, points.xyz, drawing, detection):
        part = built.part(floor, frame)
        outcomes.append(
            held_against_points(built, part, points, settings.lod, frame, feedback, traced)
        )
        points = replace(points, remarks=[])  # they are said once
    return outcomes


def _written_floor(points: FootprintPoints, frame: Frame) -> float:
    return round((points.floor or 0) / frame.units.height, DECIMALS)


def _without_points(
    points: FootprintPoints, reason: str, stated: StatedHeight | None, frame: Frame
) -> Outcome:
    """Its outline alone, or a block if its fields state a height."""
    points = on_some_floor(points) if stated else points
    floor, outline = (
        _written_floor(points, frame),
        shapely.transform(points.outline, frame.to_world),
    )
    if stated and (
        block := stated_block(points.outline, floor * frame.units.height, stated, frame)
    ):
        remarks = [*about_block(stated, points), *points.remarks]
        built = Part(outline, floor, block.solids)
        return Outcome(points, points.outline, points.xyz, built, Status.FALLBACK, remarks, block)
    part = None if points.floor is None else Part(outline, floor)
    remarks = [Remark(reason), *points.remarks]
    return Outcome(points, points.outline, points.xyz, part, Status.NO_POINTS, remarks)


def held_against_points(
    built: BuiltPart,
    part: Part,
    points: FootprintPoints,
    wanted: tuple[str, ...],
    frame: Frame,
    feedback: Feedback,
    traced: shapely.Polygon | None = None,
) -> Outcome:
    """A part with its fit and its doubts. `wanted` are the levels of detail that were asked for."""
    result, status = built.result, Status.OK
    if set(wanted) - {LOD0, *result.solids}:
        status = Status.FALLBACK if result.solids else Status.FAILED
    fit = Fit.of(built, part.best, points.sheltered, frame, feedback)
    remarks = [*map(Remark, result.remarks), *points.remarks]
    remarks += doubts_about(built, part.best, fit, frame, traced)
    return Outcome(points, built.evidence.outline, built.xyz, part, status, remarks, result, fit)


def without_left_out(points: FootprintPoints, drawing: Drawing) -> FootprintPoints:
    if not (is_out := drawing.leaves_out(points.xyz)).any():
        return points
    return points.without(is_out, Remark(f"{is_out.sum()} of its points are left out, as drawn."))


def _status(outcomes: list[Outcome]) -> Status:
    statuses = {outcome.status for outcome in outcomes}
    built = statuses & {Status.OK, Status.FALLBACK}
    if not built:
        return Status.FAILED if Status.FAILED in statuses else Status.NO_POINTS
    if built != statuses:
        return Status.PARTIAL
    return Status.FALLBACK if Status.FALLBACK in built else Status.OK


def _measure(outcomes: list[Outcome], frame: Frame) -> dict[str, Any]:
    """The building's attributes. Where parts differ, the largest names the roof."""
    polygons = [outcome.points for outcome in outcomes]
    area, count = sum(o.outline.area for o in outcomes), sum(len(o.xyz) for o in outcomes)
    uncovered = sum(o.fit.uncovered if o.fit else o.outline.area for o in outcomes)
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
    methods = list(dict.fromkeys(filter(None, (result.method for result in results))))
    if roofs or {FROM_HEIGHT, FROM_STOREYS} & {*methods}:
        measures["roof_method"] = "+".join(methods)
    return {**measures, **_measure_solids(outcomes, 1 - uncovered / area, frame)}


def _elevation(metres: float, units: Units) -> float:
    return round(float(metres) / units.height, 3)


def _measure_solids(outcomes: list[Outcome], covered: float, frame: Frame) -> dict[str, Any]:
    solids, errors = [], []
    for outcome in outcomes:
        if outcome.part and outcome.result and (solid := outcome.part.best):
            solids.append(solid)
            errors += [outcome.fit.errors] if outcome.fit else []
    if not errors:
        return {"support": 0.0, **solid_sizes(solids, frame.units)} if solids else {}
    sizes, fitting = solid_sizes(solids, frame.units), np.concatenate(errors) < FITS
    sureness = min(1, fitting.sum() / (POINTS_PER_FACE * sizes["roof_faces"])) ** 0.5
    return {
        "support": round(float(covered * fitting.mean() * sureness), 2),
        **sizes,
        "rmse": round(float(np.sqrt(np.mean(np.concatenate(errors) ** 2))), 3),
    }

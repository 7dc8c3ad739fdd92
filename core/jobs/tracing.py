"""Traces outlines block by block, so that one across a border comes out once and whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..cloud.points import Points
from ..cloud.survey import Survey
from ..crs import Units
from ..feedback import SILENT, Feedback
from ..formats.fields import FORMAT_VERSION, HOUSE_FIELDS, OUTLINE_FIELDS
from ..geometry.arrays import Floats, Ints, components, groups
from ..geometry.boxes import grown
from ..model.footprints import MAX_SIDE, Footprint, Footprints
from ..outline.extraction import Traced, trace_points
from ..outline.layer import Regularized, regularize
from ..outline.nearness import neighbourhoods
from ..outline.parcels import PlacedParcels
from ..settings import ExtractSettings, RegularizeSettings, RunSettings
from ..workers.tasks import Task
from ..workers.threads import with_threads
from .blocks import Block, blocks_of, threads_for
from .classing import classified
from .decoding import Wanted, decode
from .diagnosis import likely_cause
from .job import Job, Span, parts_of
from .parcels import Parcels, parcel_facts
from .store import Store

EDGE = 4.0  # m; an outline this near to the edge of what was read may go on beyond it
WIDENING, AROUND = 30.0, 12.0  # m more that are then read: where it was cut, and on every side
TWIN = 0.3  # of an outline lies under a larger one, if both are of one building
LONGEST_ROW = 1000.0  # m around a block, within which its task is given the parcels
FEW_POINTS = 120
MEASURES = len(OUTLINE_FIELDS) - 2  # all but the id and the version
BATCH = 100  # outlines


@dataclass(frozen=True, eq=False)
class Extraction:
    store: Store  # with the classes
    outlines: Footprints  # from west to east, with `OUTLINE_FIELDS` and any `HOUSE_FIELDS`


def extract(
    survey: Survey,
    settings: ExtractSettings | None = None,
    feedback: Feedback = SILENT,
    running: RunSettings | None = None,
    parcels: Parcels | None = None,
) -> Extraction:
    """The classes and outlines of a cloud. The points keep their numbers."""
    settings = settings or ExtractSettings()
    placed = parcels.placed(survey, feedback) if parcels else None
    with Job(running, feedback) as job:
        job.begin(survey, settings, parcel_facts(placed))
        return extract_in(job, survey, settings, Wanted(settings, numbers=True), (0, 80), placed)


def extract_in(
    job: Job,
    survey: Survey,
    settings: ExtractSettings,
    wanted: Wanted,
    span: Span,
    parcels: PlacedParcels | None,
) -> Extraction:
    reading, classing, tracing = parts_of(span, 3, 4, 3)
    decoded = decode(survey, None, wanted, job, reading)
    store = classified(decoded, survey.units, settings, None, job, classing)
    blocks = blocks_of(store, survey.units, job.settings.tile_size)
    may_repeat = store is decoded or job.folder.version == 1  # else the classing marked copies
    names, reach = [f"outlines-{at}" for at in range(len(blocks))], MAX_SIDE / survey.units.plan

    def task(at: int) -> Task:
        part = store.part(grown(blocks[at].core, reach))
        near = parcels and parcels.near(grown(blocks[at].core, LONGEST_ROW / survey.units.plan))
        given = part, blocks[at], survey.units, settings, near, may_repeat
        return Task(names[at], with_threads, (threads_for(blocks, job.settings), _trace, *given))

    found = [each for own in job.run(names, task, tracing) for each in own]
    houses = [(shapely.from_wkb(shape), values) for own in _once(found) for shape, values in own]
    houses.sort(key=lambda each: each[0].bounds)
    fields = [field.name for field in OUTLINE_FIELDS]
    if settings.split_blocks or parcels:
        fields += [field.name for field in HOUSE_FIELDS]
    features = []
    for number, (shape, values) in enumerate(houses, 1):
        # The results in an older resume folder end after the measures.
        row = [number, *values[:MEASURES], FORMAT_VERSION, *values[MEASURES:], None, None]
        features.append(Footprint(shape, dict(zip(fields, row)), number))
    if features:
        job.feedback.pushInfo(f"{len(features)} outlines.")
    else:
        cause = likely_cause(store, survey.units, settings)
        job.feedback.pushWarning(f"No building was found in the cloud. {cause}")
    return Extraction(store, Footprints(features, survey.crs, fields))


def _trace(
    store: Store,
    block: Block,
    units: Units,
    settings: ExtractSettings,
    parcels: PlacedParcels | None,
    may_repeat: bool,
    feedback: Feedback,
) -> list[Any]:
    """Every outline that reaches into the block. The reading widens around those that are cut."""
    found: list[Traced] = []
    edge = EDGE / units.plan
    waiting = [(shapely.box(*block.core), grown(block.window, edge), WIDENING / units.plan)]
    while waiting:
        wanted, window, step = waiting.pop()
        points = _ground_and_buildings(store, window, may_repeat)
        for traced in trace_points(points, units, settings, wanted, feedback, parcels):
            bounds = np.array(traced.block.bounds)
            is_cut = np.abs(bounds - window) < edge
            if is_cut.any() and step < MAX_SIDE / units.plan:
                reach = (AROUND / units.plan + step * is_cut) * np.array([-1, -1, 1, 1])
                waiting.append((traced.block, bounds + reach, 2 * step))
            else:
                found.append(traced)
    return [
        [each.block.wkb_hex, [[house.wkb_hex, values] for house, values in each.houses]]
        for each in found
    ]


def _ground_and_buildings(store: Store, window: Floats, may_repeat: bool) -> Points:
    """Those in a window, in an order that owes nothing to the files."""
    points = store.read(window) if may_repeat else store.read_all(window)[0]
    points = replace(points, colours=None, numbers=None)[points.is_ground | points.is_building]
    return points[points.order()]


def _once(found: list[Any]) -> list[Any]:
    """The houses of each outline that is not also part of a larger one."""
    shapes = shapely.from_wkb([each[0] for each in found])
    areas, is_kept = shapely.area(shapes), np.ones(len(found), bool)
    pairs = shapely.STRtree(shapes).query(shapes, "intersects").T.tolist() if found else []
    for one, other in sorted(pairs, key=lambda pair: (-areas[pair[0]], pair)):
        if one != other and is_kept[one] and is_kept[other] and areas[other] <= areas[one]:
            is_kept[other] = shapes[one].intersection(shapes[other]).area < TWIN * areas[other]
    return [each[1] for each, keeps in zip(found, is_kept) if keeps]


def regular_outlines(traced: Footprints, units: Units, job: Job, span: Span) -> list[Regularized]:
    """Sparse points place an outline less well, so it may move further; a few show only a box."""
    if not traced.features:
        return []
    shapes = traced.geometries_in(traced.crs)
    areas, counts = (np.array(traced.column(n), float) for n in ("outline_area", "outline_points"))
    spacing = np.median(np.sqrt(areas / np.maximum(counts, 1)))
    settings = RegularizeSettings(
        tolerance=float(np.clip(2 * spacing, RegularizeSettings.tolerance, 5))
    )
    modes = np.where(counts < FEW_POINTS, "right_angles", "auto")
    reach, stem = settings.tolerance / units.plan, "regularized"
    if job.path("regular-0.json").exists():  # an earlier version joined all whose boxes touch
        boxes, stem = shapely.box(*grown(shapely.bounds(shapes), reach).T), "regular"
        near = list(groups(components(len(boxes), *shapely.STRtree(boxes).query(boxes))).values())
    else:
        near = neighbourhoods(shapes, np.full((len(shapes), 2), reach))
    batches = _batches(near, min(BATCH, len(shapes) // 8))
    names = [f"{stem}-{at}" for at in range(len(batches))]

    def task(at: int) -> Task:
        own = batches[at]
        return Task(
            names[at], _regularize, (list(shapes[own]), traced.crs, settings, modes[own].tolist())
        )

    found = {
        number: Regularized(shapely.from_wkb(shape), *values)
        for own, results in zip(batches, job.run(names, task, span))
        for number, (shape, *values) in zip(own, results)
    }
    return [found[number] for number in range(len(shapes))]


def _batches(neighbours: list[Ints], size: int) -> list[list[int]]:
    """Whole groups of neighbours, until there are more outlines than the size."""
    batches: list[list[int]] = [[]]
    for own in neighbours:
        if len(batches[-1]) > size:
            batches.append([])
        batches[-1] += own.tolist()
    return batches


def _regularize(
    shapes: list[Any], crs: Any, settings: RegularizeSettings, modes: list[str], feedback: Feedback
) -> list[Any]:
    results = regularize(shapes, crs, settings, feedback, modes=modes)
    return [[shapely.to_wkb(r.geometry, hex=True), r.status, r.reason, r.shift] for r in results]

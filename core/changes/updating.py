"""The model as it is now: what has changed is built anew from the survey."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from ..crs import DECIMALS
from ..feedback import Feedback
from ..formats.standard_attributes import set_aside
from ..geometry.arrays import Floats
from ..jobs.batches import build_all
from ..jobs.footprint_points import PlacedFootprint
from ..jobs.job import Job, Span
from ..jobs.records import StoredBuildings
from ..jobs.store import Store
from ..model import LOD12, LOD13, LOD22, Building, CityModel
from ..modelling.record import reconstruct_building
from ..options import describe
from ..quality.soundness import validated
from ..settings import ClassSettings, ReconstructSettings
from ..shelf import shelved
from .findings import Change, Finding, Kind
from .outlining import SLIVER, TIDY
from .placing import FAULTS, Placement
from .results import Changes
from .shapes import closed, opened

ELEVATIONS = ("ground_z", "eave_z", "ridge_z", "lod1_z")  # measures in the unit of height
UNDER_EAVES = 1.0  # m by which an annex is carried on to the wall, where the model has eaves


def updated(
    changes: Changes, store: Store, classes: ClassSettings, job: Job, span: Span
) -> Changes:
    """With the updated model: the buildings in their order, less the demolished, then the new."""
    model, found = changes.model, changes.found
    altered = [at for at, each in enumerate(found.old) if each.change == Change.ALTERED]
    footprints = [_footprint(model.buildings[at], found.old[at], changes) for at in altered]
    footprints += [each.patches[0].shape for each in found.new]
    ids = [model.buildings[at].id for at in altered] + changes.new_ids
    attributes = [model.buildings[at].attributes for at in altered] + [{} for _ in found.new]
    settings = ReconstructSettings(
        **{name: getattr(classes, name) for name, *_ in describe(ClassSettings)}, lod=_levels(model)
    )
    places = _build_all(footprints, changes, settings, store, job, span)
    built = [
        _in_model(each, changes.placement, found.match.shift)
        for each in StoredBuildings(job.folder, places, ids, attributes)
    ]
    built = list(validated(replace(model, buildings=built), job.feedback).buildings)
    for building in built:
        if not any(building.best_solids()):
            fate = "has no solid" if building.id in changes.new_ids else "is kept as it was"
            job.feedback.pushWarning(
                f"{building.id} could not be built, and {fate}. {building.reason}"
            )
    anew = {at: set_aside(each) for at, each in zip(altered, built) if any(each.best_solids())}
    new = built[len(altered) :]
    kept = (
        anew.get(at, building)
        for at, building in enumerate(model.buildings)
        if found.old[at].change != Change.DEMOLISHED
    )
    fields = dict.fromkeys(itertools.chain(model.fields, *(b.attributes for b in anew.values())))
    now = replace(model, buildings=shelved(itertools.chain(kept, new)), fields=list(fields))
    job.feedback.pushInfo(
        f"The updated model has {len(now.buildings)} buildings: {len(anew)} rebuilt, and "
        f"{len(new)} new."
    )
    return replace(changes, updated=now, built={**anew, **dict(enumerate(new, len(found.old)))})


def _levels(model: CityModel) -> tuple[str, ...]:
    """Those of ours that are most like the model's."""
    theirs = {lod for each in model.buildings for part in each.parts for lod in part.solids}
    ours = {LOD22 if lod >= "2" else LOD13 if lod == LOD13 else LOD12 for lod in theirs}
    return tuple(sorted(ours))


def _footprint(building: Building, finding: Finding, changes: Changes) -> shapely.Geometry | None:
    """The old footprint with what was added to it, and without what was removed."""
    try:
        outlines = shapely.transform(
            [p.outline for p in building.parts], changes.placement.from_model
        )
        plan = closed(shapely.union_all(shapely.buffer(outlines, 0)), 2 * TIDY)
        for patch in finding.patches:
            if patch.kind == Kind.REMOVED:
                cut = patch.shape.buffer(TIDY, join_style="mitre")
                plan = opened(plan.difference(cut), SLIVER).simplify(TIDY)
            elif patch.kind == Kind.ADDED:
                plan = _joined(plan, patch.shape)
    except FAULTS:
        return None
    return None if plan.is_empty else plan


def _joined(plan: shapely.Geometry, annex: shapely.Geometry) -> shapely.Geometry:
    gap = min(plan.distance(annex), UNDER_EAVES) + 2 * TIDY
    seam = closed(shapely.union(plan, annex), 2 * gap)
    seam = seam.intersection(annex.buffer(2 * gap, join_style="mitre"))
    return shapely.union_all([plan, annex, seam]).simplify(TIDY / 2)


def _build_all(
    footprints: Sequence[shapely.Geometry | None],
    changes: Changes,
    settings: ReconstructSettings,
    store: Store,
    job: Job,
    span: Span,
) -> list[tuple[str, int]]:
    units, shift = changes.placement.survey_units, changes.found.match.shift
    shapes = shapely.transform(
        np.array(footprints, object), lambda xy: (xy + shift[:2]) / units.plan
    )
    placed = [
        PlacedFootprint(shape, units, "" if shape else "No footprint is left of it.")
        for shape in shapes
    ]
    boxes = shapely.bounds(shapes).reshape(-1, 4)
    return build_all(placed, boxes, partial(_build, settings), store, units, job, span)


def _build(
    settings: ReconstructSettings, footprint: PlacedFootprint, store: Store, feedback: Feedback
) -> Building:
    return reconstruct_building(footprint, footprint.points(store), settings, feedback)


def _in_model(building: Building, placement: Placement, shift: Sequence[float]) -> Building:
    """A building of the survey, moved to where the model would have it."""
    units = placement.survey_units

    def moved(points: Floats) -> Floats:
        size = points.shape[1]
        return np.round(placement.to_model(points * units.scale[:size] - shift[:size]), DECIMALS)

    def elevation(z: float) -> float:
        return round((z * units.height - shift[2]) / placement.model_units.height, DECIMALS)

    parts = [
        replace(
            part,
            outline=shapely.transform(part.outline, moved),
            floor=elevation(part.floor),
            solids={k: replace(s, vertices=moved(s.vertices)) for k, s in part.solids.items()},
        )
        for part in building.parts
    ]
    known = {name: z for name in ELEVATIONS if (z := building.measures.get(name)) is not None}
    measures = {**building.measures, **{name: elevation(z) for name, z in known.items()}}
    return replace(building, parts=parts, measures=measures)

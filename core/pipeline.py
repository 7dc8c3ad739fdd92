"""The main job: clouds and footprints in, a city model out."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from .crs import CRS, Reprojection, Units
from .feedback import SILENT, Feedback
from .formats.fields import FACADE_FIELDS
from .jobs.batches import build_all
from .jobs.diagnosis import likely_cause
from .jobs.footprint_points import PlacedFootprint, surroundings
from .jobs.gathering import Inputs, PreparedInputs, gather
from .jobs.job import BUILDING, READING, Job
from .jobs.overlaps import overlaps
from .jobs.records import StoredBuildings
from .jobs.store import Store
from .model import LOD3, LOD22, Building, CityModel, Status
from .model.doubts import doubts_of
from .model.footprints import Footprint, Footprints
from .modelling.record import reconstruct_building
from .settings import ClassSettings, ReconstructSettings, RunSettings

IN_MEMORY = 2000  # buildings; more stay on disk until they are written
LISTED = 10  # buildings named in the summary


def reconstruct(
    inputs: Inputs,
    settings: ReconstructSettings | None = None,
    feedback: Feedback = SILENT,
    running: RunSettings | None = None,
) -> CityModel:
    """One building for each footprint, in their order."""
    settings = settings or ReconstructSettings()
    with Job(running, feedback) as job:
        found = gather(inputs, settings, job, READING, LOD3 in settings.lod)
        builder = partial(_reconstruct, settings)
        places = build_all(
            found.placed, found.boxes(), builder, found.store, found.units, job, BUILDING
        )
    attributes = [feature.attributes for feature in found.footprints.features]
    remarks = overlaps(found.placed, found.ids)
    buildings = _results(
        StoredBuildings(job.folder, places, found.ids, attributes, remarks), feedback
    )
    if (
        inputs.clouds
        and len(buildings)
        and all(each.status == Status.NO_POINTS for each in buildings)
    ):
        cause = likely_cause(found.store, found.units, settings)
        feedback.pushWarning(f"No footprint holds a building. {cause}")
    if job.folder.version == 1:
        feedback.pushWarning(
            "An earlier Roofsmith began this job. The buildings that it finished are kept as they "
            "are, and were not checked for doubts. To check them, run it in an empty resume folder."
        )
    names = {role: own for role, own in {"clouds": found.clouds, **inputs.names}.items() if own}
    return CityModel(
        buildings, found.crs, found.units, settings.lod, found.footprints.fields, names
    )


def _reconstruct(
    settings: ReconstructSettings, footprint: PlacedFootprint, store: Store, feedback: Feedback
) -> Building:
    polygons, units = footprint.points(store), footprint.units
    if LOD3 not in settings.lod:
        return reconstruct_building(footprint, polygons, settings, feedback)
    lower = tuple({*settings.lod, LOD22} - {LOD3})
    building = reconstruct_building(
        footprint, polygons, dataclasses.replace(settings, lod=lower), feedback
    )
    building = _detail(
        units, units, Reprojection(None, None), (building, footprint), store, feedback
    )
    for part in building.parts:
        if LOD3 in part.solids and LOD22 not in settings.lod:
            del part.solids[LOD22]
    return building


def add_facades(
    model: CityModel,
    clouds: list[str | Path],
    crs: CRS | None = None,
    feedback: Feedback = SILENT,
    running: RunSettings | None = None,
) -> CityModel:
    """The model at LoD3. `crs` replaces the clouds' own."""
    outlines = [shapely.union_all([part.outline for part in b.parts]) for b in model.buildings]
    inputs = Inputs(clouds, Footprints([Footprint(each) for each in outlines], model.crs), crs)
    with Job(running, feedback) as job:
        found = gather(inputs, ClassSettings(), job, READING, True, _facts(model))
        places = _detail_all(model, found, job)
    # What an earlier run found is replaced.
    stale = {field.name for field in FACADE_FIELDS if "storeys_source" in model.fields}
    ids, attributes = [b.id for b in model.buildings], [b.attributes for b in model.buildings]
    fields = [name for name in model.fields if name not in stale]
    attributes = [{k: v for k, v in each.items() if k not in stale} for each in attributes]
    buildings = _results(StoredBuildings(job.folder, places, ids, attributes), feedback)
    lods, names = (*model.lods, LOD3), {**model.inputs, "clouds": found.clouds}
    return CityModel(buildings, model.crs or found.crs, model.units, lods, fields, names)


def _facts(model: CityModel) -> Iterator[bytes]:
    for building in model.buildings:
        yield b"".join(solid.vertices.tobytes() for solid in building.best_solids())


def _detail_all(model: CityModel, found: PreparedInputs, job: Job) -> list[tuple[str, int]]:
    builder = partial(_detail, model.units, found.units, Reprojection(found.crs, model.crs))
    bare = (dataclasses.replace(building, attributes={}) for building in model.buildings)
    items = list(zip(bare, found.placed))
    return build_all(items, found.boxes(), builder, found.store, found.units, job, BUILDING)


def _detail(
    units: Units,
    cloud_units: Units,
    to_model: Reprojection,
    item: tuple[Building, PlacedFootprint],
    store: Store,
    feedback: Feedback,
) -> Building:
    from .facade.detail import detail_building  # only LoD3 waits for these to load
    from .facade.elevation import AROUND

    building, footprint = item
    if footprint.fault or footprint.geometry is None:
        return building
    points = surroundings(footprint.geometry.bounds, store, AROUND, cloud_units)
    z = points.xyz[:, 2] * (cloud_units.height / units.height)
    points = points.moved(np.column_stack([to_model(points.xyz[:, :2]), z]))
    return detail_building(building, points, units, feedback)


def _results(stored: StoredBuildings, feedback: Feedback) -> Sequence[Building]:
    buildings = stored if len(stored) > IN_MEMORY else list(stored)
    summarise(buildings, feedback)
    return buildings


def summarise(buildings: Sequence[Building], feedback: Feedback) -> None:
    levels: Counter[str | None] = Counter()
    wanting: Counter[str] = Counter()
    doubts: Counter[str] = Counter()
    errors: list[float] = []
    examples: list[str] = []
    for building in buildings:
        levels[building.lod] += 1
        errors += [building.measures["rmse"]] if building.measures.get("rmse") is not None else []
        doubts.update(doubts_of(building))
        if building.status != Status.OK:
            wanting[building.status.value] += 1
            if len(examples) < LISTED:
                examples.append(f"{building.id}: {building.reason}")
    reached = [f"{levels[lod]} at LoD{lod}" for lod in sorted(filter(None, levels), reverse=True)]
    reached += [f"{levels[None]} without geometry"] if levels[None] else []
    feedback.pushInfo(f"{len(buildings)} buildings: {', '.join(reached) or 'none found'}.")
    if errors:
        median, high = np.percentile(errors, [50, 95])
        feedback.pushInfo(
            f"RMSE from points to model: median {median:.2f} m, 95% within {high:.2f} m."
        )
    doubtful = wanting.pop(Status.DOUBTFUL.value, 0)
    if wanting:
        listed = ", ".join(f"{count} {status}" for status, count in wanting.most_common())
        feedback.pushWarning(f"Not built as asked: {listed}. See the fields status and reason.")
    if doubts:
        listed = ", ".join(f"{count} {code}" for code, count in doubts.most_common())
        feedback.pushWarning(f"{doubtful} doubtful. Doubts: {listed}. See the field reason.")
    for example in examples:
        feedback.pushInfo(example)

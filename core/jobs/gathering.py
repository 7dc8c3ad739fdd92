"""Brings a job's clouds into a store, and its footprints into their CRS."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud import floor
from ..cloud.floor import Floor, Source
from ..cloud.survey import Survey
from ..crs import CRS, Units, standard, working_crs
from ..errors import RoofsmithError
from ..formats.fields import EXTRACTED_FIELDS, HOUSE_FIELDS
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..model.footprints import Footprint, Footprints
from ..options import describe
from ..settings import ClassSettings, ExtractSettings, ReconstructSettings
from .classing import classified
from .decoding import Wanted, decode, terrain_under
from .footprint_points import PlacedFootprint
from .houses import with_neighbours
from .inputs import Inputs, survey_names
from .job import Job, Span, parts_of
from .parcels import parcel_facts
from .placing import check_overlap, place, state_heights
from .released import released_facts
from .roof_lines import RoofLines
from .store import Store
from .tracing import extract_in, regular_outlines

__all__ = ["Inputs", "PreparedInputs", "gather"]


@dataclass(frozen=True, eq=False)
class PreparedInputs:
    """A job's points in a store, and its footprints in their CRS."""

    crs: CRS | None
    units: Units
    footprints: Footprints
    ids: list[str]
    placed: list[PlacedFootprint]
    store: Store
    clouds: Sequence[str] = ()  # the names of their files

    def boxes(self) -> Floats:
        geometries = [None if each.fault else each.geometry for each in self.placed]
        return shapely.bounds(geometries).reshape(-1, 4)


def gather(
    inputs: Inputs,
    settings: ClassSettings,
    job: Job,
    span: Span,
    with_colours: bool = False,
    facts: Iterator[bytes] | None = None,
) -> PreparedInputs:
    """The points, and each footprint placed among them. Without footprints, they are extracted.

    `facts` are whatever else the job's results depend on.
    """
    classes = ExtractSettings(**{n: getattr(settings, n) for n, *_ in describe(ClassSettings)})
    if isinstance(settings, ReconstructSettings):
        classes = dataclasses.replace(classes, split_blocks=settings.split_blocks)
    wanted, footprints = Wanted(classes, with_colours, dtm=inputs.dtm), inputs.footprints
    if not inputs.clouds and not (footprints and inputs.heights):
        raise RoofsmithError(
            "There is no point cloud. Give one, or footprints with a height or storeys field."
        )
    if footprints is None:
        heights = inputs.heights
        if name := inputs.id_field or inputs.ground_field or heights.height or heights.storeys:
            raise RoofsmithError(
                f"The field {name!r} needs footprints. Give them, or leave it empty."
            )
        survey = inputs.accepted(Survey.open(inputs.clouds, job.feedback, inputs.crs))
        parcels = inputs.parcels.placed(survey, job.feedback) if inputs.parcels else None
        lines = inputs.roof_lines and RoofLines(inputs.roof_lines, survey.crs, job.feedback)
        facts = itertools.chain(_terrain_facts(inputs, survey), parcel_facts(parcels))
        job.begin(survey, settings, itertools.chain(facts, lines.facts() if lines else ()))
        tracing, shaping = parts_of(span, 4, 1)
        found = extract_in(job, survey, classes, wanted, tracing, parcels)
        footprints = _regular(found.outlines, survey, job, shaping)
        placed = place(inputs, footprints, survey, job)
        if classes.split_blocks or parcels:
            placed = with_neighbours(placed)
        placed = lines.given_to(placed, job.feedback) if lines else placed
        return _prepared(survey, footprints, footprints.ids(None), placed, found.store)

    if classes.split_blocks or inputs.parcels:
        raise RoofsmithError(
            "Only blocks that are found in the cloud can be split, and each footprint gives one "
            "building. Leave out the footprints, or the parcels and 'Split blocks into houses'."
        )
    if not footprints.features:
        raise RoofsmithError("The footprint layer has no features. Check its filter and selection.")
    ids = footprints.ids(inputs.id_field)
    if not inputs.clouds:
        return _without_cloud(inputs, footprints, ids, settings, job)
    survey = inputs.accepted(Survey.open(inputs.clouds, job.feedback, inputs.crs, footprints.crs))
    if survey.crs and not footprints.crs:
        job.feedback.pushWarning(
            "The footprints have no CRS. They take the cloud's: "
            f"{(survey.stated or survey.crs).name}."
        )
        footprints = dataclasses.replace(footprints, crs=survey.stated)
    placed = place(inputs, footprints, survey, job)
    state_heights(placed, inputs, footprints, settings, job)
    usable = np.array([footprint.geometry for footprint in placed if not footprint.fault], object)
    check_overlap(usable, survey)
    if facts is None and job.folder.version == 1:
        given = footprints.numbers(inputs.ground_field) if inputs.ground_field else []
        facts = released_facts(placed, given, terrain_under(survey, inputs.dtm))
    facts = facts or map(_facts, placed)
    if inputs.roof_lines:
        lines = RoofLines(inputs.roof_lines, survey.crs, job.feedback)
        placed, facts = lines.given_to(placed, job.feedback), itertools.chain(facts, lines.facts())
    job.begin(survey, settings, facts)
    reading, classing = parts_of(span, 1, 1)
    boxes = grown(shapely.bounds(usable), floor.FURTHEST / survey.units.plan)
    decoded = decode(survey, boxes, wanted, job, reading)
    store = classified(decoded, survey.units, classes, usable, job, classing)
    return _prepared(survey, footprints, ids, placed, store)


def _without_cloud(
    inputs: Inputs, footprints: Footprints, ids: list[str], settings: ClassSettings, job: Job
) -> PreparedInputs:
    """The footprints with their heights, in a CRS that keeps lengths, and no points."""
    if inputs.roof_lines:
        raise RoofsmithError("Roof lines need a point cloud. Give one, or leave them out.")
    footprints = dataclasses.replace(footprints, crs=inputs.crs or footprints.crs)
    xy = shapely.get_coordinates([feature.geometry for feature in footprints.features])
    xy, crs = xy[np.isfinite(xy).all(axis=1)], footprints.crs
    if crs and len(xy):
        crs = working_crs(standard(crs), np.median(xy, axis=0), "The footprint layer", job.feedback)
    survey = inputs.accepted(Survey([], crs, Units.of(crs), footprints.crs))
    placed = place(inputs, footprints, survey, job)
    state_heights(placed, inputs, footprints, settings, job)
    if not any(each.stated for each in placed):
        raise RoofsmithError(
            "There is no point cloud, and no footprint has a height or storeys. Check the fields."
        )
    if not (inputs.dtm or inputs.ground_field):
        job.feedback.pushWarning(
            "All floors are at 0. To stand the blocks on the ground, give a terrain model or a "
            "ground height field."
        )
        for each in placed:
            each.floors = [Floor(0.0, Source.ZERO)] * len(each.polygons)
    job.begin(survey, settings, map(_facts, placed))
    return _prepared(survey, footprints, ids, placed, Store(job.folder.path, [], job.folder))


def _prepared(
    survey: Survey,
    footprints: Footprints,
    ids: list[str],
    placed: list[PlacedFootprint],
    store: Store,
) -> PreparedInputs:
    return PreparedInputs(
        survey.crs, survey.units, footprints, ids, placed, store, survey_names(survey)
    )


def _regular(traced: Footprints, survey: Survey, job: Job, span: Span) -> Footprints:
    names = [field.name for field in EXTRACTED_FIELDS]
    names += [field.name for field in HOUSE_FIELDS if field.name in traced.fields]
    features = []
    for old, new in zip(traced.features, regular_outlines(traced, survey.units, job, span)):
        values = {**old.attributes, "reg_status": new.status}
        features.append(Footprint(new.geometry, {name: values[name] for name in names}, old.key))
    return Footprints(features, survey.crs, names)


def _facts(footprint: PlacedFootprint) -> bytes:
    heights: list[object] = [each and float(each.height) for each in footprint.floors]
    heights += footprint.stated or ()
    return (shapely.to_wkb(footprint.geometry, byte_order=1) or b"") + repr(heights).encode()


def _terrain_facts(inputs: Inputs, survey: Survey) -> Iterator[bytes]:
    """Heights across a terrain model, which tell it from another."""
    if terrain := terrain_under(survey, inputs.dtm):
        corners = survey.bounds.reshape(2, 2)
        places = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 30).T), axis=-1).reshape(
            -1, 2
        )
        yield terrain(places).tobytes()

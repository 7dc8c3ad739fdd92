"""Brings a job's clouds into a store, and its footprints into their CRS."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ..cloud import floor
from ..cloud.floor import Floor, Source, Terrain
from ..cloud.nodata import is_height
from ..cloud.survey import Survey
from ..crs import CRS, Units
from ..errors import RoofsmithError
from ..feedback import stop_if_cancelled
from ..formats.fields import EXTRACTED_FIELDS, HOUSE_FIELDS
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..model.footprints import MAX_SIDE, Footprint, Footprints
from ..options import describe
from ..settings import ClassSettings, ExtractSettings, ReconstructSettings
from .classing import classified
from .decoding import Wanted, decode, terrain_under
from .footprint_points import PlacedFootprint
from .houses import with_neighbours
from .job import Job, Span, parts_of
from .parcels import Parcels, parcel_facts
from .released import released_facts
from .roof_lines import RoofLines
from .store import Store
from .tracing import extract_in, regular_outlines


@dataclass(frozen=True, eq=False)
class Inputs:
    clouds: list[str | Path]
    footprints: Footprints | None = None
    crs: CRS | None = None  # replaces the clouds' own
    id_field: str | None = None
    ground_field: str | None = None
    dtm: tuple[Terrain, CRS | None] | None = None  # asked for heights in its own CRS
    parcels: Parcels | None = None  # to split the blocks by that are found without footprints
    roof_lines: Footprints | None = None


@dataclass(frozen=True, eq=False)
class PreparedInputs:
    """A job's points in a store, and its footprints in their CRS."""

    crs: CRS | None
    units: Units
    footprints: Footprints
    ids: list[str]
    placed: list[PlacedFootprint]
    store: Store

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
    if footprints is None:
        if name := inputs.id_field or inputs.ground_field:
            raise RoofsmithError(
                f"The field {name!r} needs footprints. Give them, or leave it empty."
            )
        survey = Survey.open(inputs.clouds, job.feedback, inputs.crs)
        parcels = inputs.parcels.placed(survey, job.feedback) if inputs.parcels else None
        lines = inputs.roof_lines and RoofLines(inputs.roof_lines, survey.crs, job.feedback)
        facts = itertools.chain(_terrain_facts(inputs, survey), parcel_facts(parcels))
        job.begin(survey, settings, itertools.chain(facts, lines.facts() if lines else ()))
        tracing, shaping = parts_of(span, 4, 1)
        found = extract_in(job, survey, classes, wanted, tracing, parcels)
        footprints = _regular(found.outlines, survey, job, shaping)
        placed = _place(inputs, footprints, survey, job)
        if classes.split_blocks or parcels:
            placed = with_neighbours(placed)
        placed = lines.given_to(placed, job.feedback) if lines else placed
        return PreparedInputs(
            survey.crs, survey.units, footprints, footprints.ids(None), placed, found.store
        )

    if classes.split_blocks or inputs.parcels:
        raise RoofsmithError(
            "Only blocks that are found in the cloud can be split, and each footprint gives one "
            "building. Leave out the footprints, or the parcels and 'Split blocks into houses'."
        )
    if not footprints.features:
        raise RoofsmithError("The footprint layer has no features. Check its filter and selection.")
    ids = footprints.ids(inputs.id_field)
    survey = Survey.open(inputs.clouds, job.feedback, inputs.crs, footprints.crs)
    if survey.crs and not footprints.crs:
        job.feedback.pushWarning(
            "The footprints have no CRS. They take the cloud's: "
            f"{(survey.stated or survey.crs).name}."
        )
        footprints = dataclasses.replace(footprints, crs=survey.stated)
    placed = _place(inputs, footprints, survey, job)
    usable = np.array([footprint.geometry for footprint in placed if not footprint.fault], object)
    _check_overlap(usable, survey)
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
    return PreparedInputs(survey.crs, survey.units, footprints, ids, placed, store)


def _regular(traced: Footprints, survey: Survey, job: Job, span: Span) -> Footprints:
    names = [field.name for field in EXTRACTED_FIELDS]
    names += [field.name for field in HOUSE_FIELDS if field.name in traced.fields]
    features = []
    for old, new in zip(traced.features, regular_outlines(traced, survey.units, job, span)):
        values = {**old.attributes, "reg_status": new.status}
        features.append(Footprint(new.geometry, {name: values[name] for name in names}, old.key))
    return Footprints(features, survey.crs, names)


def _facts(footprint: PlacedFootprint) -> bytes:
    heights = [each and float(each.height) for each in footprint.floors]
    return (shapely.to_wkb(footprint.geometry, byte_order=1) or b"") + repr(heights).encode()


def _terrain_facts(inputs: Inputs, survey: Survey) -> Iterator[bytes]:
    """Heights across a terrain model, which tell it from another."""
    if terrain := terrain_under(survey, inputs.dtm):
        corners = survey.bounds.reshape(2, 2)
        places = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 30).T), axis=-1).reshape(
            -1, 2
        )
        yield terrain(places).tobytes()


def _place(
    inputs: Inputs, footprints: Footprints, survey: Survey, job: Job
) -> list[PlacedFootprint]:
    """The footprints in the cloud's CRS, with floors from a terrain model, which workers lack."""
    geometries, terrain = footprints.geometries_in(survey.crs), terrain_under(survey, inputs.dtm)
    name = inputs.ground_field
    placed = []
    for geometry, height in zip(
        geometries, _heights(footprints, name, job) if name else [None] * len(geometries)
    ):
        stop_if_cancelled(job.feedback)
        footprint = PlacedFootprint(
            geometry, survey.units, _fault(geometry, survey), is_traced=inputs.footprints is None
        )
        if not footprint.fault and (terrain or height is not None):
            footprint.floors = [
                floor.from_terrain(each, terrain, survey.units)
                if terrain and height is None
                else Floor(height or 0.0, Source.FIELD)
                for each in shapely.transform(footprint.polygons, footprint.frame.to_world)
            ]
        placed.append(footprint)
    return placed


def _heights(footprints: Footprints, name: str, job: Job) -> list[float | None]:
    """A field's elevations, with None where it has none."""
    values = footprints.numbers(name)
    is_sound = is_height(np.array(values, float))
    odd = [value for value, sound in zip(values, is_sound) if value is not None and not sound]
    if odd:
        job.feedback.pushWarning(
            f"The field {name!r} has {len(odd)} no-data values, such as {odd[0]:g}. Those floors "
            "are found as if it were empty."
        )
    return [value if sound else None for value, sound in zip(values, is_sound)]


def _fault(geometry: shapely.Geometry | None, survey: Survey) -> str:
    if geometry is None or geometry.is_empty:
        return "The footprint has no geometry."
    xy = shapely.get_coordinates(geometry)
    if not np.isfinite(xy).all():
        return "The footprint has coordinates that cannot be placed in the cloud's CRS."
    if shapely.get_dimensions(geometry) < 2:
        return f"The footprint is a {geometry.geom_type}, not a polygon."
    if np.ptp(xy, axis=0).max() * survey.units.plan > MAX_SIDE:
        return f"The footprint is over {MAX_SIDE / 1000:g} km across."
    return ""


def _check_overlap(geometries: np.ndarray, survey: Survey) -> None:
    if not len(geometries):
        raise RoofsmithError(
            "No footprint is a polygon that can be placed in the cloud's CRS. Choose a polygon "
            "layer, and check its CRS."
        )
    tiles = shapely.STRtree([shapely.box(*np.nan_to_num(tile.bounds)) for tile in survey.tiles])
    if not tiles.query(geometries).size and all(tile.has_true_bounds() for tile in survey.tiles):
        raise RoofsmithError(
            f"The footprints ({_extent(shapely.total_bounds(geometries))}) do not overlap the "
            f"point cloud ({_extent(survey.bounds)}). Check that both cover one place, and that "
            "each has the right CRS."
        )


def _extent(bounds: Floats) -> str:
    return "x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}".format(*bounds)

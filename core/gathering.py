"""Brings a job's clouds into a store, and its footprints into their CRS."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from .arrays import Floats
from .cloud import floor
from .cloud.floor import Floor, Source, Terrain
from .cloud.survey import Survey
from .crs import CRS, Frame, Reprojection, Units
from .errors import RoofsmithError
from .feedback import stop_if_cancelled
from .footprints import MAX_SIDE, Footprint, Footprints
from .formats.fields import EXTRACTED_FIELDS
from .options import describe
from .plots import Lot, Plot, plot_of, polygons_of
from .settings import ClassSettings, ExtractSettings
from .tiles.blocks import classified, grown
from .tiles.decoding import Wanted, decode
from .tiles.job import Job, Span, parts_of
from .tiles.store import Store
from .tiles.tracing import extract_in, regular_outlines


@dataclass(frozen=True, eq=False)
class Inputs:
    clouds: list[str | Path]
    footprints: Footprints | None = None
    crs: CRS | None = None  # replaces the clouds' own
    id_field: str | None = None
    ground_field: str | None = None
    dtm: tuple[Terrain, CRS | None] | None = None  # asked for heights in its own CRS


@dataclass(frozen=True, eq=False)
class Gathered:
    crs: CRS | None
    units: Units
    footprints: Footprints
    ids: list[str]
    lots: list[Lot]
    store: Store

    def plots(self) -> Iterator[Plot]:
        return (plot_of(lot, self.store, self.units) for lot in self.lots)

    def boxes(self) -> Floats:
        return shapely.bounds([None if lot.fault else lot.geometry for lot in self.lots]).reshape(
            -1, 4
        )


def gather(
    inputs: Inputs,
    settings: ClassSettings,
    job: Job,
    span: Span,
    with_colours: bool = False,
    facts: Iterator[bytes] | None = None,
) -> Gathered:
    """One lot for each footprint, in their order. Without footprints, they are extracted.

    `facts` are whatever else the job's results depend on.
    """
    classes = ExtractSettings(**{n: getattr(settings, n) for n, *_ in describe(ClassSettings)})
    wanted, footprints = Wanted(classes, with_colours), inputs.footprints
    if footprints is None:
        if name := inputs.id_field or inputs.ground_field:
            raise RoofsmithError(
                f"The field {name!r} needs footprints. Give them, or leave it empty."
            )
        survey = Survey.open(inputs.clouds, job.feedback, inputs.crs)
        job.begin(survey, settings, _terrain_facts(inputs, survey))
        tracing, shaping = parts_of(span, 4, 1)
        found = extract_in(job, survey, classes, wanted, tracing)
        footprints = _regular(found.outlines, survey, job, shaping)
        lots = _lots(inputs, footprints, survey, job)
        return Gathered(
            survey.crs, survey.units, footprints, footprints.ids(None), lots, found.store
        )

    if not footprints.features:
        raise RoofsmithError("The footprint layer has no features. Check its filter and selection.")
    ids = footprints.ids(inputs.id_field)
    survey = Survey.open(inputs.clouds, job.feedback, inputs.crs, footprints.crs)
    if survey.crs and not footprints.crs:
        job.feedback.pushWarning(
            f"The footprints have no CRS. They take the cloud's: {survey.crs.name}."
        )
    lots = _lots(inputs, footprints, survey, job)
    usable = np.array([lot.geometry for lot in lots if not lot.fault], object)
    _check_overlap(usable, survey)
    job.begin(survey, settings, facts or map(_facts, lots))
    reading, classing = parts_of(span, 1, 1)
    boxes = grown(shapely.bounds(usable), floor.FURTHEST / survey.units.plan)
    decoded = decode(survey, boxes, wanted, job, reading)
    store = classified(decoded, survey.units, classes, usable, job, classing)
    return Gathered(survey.crs, survey.units, footprints, ids, lots, store)


def _regular(traced: Footprints, survey: Survey, job: Job, span: Span) -> Footprints:
    names = [field.name for field in EXTRACTED_FIELDS]
    features = [
        Footprint(
            new.geometry, dict(zip(names, [old.attributes["confidence"], new.status])), old.key
        )
        for old, new in zip(traced.features, regular_outlines(traced, survey.units, job, span))
    ]
    return Footprints(features, survey.crs, names)


def _facts(lot: Lot) -> bytes:
    heights = [each and float(each.height) for each in lot.floors]
    return (shapely.to_wkb(lot.geometry, byte_order=1) or b"") + repr(heights).encode()


def _terrain_facts(inputs: Inputs, survey: Survey) -> Iterator[bytes]:
    """Heights across a terrain model, which tell it from another."""
    if terrain := _terrain(inputs, survey):
        corners = survey.bounds.reshape(2, 2)
        places = np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], 30).T), axis=-1).reshape(
            -1, 2
        )
        yield terrain(places).tobytes()


def _terrain(inputs: Inputs, survey: Survey) -> Terrain | None:
    if inputs.dtm is None:
        return None
    heights, move = inputs.dtm[0], Reprojection(survey.crs, inputs.dtm[1])
    return lambda xy: heights(move(xy))


def _lots(inputs: Inputs, footprints: Footprints, survey: Survey, job: Job) -> list[Lot]:
    """A terrain model is asked here, since it cannot be sent to the workers."""
    geometries, terrain = footprints.geometries_in(survey.crs), _terrain(inputs, survey)
    name = inputs.ground_field
    lots = []
    for geometry, height in zip(
        geometries, footprints.numbers(name) if name else [None] * len(geometries)
    ):
        stop_if_cancelled(job.feedback)
        lot = Lot(geometry, _fault(geometry, survey))
        if not lot.fault and (terrain or height is not None):
            frame = Frame.at(geometry.bounds, survey.units)
            placed = shapely.transform(polygons_of(geometry, frame)[0], frame.to_world)
            floors = [
                floor.from_terrain(each, terrain, survey.units)
                if terrain and height is None
                else Floor(height or 0.0, Source.FIELD)
                for each in placed
            ]
            lot = dataclasses.replace(lot, floors=floors)
        lots.append(lot)
    return lots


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

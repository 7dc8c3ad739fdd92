"""The job: a model and a survey in, a finding for each building out."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from ..cloud.survey import Survey
from ..crs import CRS
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback
from ..geometry.boxes import grown
from ..jobs.decoding import Wanted
from ..jobs.job import Job, Span, parts_of
from ..jobs.tracing import extract_in
from ..model import CityModel
from ..model.footprints import Footprints
from ..options import describe
from ..settings import ChangeSettings, ClassSettings, ExtractSettings, RunSettings
from .area import NEIGHBOURHOOD, in_area, in_modelled_area
from .findings import Change, Finding, Findings
from .matching import match
from .outlining import outlined
from .placing import OldModel, Placement
from .results import Changes
from .tasks import additions_of, findings_of
from .updating import updated
from .view import Scan

NO_PLACE = Finding(Change.UNKNOWN, remark="The model gives it no geometry that can be compared.")


@dataclass(frozen=True, eq=False)
class Resurvey:
    """What a model is held against."""

    clouds: Sequence[str | Path]
    crs: CRS | None = None  # replaces the clouds' own
    area: Footprints | None = None  # in which new buildings are looked for


def detect_changes(
    model: CityModel,
    resurvey: Resurvey,
    settings: ChangeSettings | None = None,
    feedback: Feedback = SILENT,
    running: RunSettings | None = None,
    with_update: bool = False,
) -> Changes:
    """What became of each building, the new ones, and if asked for, the model as it is now."""
    settings = settings or ChangeSettings()
    if not resurvey.clouds:
        raise RoofsmithError("There is no survey to compare with. Give a point cloud or a DSM.")
    survey = Survey.open(resurvey.clouds, feedback, resurvey.crs, model.crs)
    placement = Placement(model, survey.crs, survey.units)
    olds = OldModel.of(model, placement, feedback)
    area = None if resurvey.area is None else _placed_area(resurvey.area, model, survey)
    survey = _tiles_near(survey, olds, area)
    classes = ExtractSettings(
        **{name: getattr(settings, name) for name, *_ in describe(ClassSettings)},
        min_area=min(settings.min_new_area, ExtractSettings.min_area),
    )
    reading, comparing, building = parts_of((0, 90), 6, 2, 2 * with_update)
    with Job(running, feedback) as job:
        job.begin(survey, settings, _facts(olds, area))
        traced = extract_in(job, survey, classes, Wanted(classes), reading, None)
        outlines = traced.outlines.geometries_in(survey.crs)
        scan = Scan(traced.store, survey.units)
        found = find_changes(olds, outlines, area, scan, settings, job, comparing)
        changes = Changes(model, olds, placement, found, area is not None)
        changes.summarise(settings, feedback)
        if not with_update:
            return changes
        return updated(changes, traced.store, classes, job, building)


def find_changes(
    olds: OldModel,
    outlines: np.ndarray,
    area: shapely.Geometry | None,
    scan: Scan,
    settings: ChangeSettings,
    job: Job,
    span: Span,
) -> Findings:
    """`outlines` are those of the survey's buildings, as they were traced in its CRS."""
    within, beside, shaping = parts_of(span, 4, 2, 1)
    fit = match(olds, scan, settings.max_shift, job.feedback)
    scan = dataclasses.replace(scan, shift=fit.shift)
    found = findings_of(olds, scan, fit, settings, job, within)
    outlines = shapely.transform(outlines, lambda xy: xy * scan.units.plan - fit.shift[:2])
    added = additions_of(outlines, olds, scan, settings, job, beside)
    hosts, patches = [host for host, _ in added], [patch for _, patch in added]
    is_wanted = in_modelled_area(patches, olds) if area is None else in_area(patches, area)
    kept = [at for at, host in enumerate(hosts) if host is not None or is_wanted[at]]
    shaped = outlined([patches[at] for at in kept], olds, fit.spacing, job, shaping)
    new = []
    for at, patch in zip(kept, shaped):
        if (host := hosts[at]) is None:
            new.append(Finding(Change.NEW, (patch,)))
        else:
            found[host] = found[host].with_annex(patch)
    own = [found.get(at, NO_PLACE) for at in range(olds.count)]
    return Findings(own, new, len(patches) - len(kept), fit)


def _placed_area(area: Footprints, model: CityModel, survey: Survey) -> shapely.Geometry:
    """The area of interest in metres. Without a CRS, it takes the model's."""
    area = dataclasses.replace(area, crs=area.crs or model.crs)
    shapes = [
        shapely.make_valid(shape).buffer(0)
        for shape in area.geometries_in(survey.crs)
        if shape is not None and np.isfinite(shapely.get_coordinates(shape)).all()
    ]
    whole = shapely.union_all(shapes)
    if not whole.intersects(shapely.box(*survey.bounds)):
        raise RoofsmithError(
            "The area of interest has no polygon that overlaps the survey. Check its selection "
            "and its CRS, or leave it out."
        )
    return shapely.transform(whole, lambda xy: xy * survey.units.plan)


def _tiles_near(survey: Survey, olds: OldModel, area: shapely.Geometry | None) -> Survey:
    """The survey without the files that are far from the model and from the area of interest."""
    boxes = np.nan_to_num([tile.bounds for tile in survey.tiles]) * survey.units.plan
    is_stale = [not tile.has_true_bounds() for tile in survey.tiles]
    if not any(is_stale) and not any(olds.near(box) for box in boxes):
        there, here = olds.bounds / survey.units.plan, survey.bounds
        raise RoofsmithError(
            "The model (x {0:.0f} to {2:.0f}, y {1:.0f} to {3:.0f}) does not overlap the survey "
            "(x {4:.0f} to {6:.0f}, y {5:.0f} to {7:.0f}). Check that both cover one place, and "
            "that each has the right CRS.".format(*there, *here)
        )
    tiles = [
        tile
        for tile, box, stale in zip(survey.tiles, boxes, is_stale)
        if stale
        or olds.near(box, NEIGHBOURHOOD)
        or (area is not None and area.intersects(shapely.box(*grown(box, NEIGHBOURHOOD))))
    ]
    return dataclasses.replace(survey, tiles=tiles)


def _facts(olds: OldModel, area: shapely.Geometry | None) -> Iterator[bytes]:
    """What tells this job from another in a resume folder."""
    yield b"" if area is None else area.wkb
    for at, old in olds.buildings.items():
        planes = old.roof.planes.tobytes() if old.roof else b""
        yield f"{at} {old.is_generalised}".encode() + old.plan.wkb + planes

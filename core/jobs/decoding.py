"""Decodes each point of a survey once, into a store."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..cloud.classify import with_roles
from ..cloud.copc import runs_within
from ..cloud.dates import day_of_header, days_of
from ..cloud.file import MAX_COORDINATE
from ..cloud.floor import Terrain
from ..cloud.las import clues, colours
from ..cloud.nodata import is_height, is_marker, is_zero_fill
from ..cloud.points import CELL, GRIDDED, IS_BUILDING, IS_GROUND, UNCLASSIFIED, Points, Region
from ..cloud.raster import RasterFile
from ..cloud.raster_ground import TerrainPatch
from ..cloud.strips import passes_of
from ..cloud.survey import Survey, Tile
from ..crs import CRS, Reprojection, Units
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Mask
from ..geometry.boxes import grown
from ..settings import ClassSettings
from ..workers.tasks import Task
from .job import Job, Span
from .store import Sheet, Store, write_sheet

SHEET = 1_000_000  # points
MOST_BOXES = 20_000  # with more of them on one file, nearly all its points are wanted anyway

Run = tuple[int, int]  # the first point, and how many


@dataclass(frozen=True)
class Wanted:
    classes: ClassSettings
    colours: bool = False
    numbers: bool = False  # each point's place in the survey, counted through all its files
    dtm: tuple[Terrain, CRS | None] | None = None  # which tells the ground of a surface model


def decode(survey: Survey, boxes: Floats | None, wanted: Wanted, job: Job, span: Span) -> Store:
    """The points in and near the boxes, or all."""
    tree = None if boxes is None else shapely.STRtree(shapely.box(*boxes.T))
    work: list[tuple[int, Tile, list[Run], Floats | None, int]] = []
    before, size = 0, SHEET if survey.count > 16 * SHEET else SHEET // 4  # to share a small job
    for number, tile in enumerate(survey.tiles):
        stop_if_cancelled(job.feedback)
        own, runs = boxes, [(0, tile.file.count)]
        if boxes is not None and tree is not None and tile.has_true_bounds():
            own = boxes[tree.query(shapely.box(*tile.bounds))]
            if not len(own):
                runs = []
            elif isinstance(tile.file, RasterFile):
                runs = tile.file.runs_within(_in_own_crs(grown(own, CELL), tile, survey))
            elif not tile.to_survey.moves:
                runs = runs_within(tile.file, own) or runs
        own = None if own is None or len(own) > MOST_BOXES else own
        work += [
            (number, tile, each, own, before) for each in _batches(runs, size, tile.file.can_seek)
        ]
        before += tile.file.count
    names = [f"points-{number}-{runs[0][0]}" for number, _, runs, *_ in work]
    among_files = survey.terrain_at if survey.terrain else None
    terrain = terrain_under(survey, wanted.dtm) or among_files
    sent = dataclasses.replace(wanted, dtm=None)

    def task(at: int) -> Task:
        _, tile, runs, *_ = work[at]
        patches = _patches(tile, runs, terrain, survey.units) if terrain else []
        return Task(names[at], _decode, (*work[at][1:], sent, patches, job.path(names[at])))

    results = job.run(names, task, span)
    sheets = [Sheet(**each) for result in results for each in result]
    store = Store(job.folder.path, sheets, job.folder)
    if terrain and store.clues & GRIDDED:
        _mention_terrain(store, job.feedback)
    if not sheets and work and isinstance(file := work[0][1].file, RasterFile):
        where = "" if boxes is None else " near the footprints"
        raise RoofsmithError(
            f"{file.path} has only no-data{where}. Check its no-data value, its scale and its unit "
            "of height."
        )
    if boxes is None and (lost := survey.count - sum(sheet.count for sheet in sheets)):
        if not sheets:
            raise RoofsmithError(
                f"No point of {survey.tiles[0].file.path} has a height that occurs on Earth. Check "
                "its CRS and its unit of height."
            )
        if not store.clues & GRIDDED:  # where gaps are usual
            job.feedback.pushWarning(f"{lost:,} points have no-data values. They are left out.")
    return store


def _in_own_crs(boxes: Floats, tile: Tile, survey: Survey) -> Floats:
    if not tile.to_survey.moves:
        return boxes
    back = survey.from_survey(tile)
    return np.array([back.box(box) for box in boxes])


def terrain_under(survey: Survey, dtm: tuple[Terrain, CRS | None] | None) -> Terrain | None:
    """A terrain model with its CRS, as heights at places in the survey's."""
    if dtm is None:
        return None
    heights, move = dtm[0], Reprojection(survey.crs, dtm[1] or survey.stated)
    return lambda xy: heights(move(xy))


def _patches(tile: Tile, runs: list[Run], terrain: Terrain, units: Units) -> list[TerrainPatch]:
    """The terrain under each window of a surface model. Workers cannot ask a layer for it."""
    if not isinstance(tile.file, RasterFile):
        return []
    boxes = (box for run in runs for box in tile.file.boxes_of(*run))
    return [TerrainPatch.over(tile.to_survey.box(box), terrain, units) for box in boxes]


def _mention_terrain(store: Store, feedback: Feedback) -> None:
    if store.clues & IS_GROUND:
        feedback.pushInfo("The terrain model tells the ground of the surface model.")
    else:
        feedback.pushWarning(
            "The terrain model does not meet the surface model, whose ground is found without it. "
            "Check that both cover one place, with one height datum and unit."
        )


def _batches(runs: list[Run], size: int, can_seek: bool) -> Iterator[list[Run]]:
    batch: list[Run] = []
    for first, count in runs:
        step = size if can_seek else count
        for start in range(first, first + count, step):
            batch.append((start, min(step, first + count - start)))
            if sum(own for _, own in batch) >= size / 2:
                yield batch
                batch = []
    if batch:
        yield batch


def _decode(
    tile: Tile,
    runs: list[Run],
    boxes: Floats | None,
    before: int,
    wanted: Wanted,
    patches: list[TerrainPatch],
    stem: Path,
    feedback: Feedback,
) -> list[dict[str, Any]]:
    region = None if boxes is None else Region(boxes)
    sheets: list[dict[str, Any]] = []
    pieces: list[Points] = []
    dated, under = day_of_header(tile.file), iter(patches)

    def flush() -> None:
        sheets.extend(
            write_sheet(Points.join(pieces), stem.with_name(f"{stem.name}-{len(sheets)}.bin"))
        )
        pieces.clear()

    for first, count in runs:
        for chunk, xyz in tile.chunks(first, count):
            stop_if_cancelled(feedback)
            if isinstance(tile.file, RasterFile):
                points = Points.of(xyz, UNCLASSIFIED, GRIDDED)
            else:
                points = Points(xyz, np.array(chunk.classification), clues(chunk))
                points = with_roles(points, wanted.classes)
            points = dataclasses.replace(
                points,
                colours=colours(chunk) if wanted.colours else None,
                numbers=before + first + np.arange(len(xyz)) if wanted.numbers else None,
                days=days_of(chunk, dated),
                passes=passes_of(chunk),
            )
            first += len(xyz)
            if not (is_placed := _is_placed(points, np.asarray(chunk.z))).all():
                points = points[is_placed]
            if patch := next(under, None):  # each chunk of a surface model is from one window
                points = patch.classed(points)
            pieces.append(points if region is None else points[region.holds(points.xyz)])
            if sum(map(len, pieces)) >= SHEET:
                flush()
    flush()
    return sheets


def _is_placed(points: Points, stored_z: Floats) -> Mask:
    """Which points have a place and a height. A no-data value shows in the z that the file has."""
    xyz = points.xyz
    found = is_height(xyz[:, 2].copy()) & ~is_marker(stored_z)
    if not -MAX_COORDINATE < xyz.min(initial=0) <= xyz.max(initial=0) < MAX_COORDINATE:
        found &= (np.abs(xyz[:, :2]) < MAX_COORDINATE).all(axis=1)
    is_vouched_for = points.clues & (IS_GROUND | IS_BUILDING | GRIDDED) > 0
    return found & (is_vouched_for | ~is_zero_fill(stored_z))

"""A terrain without gaps, for buildings to be shown on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..cloud.classify import classify
from ..cloud.grid import Grid, fill
from ..cloud.points import Points
from ..cloud.survey import Survey
from ..crs import CRS, Reprojection, Units
from ..feedback import Feedback, advance
from ..formats.cloud_record import CloudRecord
from ..geometry.arrays import Floats, Ints
from ..geometry.boxes import grown, holds
from ..geometry.neighbourhoods import least_of_cells
from ..settings import ExtractSettings
from .blocks import blocks_of
from .classing import lacks_of
from .decoding import Wanted, decode
from .job import WORTH_WORKERS, Job

FINEST, MOST_CELLS = 1.0, 1500  # m of a cell, and their number along a side
THINNED = 0.3  # m between the points of a dense cloud whose ground is sought
MARGIN = 40.0  # m around the buildings


@dataclass(frozen=True, eq=False)
class Backdrop:
    grid: Grid
    heights: Floats  # by column and row, from the south-west
    is_from_cloud: bool  # else only the floors of the buildings gave it


def backdrop(
    buildings: Floats,
    floors: Floats,
    crs: CRS | None,
    cloud: CloudRecord | None,
    feedback: Feedback,
) -> Backdrop:
    """The cloud's ground around the box of the `buildings`; or else one through `floors`."""
    units = Units.of(crs)
    box = grown(buildings, MARGIN / units.plan)
    cell = max(FINEST / units.plan, float((box[2:] - box[:2]).max()) / MOST_CELLS)
    grid = Grid.over(box.reshape(2, 2), cell)
    sums, counts = np.zeros((2, grid.size))
    for xyz in _ground(cloud, box, crs, feedback) if cloud else ():
        index = grid.index(xyz)
        sums += np.bincount(index, xyz[:, 2], grid.size)
        counts += np.bincount(index, minlength=grid.size)
    heights = (sums / np.where(counts, counts, np.nan)).reshape(grid.shape)
    if not counts.any():
        heights = grid.mean(grid.index(floors), floors[:, 2])
        return Backdrop(grid, fill(heights), False)
    shown = np.vstack([grid.centres()[counts > 0], buildings.reshape(2, 2)])
    part = Grid.over(shown, cell)  # what lies beyond both would be made up
    x, y = np.rint((part.origin - grid.origin) / cell).astype(int).tolist()
    return Backdrop(part, fill(heights[x : x + part.shape[0], y : y + part.shape[1]]), True)


def _ground(
    cloud: CloudRecord, box: Floats, crs: CRS | None, feedback: Feedback
) -> Iterator[Floats]:
    """The ground points in a box, block by block, in its CRS."""
    survey = Survey.open(cloud.paths, feedback, cloud.crs, crs)
    settings, back = ExtractSettings(**vars(cloud.classes)), Reprojection(survey.crs, crs)
    with Job(feedback=feedback) as job:
        job.engage(survey.count >= WORTH_WORKERS)
        there = Reprojection(crs, survey.crs).box(box)
        store = decode(survey, there[None], Wanted(settings), job, (0, 50))
    lacks, blocks = lacks_of(store), blocks_of(store, survey.units)
    for at, block in enumerate(blocks):
        advance(feedback, (50, 100), at / len(blocks))
        points, files, sources = store.read_all(block.window)
        if any(lacks[source].ground for source in sources):
            lowest = _lowest(points, survey.units)
            points, files = points[lowest], files[lowest]
        only_ground = [lacks[source]._replace(building=False) for source in sources]
        points = classify(points, files, only_ground, survey.units, settings, feedback)
        xyz = points.xyz[points.is_ground & block.holds(points.xyz)]
        z = xyz[:, 2] * (survey.units.height / Units.of(crs).height)
        xyz = np.column_stack([back(xyz[:, :2]), z])
        yield xyz[holds(box, xyz)]
    job.folder.discard()


def _lowest(points: Points, units: Units) -> Ints:
    """The numbers of the lowest usable point in each small square: enough to find the ground."""
    usable = np.flatnonzero(points.is_usable)
    xyz = points.xyz[usable]
    return usable[least_of_cells(xyz, xyz[:, 2], THINNED / units.plan)]

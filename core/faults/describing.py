"""The features of all the buildings of a model, worked out in batches of neighbours."""

from __future__ import annotations

import pickle  # nosec B403 # reads only what the job's workers wrote to its private folder
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Union

import numpy as np
import shapely

from ..errors import RoofsmithError
from ..feedback import Feedback, advance, stop_if_cancelled
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..jobs.batches import TILE, neighbour_batches
from ..jobs.folder import whole_file
from ..jobs.job import Job, Span, parts_of
from ..model import CityModel
from ..settings import RunSettings, WorkerSettings
from ..shelf import shelved
from ..workers.tasks import Task
from .evidence import Excerpt, Sources
from .features import COUNT, MISSING, describe, neighbourhoods
from .findings import Finding, findings_of
from .pictures import picture_of
from .sketch import MARGIN, Evidence, Sketch

WORTH_WORKERS = 300  # buildings; on fewer, starting processes takes longer than they save
DEAD = "its worker process died on it twice, perhaps for want of memory"


@dataclass(frozen=True, eq=False)
class BuildingFeatures:
    """What a classifier sees of each building. One without a roof has a row of MISSING."""

    rows: np.ndarray  # floats of 32 bits, which is all that a forest looks at
    has_roof: np.ndarray
    facets: list[int | None]
    pictures: list[str | None]
    findings: Callable[[int], dict[str, Finding]] = (
        lambda at: {}
    )  # of the building there, in metres


@dataclass(frozen=True, eq=False)
class Described:
    """What is kept of one building's `Description`, and sent back by a worker."""

    row: Floats
    has_data: bool
    facet: int | None
    picture: str | None
    findings: dict[str, Finding]


# A position in the model, with what was found there or why nothing was.
Outcome = tuple[int, Union[Described, str]]


def describe_on_workers(
    model: CityModel,
    sources: Sources,
    workers: WorkerSettings,
    feedback: Feedback,
    span: Span = (10, 90),
    with_pictures: bool = True,
) -> BuildingFeatures:
    """The features of each building, which do not depend on the number of workers."""
    reading, describing = parts_of(span, 1, 4)
    roofs = _Roofs(model, feedback)
    with Job(RunSettings(workers.jobs), feedback) as job:
        job.engage(len(roofs.boxes) >= WORTH_WORKERS)
        opened = sources.opened(model, roofs.boxes, job, reading)

        def run(batches: list[list[int]], prefix: str, span: Span) -> list[list[str]]:
            """For each batch, the files that hold its outcomes."""
            names = [f"{prefix}-{at}" for at in range(len(batches))]

            def task(at: int) -> Task:
                batch, excerpts = (
                    roofs.batch(batches[at]),
                    opened.excerpts(roofs.boxes[batches[at]]),
                )
                arguments = batch, excerpts, with_pictures, job.path(names[at])
                return Task(names[at], _describe_batch, arguments)

            def on_death(at: int) -> list[str]:
                if prefix != "described":
                    return _save([(roofs.positions[batches[at][0]], DEAD)], job.path(names[at]))
                singles = run([[each] for each in batches[at]], names[at], (span[1], span[1]))
                return [name for own in singles for name in own]

            return job.run(names, task, span, on_death)

        results = run(neighbour_batches(roofs.boxes, TILE), "described", describing)
        outcomes = (each for own in results for name in own for each in _load(job.path(name)))
        found = _gathered(model, outcomes, bool(sources.dsm or sources.clouds), feedback)
    job.folder.discard()
    return found


def describe_model(
    model: CityModel,
    evidence: Evidence,
    feedback: Feedback,
    span: Span = (25, 90),
    with_pictures: bool = True,
) -> BuildingFeatures:
    """The same in this process, from any evidence. Only a review needs the pictures."""
    roofs = _Roofs(model, feedback)

    def outcomes() -> Iterator[Outcome]:
        batches = neighbour_batches(roofs.boxes, TILE)
        for done, numbers in enumerate(batches):
            for at, sketch, others in roofs.batch(numbers):
                advance(feedback, span, done / len(batches))
                yield at, _described(sketch, others, evidence, with_pictures)

    return _gathered(model, outcomes(), evidence.surface is not None, feedback)


def _described(
    sketch: Sketch, neighbours: list[Sketch], evidence: Evidence, with_picture: bool
) -> Described | str:
    try:
        found, findings = describe(sketch, neighbours, evidence), {}
        if with_picture and found.local and found.chances:
            findings = findings_of(found.local, found.chances, neighbours)
    except (shapely.errors.GEOSException, ValueError) as error:  # one must not cost the others
        return str(error)
    facet = picture = None
    if found.worst_facet is not None and sketch.numbers is not None:
        facet = int(sketch.numbers[found.worst_facet])
    seen = found.seen if found.seen is not None and len(found.seen.xyz) else None
    if seen is not None and with_picture:
        picture = picture_of(seen)
    return Described(found.row.astype(np.float32), seen is not None, facet, picture, findings)


def _gathered(
    model: CityModel, outcomes: Iterator[Outcome], has_surface: bool, feedback: Feedback
) -> BuildingFeatures:
    count, failures = len(model.buildings), {}
    with_data: list[bool] = []
    rows, kept_at = np.full((count, COUNT), MISSING, np.float32), np.full(count, -1)
    found = BuildingFeatures(rows, np.zeros(count, bool), [None] * count, [None] * count)

    def findings() -> Iterator[dict[str, Finding]]:
        """They take more room than all the rest, which is put in its place on the way."""
        for at, own in outcomes:
            if isinstance(own, str):
                failures[at] = own
                continue
            found.rows[at], found.has_roof[at] = own.row, True
            found.facets[at], found.pictures[at] = own.facet, own.picture
            kept_at[at] = len(with_data)
            with_data.append(own.has_data)
            yield own.findings

    kept = shelved(findings())
    for at, cause in sorted(failures.items()):
        feedback.pushWarning(f"{model.buildings[at].id} cannot be judged ({cause}).")
    if has_surface and (failures or found.has_roof.any()) and not any(with_data):
        raise RoofsmithError(
            "The DSM or cloud has no data at any building. Check its place and CRS."
        )
    return replace(found, findings=lambda at: kept[kept_at[at]] if kept_at[at] >= 0 else {})


@dataclass(frozen=True, eq=False)
class _Batch:
    sketches: list[Sketch]  # its own and all that are near, in the order of the model
    own: list[tuple[int, int]]  # for each of its own, the position in the model and among these

    def __iter__(self) -> Iterator[tuple[int, Sketch, list[Sketch]]]:
        neighbours = list(neighbourhoods(self.sketches))
        return ((at, self.sketches[k], neighbours[k]) for at, k in self.own)


class _Roofs:
    """The sketches of the buildings that have a roof, each with the box in which data is read."""

    def __init__(self, model: CityModel, feedback: Feedback) -> None:
        self.positions: list[int] = []
        bounds = []

        def sketches() -> Iterator[Sketch]:
            for at, building in enumerate(model.buildings):
                stop_if_cancelled(feedback)
                if (sketch := Sketch.of(building, model.units)) and not sketch.outline.is_empty:
                    self.positions.append(at)
                    bounds.append(sketch.outline.bounds)
                    yield sketch

        self._sketches = shelved(sketches())
        self.boxes = grown(np.reshape(bounds, (-1, 4)), MARGIN)
        self._tree = shapely.STRtree(shapely.box(*self.boxes.T))

    def batch(self, numbers: list[int]) -> _Batch:
        near = np.unique(self._tree.query(self._tree.geometries[numbers])[1])
        own = [(self.positions[number], int(near.searchsorted(number))) for number in numbers]
        return _Batch([self._sketches[number] for number in near.tolist()], own)


def _describe_batch(
    batch: _Batch, excerpts: list[Excerpt], with_pictures: bool, path: Path, feedback: Feedback
) -> list[str]:
    outcomes = []
    for (at, sketch, others), excerpt in zip(batch, excerpts):
        stop_if_cancelled(feedback)
        outcomes.append((at, _described(sketch, others, excerpt.evidence(), with_pictures)))
    return _save(outcomes, path)


def _save(outcomes: Sequence[Outcome], path: Path) -> list[str]:
    with whole_file(path) as file:
        pickle.dump(outcomes, file)
    return [path.name]


def _load(path: Path) -> list[Outcome]:
    return pickle.loads(path.read_bytes())  # nosec B301 # written above

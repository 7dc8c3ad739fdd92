"""The main job: clouds and footprints in, a city model out."""

from __future__ import annotations

import multiprocessing
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor

import numpy as np

from .building import reconstruct_building
from .feedback import SILENT, Feedback, advance
from .model import Building, CityModel, Status
from .plots import Inputs, Plot, gather
from .settings import ReconstructSettings

READING, BUILDING = (0.0, 15.0), (15.0, 90.0)  # the rest of the progress bar is for writing
QUEUED = 16  # plots per worker
LISTED = 10  # buildings named in the summary


def reconstruct(
    inputs: Inputs,
    settings: ReconstructSettings | None = None,
    feedback: Feedback = SILENT,
    jobs: int = 1,
) -> CityModel:
    """One building for each footprint, in their order. `jobs` over 1 starts worker processes."""
    settings = settings or ReconstructSettings()
    gathered = gather(inputs, settings, feedback, READING)
    if jobs > 1:
        results = _in_workers(gathered.plots, settings, jobs)
    else:
        results = (reconstruct_building(plot, settings, feedback) for plot in gathered.plots)
    buildings = []
    for building in results:
        buildings.append(building)
        advance(feedback, BUILDING, len(buildings) / gathered.count)
    summarise(buildings, feedback)
    return CityModel(buildings, gathered.crs, gathered.units, settings.lod, gathered.fields)


def _in_workers(
    plots: Iterator[Plot], settings: ReconstructSettings, jobs: int
) -> Iterator[Building]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    pending: deque[Future[Building]] = deque()
    try:
        for plot in plots:
            pending.append(pool.submit(reconstruct_building, plot, settings))
            if len(pending) > QUEUED * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def summarise(buildings: list[Building], feedback: Feedback) -> None:
    levels = Counter(building.lod for building in buildings)
    reached = [f"{levels[lod]} at LoD{lod}" for lod in sorted(filter(None, levels), reverse=True)]
    reached += [f"{levels[None]} without geometry"] if levels[None] else []
    feedback.pushInfo(f"{len(buildings)} buildings: {', '.join(reached) or 'none found'}.")
    errors = [b.measures["rmse"] for b in buildings if "rmse" in b.measures]
    if errors:
        median, high = np.percentile(errors, [50, 95])
        feedback.pushInfo(
            f"RMSE from points to model: median {median:.2f} m, 95% within {high:.2f} m."
        )
    wanting = [building for building in buildings if building.status != Status.OK]
    if wanting:
        counts = Counter(building.status.value for building in wanting)
        listed = ", ".join(f"{count} {status}" for status, count in counts.most_common())
        feedback.pushWarning(f"Not built as asked: {listed}. See the fields status and reason.")
    for building in wanting[:LISTED]:
        feedback.pushInfo(f"{building.id}: {building.reason}")

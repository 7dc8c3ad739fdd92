"""How a building's time grows with its points, and how soon a cancelled job has ended."""

from __future__ import annotations

import math
import time
from contextlib import suppress

import numpy as np
from common import DATA, SITES, report

from roofsmith.console.layers import read_polygons
from roofsmith.core.errors import Cancelled
from roofsmith.core.jobs.gathering import Inputs, gather
from roofsmith.core.jobs.job import Job
from roofsmith.core.modelling.record import reconstruct_building
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings, RunSettings
from roofsmith.core.workers.tasks import Watching


def inputs(name: str) -> Inputs:
    return Inputs([*SITES[name].clouds()], read_polygons(DATA / SITES[name].footprints)[0])


def growth() -> None:
    settings, rows = ReconstructSettings(), []
    for name in ("delft", "fusa", "lidar_hd", "delft_tower"):
        with Job(RunSettings(jobs=1)) as job:
            gathered = gather(inputs(name), settings, job, (0, 1))
        for footprint in gathered.placed:
            polygons = list(footprint.points(gathered.store))
            start = time.process_time()
            count = reconstruct_building(footprint, polygons, settings).measures["point_count"]
            rows.append((int(math.log10(max(count, 10))), count, time.process_time() - start))
    table = np.array(rows)
    for size in np.unique(table[:, 0]):
        own = table[table[:, 0] == size]
        each = 1e6 * own[:, 2].sum() / own[:, 1].sum()
        report(f"from_{10**size:.0f}_points", buildings=len(own), microseconds=each)


def cancelling() -> None:
    delays = []
    for after in (0.3, 1.0, 2.0, 4.0):
        given, due = inputs("delft_tower"), time.monotonic() + after
        with suppress(Cancelled):
            feedback = Watching(lambda due=due: time.monotonic() > due)  # type: ignore[misc]
            reconstruct(given, feedback=feedback, running=RunSettings(jobs=2))
        delays.append(time.monotonic() - due)
    report("cancelling", seconds=max(delays))


def main() -> None:
    growth()
    cancelling()


if __name__ == "__main__":
    main()

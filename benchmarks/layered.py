"""The layered method on simulated spires and domes: its time, and its distance from the truth."""

from __future__ import annotations

import dataclasses
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from roofsmith.core.jobs.footprint_points import FootprintPoints, PlacedFootprint
from roofsmith.core.jobs.gathering import Inputs, gather
from roofsmith.core.jobs.job import Job
from roofsmith.core.modelling.record import reconstruct_building
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import Town, make_town

POINTS = 90_000
KINDS = ("church", "cathedral", "domed_hall", "rotunda", "round_tower")


def scanned(town: Town, scanner: Scanner) -> list[tuple[PlacedFootprint, list[FootprintPoints]]]:
    with tempfile.TemporaryDirectory() as folder:
        write_cloud(scanner.scan(town), town.crs, cloud := Path(folder, "town.las"))
        with Job() as job:
            found = gather(Inputs([cloud], town.footprints()), ReconstructSettings(), job, (0, 1))
    return [(footprint, list(footprint.points(found.store))) for footprint in found.placed]


def speed(kind: str) -> None:
    town = make_town(1, 1, [kind], trees=0)
    scanner = Scanner(POINTS / town.houses[0].footprint.area, wall_share=0.02, has_wall_gaps=True)
    ((footprint, (points,)),) = scanned(town, scanner)
    chosen = np.random.default_rng(0).permutation(len(points.own))[:POINTS]
    polygons = [dataclasses.replace(points, own=points.own[chosen])]
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        building = reconstruct_building(footprint, polygons, ReconstructSettings(method="layered"))
        runs.append(time.perf_counter() - start)
    seconds = statistics.median(runs)
    print(f"{kind}, {len(chosen):,} points: {building.status.value}, {seconds:.2f} s")


def accuracy(kind: str) -> None:
    town = make_town(1, 10, [kind])
    found = scanned(town, Scanner(has_wall_gaps=True))
    for method in ("planar", "auto"):
        buildings = [
            reconstruct_building(*points, ReconstructSettings(method=method)) for points in found
        ]
        errors = [house.turret_error(b.best_solids()) for house, b in zip(town.houses, buildings)]
        print(f"{kind}, {method}: mean distance {np.mean(errors):.3f} m")


if __name__ == "__main__":
    for each in KINDS:
        accuracy(each)
    for each in ("cathedral", "domed_hall"):
        speed(each)

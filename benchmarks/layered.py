"""The layered method on simulated spires and domes: its distance from the truth, or its time."""

from __future__ import annotations

import argparse
import dataclasses
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from common import report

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
    report(kind, points=len(chosen), status=building.status.value, seconds=seconds)


def accuracy(kind: str) -> None:
    town = make_town(1, 10, [kind])
    found, distances = scanned(town, Scanner(has_wall_gaps=True)), {}
    for method in ("planar", "auto"):
        buildings = [
            reconstruct_building(*points, ReconstructSettings(method=method)) for points in found
        ]
        errors = [house.turret_error(b.best_solids()) for house, b in zip(town.houses, buildings)]
        distances[method] = np.mean(errors)
    report(kind, **distances)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", action="store_true", help=f"of one building of {POINTS:,} points")
    if parser.parse_args().time:
        for kind in ("cathedral", "domed_hall"):
            speed(kind)
    else:
        for kind in KINDS:
            accuracy(kind)


if __name__ == "__main__":
    main()

"""Times whole runs at LoD1.2, 1.3 and 2.2, in turn with roofer, which must be on PATH."""

from __future__ import annotations

import argparse
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import DATA, ROOFSMITH, SITES, files, medians, report, roofer, timed
from scale import LEVELS, buildings_in, repeat

CLASSIFIED = ("delft", "fusa", "lidar_hd")  # roofer needs classes
BARE, TENFOLD, DRONE = "delft_bare", "delft_10", "uav_zurich"
NAMES = (*SITES, BARE, TENFOLD, DRONE)


@dataclass(frozen=True)
class Job:
    name: str
    workers: int
    runs: int


IN_THE_MANUAL = [
    Job("delft", workers=1, runs=7),
    Job("delft", workers=2, runs=7),
    Job(TENFOLD, workers=2, runs=2),
    Job(BARE, workers=1, runs=3),
    Job(DRONE, workers=1, runs=1),
]


def inputs(name: str, folder: Path) -> tuple[list[Path], Path | None]:
    """The clouds of a job, and its footprints."""
    if name == TENFOLD:
        repeat(10, folder, as_one_file=False)
        return sorted(folder.glob("clouds/*")), folder / "footprints.geojson"
    if name == DRONE:
        return files("uav_zurich/*.laz"), None
    site = SITES["delft" if name == BARE else name]
    return site.clouds(), DATA / site.footprints


def commands(job: Job, output: Path) -> dict[str, list[Any]]:
    """roofer has the footprints and the classes also where Roofsmith has the bare cloud."""
    clouds, footprints = inputs(job.name, output.parent)
    given = ["--ignore-classes"] if job.name in (BARE, DRONE) else ["--footprints", footprints]
    wanted = ["--jobs", str(job.workers), *LEVELS, "-o", output]
    found = {"roofsmith": [ROOFSMITH, "reconstruct", *clouds, *given, *wanted]}
    if job.name in (*CLASSIFIED, BARE, TENFOLD):
        found["roofer"] = roofer(clouds, footprints, output.with_name("roofer"), job.workers)
    return found


def measure(job: Job) -> None:
    """Reports the medians of each program, and that of the ratios between runs made in turn."""
    with tempfile.TemporaryDirectory() as folder:
        programs = commands(job, output := Path(folder, "m.city.jsonl"))
        turns = [[timed(command) for command in programs.values()] for _ in range(job.runs)]
        found: dict[str, Any] = {
            "buildings": buildings_in(output),
            **medians([t[0] for t in turns]),
        }
    if "roofer" in programs:
        found["roofer"] = medians([theirs for _, theirs in turns])
        found["ratio"] = statistics.median(ours[0] / theirs[0] for ours, theirs in turns)
    report(f"{job.name} on {job.workers}", **found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", help=f"of {', '.join(NAMES)}; by default the manual's")
    parser.add_argument("--jobs", type=int, default=1, help="for the sites that are named")
    parser.add_argument("--runs", type=int, default=5, help="for the sites that are named")
    arguments = parser.parse_args()
    named = [Job(name, arguments.jobs, arguments.runs) for name in arguments.sites]
    for job in named or IN_THE_MANUAL:
        measure(job)


if __name__ == "__main__":
    main()

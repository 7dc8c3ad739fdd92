"""Times whole runs at LoD1.2, 1.3 and 2.2, in turn with roofer if that is on PATH."""

from __future__ import annotations

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path
from typing import Any

from common import DATA, ROOFSMITH, SITES, timed
from scale import repeat

CLASSIFIED = ("delft", "fusa", "lidar_hd")  # roofer needs classes
BARE, TENFOLD, DRONE = "delft_bare", "delft_10", "uav_zurich"
JOBS = (*SITES, BARE, TENFOLD, DRONE)


def inputs(name: str, folder: Path) -> tuple[list[Path], Path | None]:
    """The clouds of a job, and its footprints."""
    if name == TENFOLD:
        repeat(10, folder, as_one_file=False)
        return sorted(folder.glob("clouds/*")), folder / "footprints.geojson"
    if name == DRONE:
        return sorted(DATA.glob("uav_zurich/*.laz")), None
    site = SITES["delft" if name == BARE else name]
    return site.clouds(), DATA / site.footprints


def commands(name: str, jobs: str, folder: Path) -> dict[str, list[Any]]:
    """roofer has the footprints and the classes also where Roofsmith has the bare cloud."""
    clouds, footprints = inputs(name, folder)
    given = ["--ignore-classes"] if name in (BARE, DRONE) else ["--footprints", footprints]
    wanted = ["--jobs", jobs, "--lod", "1.2", "1.3", "2.2", "-o", folder / "m.city.jsonl"]
    found = {"roofsmith": [ROOFSMITH, "reconstruct", *clouds, *given, *wanted]}
    if name in (*CLASSIFIED, BARE, TENFOLD) and shutil.which("roofer"):
        files = [*clouds, footprints, folder / "roofer"]
        threads = str(int(jobs) + (jobs != "1"))  # roofer keeps one of several for reading
        found["roofer"] = ["roofer", "--lod12", "--lod13", "--lod22", "--jobs", threads, *files]
    return found


def report(name: str, runs: dict[str, list[tuple[float, float]]]) -> None:
    """Prints the medians of each program, and that of the ratios between runs made in turn."""
    for program, own in runs.items():
        seconds, memory = map(statistics.median, zip(*own))
        print(f"{name}, {program}: {seconds:.2f} s, {memory:.0f} MiB", flush=True)
    if "roofer" in runs:
        ratios = [ours[0] / theirs[0] for ours, theirs in zip(runs["roofsmith"], runs["roofer"])]
        print(f"{name}: {statistics.median(ratios):.2f} of roofer's time", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sites", nargs="*", default=[*CLASSIFIED, "delft_tower"], help=", ".join(JOBS)
    )
    parser.add_argument("--jobs", default="1")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.sites:
        with tempfile.TemporaryDirectory() as folder:
            programs = commands(name, arguments.jobs, Path(folder))
            runs: dict[str, list[tuple[float, float]]] = {program: [] for program in programs}
            for _ in range(arguments.runs):
                for program, command in programs.items():
                    runs[program].append(timed(command))
        report(name, runs)


if __name__ == "__main__":
    main()

"""Times whole runs at LoD1.2, 1.3 and 2.2, in turn with the yardstick, and roofer if on PATH."""

from __future__ import annotations

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path
from typing import Any

from common import DATA, SITES, YARDSTICK, timed

CLASSIFIED = ("delft", "fusa", "lidar_hd")  # roofer needs classes


def commands(name: str, jobs: str, folder: Path) -> dict[str, list[Any]]:
    site, levels = SITES[name], ("--lod", "1.2", "1.3", "2.2")
    found = {"roofsmith": [*site.command(folder / "m.city.jsonl"), "--jobs", jobs, *levels]}
    if name in CLASSIFIED and shutil.which("roofer"):
        files = [*site.clouds(), DATA / site.footprints, folder]
        threads = str(int(jobs) + (jobs != "1"))  # roofer keeps one of several for reading
        found["roofer"] = ["roofer", "--lod12", "--lod13", "--lod22", "--jobs", threads, *files]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sites", nargs="*", default=[*CLASSIFIED, "delft_tower"], help=", ".join(SITES)
    )
    parser.add_argument("--jobs", default="1")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.sites:
            programs = commands(name, arguments.jobs, Path(folder))
            runs: dict[str, list[tuple[float, ...]]] = {program: [] for program in programs}
            for _ in range(arguments.runs):
                for program, command in programs.items():
                    yardstick, (seconds, memory) = timed(YARDSTICK)[0], timed(command)
                    runs[program].append((seconds, seconds / yardstick, memory))
            for program, own in runs.items():
                figures = "{:.2f} s, {:.1f} yardsticks, {:.0f} MiB"
                print(
                    f"{name}, {program}:",
                    figures.format(*map(statistics.median, zip(*own))),
                    flush=True,
                )


if __name__ == "__main__":
    main()

"""What the benchmarks share: the test data, models of it, timing, scoring and reporting."""

from __future__ import annotations

import fcntl
import functools
import hashlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("ROOFSMITH_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
TOOLS = DATA.parent / "tools"
ROOFSMITH = Path(sys.executable).with_name("roofsmith")
STOPWATCH = Path(__file__).with_name("stopwatch.py")


@dataclass(frozen=True)
class Site:
    pattern: str
    footprints: str
    reference: str = ""  # the clouds to score against, if not its own

    def clouds(self, pattern: str = "") -> list[Path]:
        return files(pattern or self.pattern)

    def model(self) -> Path:
        return built(self.clouds(), DATA / self.footprints)

    def command(self, output: Path) -> list[Any]:
        footprints = DATA / self.footprints
        return [ROOFSMITH, "reconstruct", *self.clouds(), "--footprints", footprints, "-o", output]


SITES = {
    "delft": Site("delft/ahn3/*.laz", "delft/bgt_pand.sqlite"),
    "fusa": Site("fusa/fusa.laz", "fusa/footprints.geojson"),
    "lidar_hd": Site("lidar_hd/tiles/*.laz", "lidar_hd/footprints.geojson"),
    "delft_2": Site("delft/thinned_2pts.laz", "delft/bgt_pand.sqlite", "delft/ahn3/*.laz"),
    "delft_0.8": Site("delft/thinned_0.8pts.laz", "delft/bgt_pand.sqlite", "delft/ahn3/*.laz"),
    "delft_dsm": Site("delft/dsm_50cm.tif", "delft/bgt_pand.sqlite", "delft/ahn3/*.laz"),
    "delft_tower": Site("delft_tower/bk.laz", "delft_tower/footprint.geojson"),
}


def files(pattern: str) -> list[Path]:
    found = sorted(DATA.glob(pattern))
    if not found:
        sys.exit(f"{DATA / pattern} is missing. Set ROOFSMITH_DATA to the test data.")
    return found


def report(name: str, **values: Any) -> None:
    """Prints one result as a line of JSON, from which `figures.py` writes the manual."""
    print(json.dumps({name: values}, default=lambda array: array.tolist()), flush=True)


def require(program: str) -> None:
    if not shutil.which(program):
        sys.exit(f"{program} is not on PATH. Install it, or add its folder to PATH.")


def timed(command: list[Any]) -> tuple[float, float]:
    """The seconds that a command takes, and the peak memory of its largest process in MiB."""
    watched: list[Any] = [sys.executable, "-S", STOPWATCH, *command]
    done = subprocess.run(watched, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{done.stderr[-2000:]}\nThis failed: {' '.join(map(str, command))}")
    seconds, memory = map(float, done.stdout.split())
    return seconds, memory


def medians(runs: Sequence[tuple[float, float]]) -> dict[str, float]:
    """Of the seconds and the memory that `timed` gave."""
    return dict(zip(("seconds", "mib"), map(statistics.median, zip(*runs))))


def score(*arguments: Any, tool: str = "score") -> dict[str, Any]:
    command: list[Any] = [sys.executable, TOOLS / f"{tool}.py", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=900)
    return json.loads(done.stdout)


def fit(model: Path, footprints: Path, clouds: list[Path]) -> dict[str, Any]:
    """A model's distance from the points, and its validity by val3dity."""
    require("val3dity")  # without it, the scorer would check no more than closure
    return score("models", model, "--footprints", footprints, "--cloud", *clouds)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@contextmanager
def shared(name: str) -> Iterator[Path]:
    """A path for what several benchmarks need. The others wait while one is making it.

    It lasts as long as this process, unless ROOFSMITH_KEEP names a folder for it.
    """
    folder = Path(os.environ.get("ROOFSMITH_KEEP") or _scratch().name)
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder / name


def built(clouds: list[Path], footprints: Path | None = None, *flags: str) -> Path:
    """The model of these inputs, which is reconstructed only once."""
    given = [*clouds, *(["--footprints", footprints] if footprints else []), *flags]
    digest = hashlib.sha256(repr(given).encode()).hexdigest()[:12]
    with shared(f"{clouds[0].stem}-{digest}.city.json") as model:
        if not model.exists():
            timed([ROOFSMITH, "reconstruct", *given, "-o", model])
    return model


def roofer(clouds: list[Path], footprints: Path, folder: Path, jobs: int) -> list[Any]:
    """The command with which roofer writes the same levels of detail into a folder."""
    require("roofer")
    threads = str(jobs + (jobs > 1))  # it keeps one of several for reading
    levels = "--lod12", "--lod13", "--lod22"
    return ["roofer", *levels, "--jobs", threads, *clouds, footprints, folder]

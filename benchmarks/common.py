"""What the benchmarks share: the test data, and timing of whole processes."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("ROOFSMITH_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
TOOLS = DATA.parent / "tools"
ROOFSMITH = Path(sys.executable).with_name("roofsmith")


@dataclass(frozen=True)
class Site:
    pattern: str
    footprints: str
    reference: str = ""  # the clouds to score against, if not its own

    def clouds(self, pattern: str = "") -> list[Path]:
        found = sorted(DATA.glob(pattern or self.pattern))
        if not found:
            sys.exit(f"{DATA / self.pattern} is missing. Set ROOFSMITH_DATA to the test data.")
        return found

    def command(self, output: Path) -> list[Any]:
        footprints = DATA / self.footprints
        return [ROOFSMITH, "reconstruct", *self.clouds(), "--footprints", footprints, "-o", output]


SITES = {
    "delft": Site("delft/ahn3/*.laz", "delft/bgt_pand.sqlite"),
    "fusa": Site("fusa/fusa.laz", "fusa/footprints.geojson"),
    "lidar_hd": Site("lidar_hd/tiles/*.laz", "lidar_hd/footprints.geojson"),
    "delft_2": Site("delft/thinned_2pts.laz", "delft/bgt_pand.sqlite", "delft/ahn3/*.laz"),
    "delft_0.8": Site("delft/thinned_0.8pts.laz", "delft/bgt_pand.sqlite", "delft/ahn3/*.laz"),
    "delft_tower": Site("delft_tower/bk.laz", "delft_tower/footprint.geojson"),
}


def timed(command: list[Any]) -> tuple[float, float]:
    """The seconds that a command takes, and the peak memory of its largest process in MiB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def score(*arguments: Any, tool: str = "score") -> dict[str, Any]:
    command: list[Any] = [sys.executable, TOOLS / f"{tool}.py", *arguments]
    return json.loads(subprocess.run(command, capture_output=True, check=True, timeout=900).stdout)

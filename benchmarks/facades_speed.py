"""Times LoD3 in turn with LoD2, as whole processes."""

from __future__ import annotations

import statistics
import tempfile
from pathlib import Path

from common import SITES, report, timed

LOD2 = "--jobs", "1", "--lod", "0", "1.2", "1.3", "2.2"
NAMES, RUNS = ("delft", "lidar_hd", "delft_tower"), 3


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in NAMES:
            command = [*SITES[name].command(Path(folder, "m.city.jsonl")), *LOD2]
            ratios = [timed([*command, "3"])[0] / timed(command)[0] for _ in range(RUNS)]
            report(name, ratio=statistics.median(ratios))


if __name__ == "__main__":
    main()

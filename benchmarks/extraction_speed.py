"""Times extraction without classes: on Delft, and on a simulated town and ten times that."""

from __future__ import annotations

import tempfile
from pathlib import Path

import laspy
from common import ROOFSMITH, SITES, report, timed

from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town

LOTS = {"town": 49, "tenfold_town": 490}


def speed(name: str, clouds: list[Path], folder: Path) -> None:
    """Of the whole process, with its start and the decoding."""
    command = [ROOFSMITH, "extract", *clouds, "--ignore-classes", "-o", folder / "outlines.gpkg"]
    seconds, memory = min(timed(command) for _ in range(2))
    count = sum(laspy.open(cloud).header.point_count for cloud in clouds)
    report(name, points=count, seconds=seconds, mib=memory)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        speed("delft", SITES["delft"].clouds(), folder := Path(scratch))
        for name, lots in LOTS.items():
            town = make_town(1, lots, trees=3)
            write_cloud(Scanner().scan(town), town.crs, folder / "town.laz")
            speed(name, [folder / "town.laz"], folder)


if __name__ == "__main__":
    main()

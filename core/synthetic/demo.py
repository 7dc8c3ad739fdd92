"""The town that the demonstrations show."""

from __future__ import annotations

from pathlib import Path

from .designs import LANDMARKS
from .scanner import Scanner, write_cloud
from .town import KINDS, make_town, write_geojson

LOTS = 25


def write_demo_town(folder: Path) -> tuple[Path, Path]:
    """Returns the files of its point cloud and of its footprints."""
    town = make_town(seed=1, lots=LOTS, kinds=[*KINDS, *LANDMARKS])
    cloud = folder / "town.laz"
    write_cloud(Scanner().scan(town), town.crs, cloud)
    return cloud, write_geojson(folder / "footprints.geojson", town.footprints())

"""Extraction on simulated drone clouds: its speed, how that scales, and its corners.

With the test data at hand, also its speed, classes and outlines on the real sites.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import laspy
import numpy as np
import shapely
from common import DATA, ROOFSMITH, SITES, Site, score, timed
from scipy.spatial import cKDTree

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.feedback import SILENT
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.outline.layer import regularize
from roofsmith.core.settings import ExtractSettings
from roofsmith.core.synthetic.designs import DESIGNS
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town


def speed(name: str, clouds: list[Path], folder: Path) -> float:
    """Of the whole process, with its start and the decoding."""
    command = [ROOFSMITH, "extract", *clouds, "--ignore-classes", "-o", folder / "outlines.gpkg"]
    seconds = min(timed(command)[0] for _ in range(2))
    count = sum(laspy.open(cloud).header.point_count for cloud in clouds)
    print(f"{name}: {count:,} points, {count / seconds:,.0f} a second")
    return seconds


def scaling(folder: Path) -> None:
    seconds = []
    for lots in (49, 490):
        town = make_town(1, lots, trees=3)
        write_cloud(Scanner().scan(town), town.crs, folder / "town.laz")
        seconds.append(speed(f"{lots} simulated lots", [folder / "town.laz"], folder))
    print(f"Ten times the points take {seconds[1] / seconds[0]:.1f} times as long.")


def corners(folder: Path) -> None:
    town = make_town(1, 14, list(DESIGNS), trees=0)
    write_cloud(
        Scanner(100, wall_share=0, is_drone=True).scan(town), town.crs, folder / "drone.las"
    )
    found = extract(
        Survey.open([folder / "drone.las"], SILENT), ExtractSettings(ignore_classes=True)
    )
    regular = regularize([feature.geometry for feature in found.outlines.features], town.crs)
    true = np.unique(shapely.get_coordinates([house.footprint for house in town.houses]), axis=0)
    errors = cKDTree(shapely.get_coordinates([each.geometry for each in regular])).query(true)[0]
    print(f"Drone cloud at 0.1 m: RMSE of {len(true)} corners {np.sqrt(np.mean(errors**2)):.3f} m")


def real_sites(folder: Path) -> None:
    traced, regular, classified = folder / "a.gpkg", folder / "b.gpkg", folder / "c.laz"
    sites = {name: SITES[name].clouds() for name in ("delft", "fusa", "lidar_hd")}
    for name, clouds in {**sites, "williams": [DATA / "williams/west.laz"]}.items():
        outputs = ("-o", traced, "--classified", classified)
        timed([ROOFSMITH, "extract", *clouds, "--ignore-classes", *outputs])
        print(name, score("classes", classified, "--cloud", *clouds))
    delft = SITES["delft"]
    speed("delft", delft.clouds(), folder)
    truth = (
        DATA / delft.footprints,
        "--within",
        DATA / "delft/surveyed_area.geojson",
        "--cloud",
        *delft.clouds(),
    )
    for name, flags in (("with classes", []), ("without", ["--ignore-classes"]), ("given", None)):
        if flags is not None:
            timed([ROOFSMITH, "extract", *delft.clouds(), *flags, "-o", traced])
        source = DATA / "delft/raw_outlines.geojson" if flags is None else traced
        timed([ROOFSMITH, "regularize", source, "-o", regular])
        print("delft outlines,", name, score("outlines", regular, *truth))


def surface_model(folder: Path) -> None:
    """Delft's houses from its DSM, held against the cloud."""
    delft, model = SITES["delft"], folder / "dsm.city.json"
    timed(Site("delft/dsm_50cm.tif", delft.footprints).command(model))
    truth = ("--footprints", DATA / delft.footprints, "--cloud", *delft.clouds())
    print("delft from its DSM", score("models", model, *truth))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (corners, scaling, real_sites, surface_model)[: 4 if DATA.is_dir() else 2]:
            part(Path(scratch))

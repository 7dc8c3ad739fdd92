"""Extraction: its corners on a simulated drone cloud; its classes and outlines on real sites."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import shapely
from common import DATA, ROOFSMITH, SITES, report, score, timed
from scipy.spatial import cKDTree

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.feedback import SILENT
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.outline.layer import regularize
from roofsmith.core.settings import ExtractSettings
from roofsmith.core.synthetic.designs import DESIGNS
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town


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
    report("corners", count=len(true), rmse=np.sqrt(np.mean(errors**2)))


def classes(folder: Path) -> None:
    classified = folder / "c.laz"
    sites = {name: SITES[name].clouds() for name in ("delft", "fusa", "lidar_hd")}
    for name, clouds in {**sites, "williams": [DATA / "williams/west.laz"]}.items():
        outputs = ("-o", folder / "a.gpkg", "--classified", classified)
        timed([ROOFSMITH, "extract", *clouds, "--ignore-classes", *outputs])
        report(name, **score("classes", classified, "--cloud", *clouds))


def outlines(folder: Path) -> None:
    delft, traced, regular = SITES["delft"], folder / "a.gpkg", folder / "b.gpkg"
    truth = (
        DATA / delft.footprints,
        "--within",
        DATA / "delft/surveyed_area.geojson",
        "--cloud",
        *delft.clouds(),
    )
    for name, flags in (("with_classes", []), ("without", ["--ignore-classes"]), ("given", None)):
        if flags is not None:
            timed([ROOFSMITH, "extract", *delft.clouds(), *flags, "-o", traced])
        source = DATA / "delft/raw_outlines.geojson" if flags is None else traced
        timed([ROOFSMITH, "regularize", source, "-o", regular])
        report(name, **score("outlines", regular, *truth))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for part in (corners, classes, outlines):
            part(Path(scratch))


if __name__ == "__main__":
    main()

"""Splitting blocks: how many true houses come out one by one, and how many single ones are split.

houses.py [--replicas FOLDER], which `wireframes.py replicas --keep FOLDER` fills
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from common import DATA, ROOFSMITH, score, timed

from roofsmith import api

DELFT = [DATA / "delft/bgt_pand.sqlite", "--within", DATA / "delft/surveyed_area.geojson"]
WITH_TRUTH: dict[str, list[Any]] = {
    "delft/ahn3/*.laz": DELFT,
    "delft/thinned_2pts.laz": DELFT,
    "delft/dsm_50cm.tif": DELFT,
    "shotover/dsm/*.tif": [DATA / "shotover/outlines.geojson"],
}
DETACHED = ["tallinn/cloud.laz", "tallinn/thinned_2.laz", "williams/west.laz", "fusa/fusa.laz"]
MEASURES = ("house_f1", "area_quality", "corner_distance_p50", "vertex_ratio")
SPLITTABLE = 50.0  # m² of two houses


def against_truth(pattern: str, truth: list[Any], folder: Path) -> None:
    clouds, traced, regular = sorted(DATA.glob(pattern)), folder / "a.gpkg", folder / "b.gpkg"
    for flags in ([], ["--split-blocks"]):
        timed([ROOFSMITH, "extract", *clouds, *flags, "--jobs", "1", "-o", traced])
        timed([ROOFSMITH, "regularize", traced, "-o", regular])
        found = score("outlines", regular, *truth, "--cloud", *clouds)
        print(pattern, *flags, {name: found[name] for name in MEASURES}, flush=True)


def detached(cloud: Path) -> None:
    blocks, houses = (
        np.array([each.geometry for each in api.extract(cloud, split_blocks=split, jobs=1)])
        for split in (False, True)
    )
    blocks = blocks[shapely.area(blocks) > SPLITTABLE]
    counts = shapely.contains(blocks[:, None], shapely.point_on_surface(houses)).sum(axis=1)
    print(f"{cloud}: {(counts > 1).sum()} of {len(blocks)} outlines are split", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=Path, help="a folder of simulated scans")
    replicas = parser.parse_args().replicas
    with tempfile.TemporaryDirectory() as scratch:
        for pattern, truth in WITH_TRUTH.items():
            against_truth(pattern, truth, Path(scratch))
    for name in DETACHED:
        detached(DATA / name)
    for name in ("dense.laz", "sparse.laz") if replicas else ():
        detached(replicas / name)


if __name__ == "__main__":
    main()

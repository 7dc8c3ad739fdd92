"""Splitting blocks: how many houses come out one by one, and how many single ones are split."""

from __future__ import annotations

import functools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from common import DATA, ROOFSMITH, files, report, score, timed
from wireframes import replica_site

from roofsmith import api
from roofsmith.core.feedback import SILENT

DELFT = [DATA / "delft/bgt_pand.sqlite", "--within", DATA / "delft/surveyed_area.geojson"]
WITH_TRUTH: dict[str, list[Any]] = {  # the pattern of the clouds, and what the scorer is given
    "delft": ["delft/ahn3/*.laz", *DELFT],
    "delft_2": ["delft/thinned_2pts.laz", *DELFT],
    "delft_dsm": ["delft/dsm_50cm.tif", *DELFT],
    "shotover": ["shotover/dsm/*.tif", DATA / "shotover/outlines.geojson"],
}
DETACHED = {
    "tallinn": "tallinn/cloud.laz",
    "williams": "williams/west.laz",
    "fusa": "fusa/fusa.laz",
}
MEASURES = ("house_f1", "area_quality", "corner_distance_p50", "vertex_ratio")
SPLITTABLE = 50.0  # m² of two houses


def against_truth(name: str, folder: Path) -> None:
    pattern, *truth = WITH_TRUTH[name]
    clouds, traced, regular = files(pattern), folder / "a.gpkg", folder / "b.gpkg"
    ways = {}
    for way, flags in (("whole", []), ("split", ["--split-blocks"])):
        timed([ROOFSMITH, "extract", *clouds, *flags, "--jobs", "1", "-o", traced])
        timed([ROOFSMITH, "regularize", traced, "-o", regular])
        found = score("outlines", regular, *truth, "--cloud", *clouds)
        ways[way] = {measure: found[measure] for measure in MEASURES}
    report(name, **ways)


def detached(name: str, cloud: Path) -> None:
    extract = functools.partial(api.extract, cloud, jobs=1, feedback=SILENT)
    blocks, houses = (
        np.array([each.geometry for each in extract(split_blocks=split)]) for split in (False, True)
    )
    blocks = blocks[shapely.area(blocks) > SPLITTABLE]
    counts = shapely.contains(blocks[:, None], shapely.point_on_surface(houses)).sum(axis=1)
    report(name, split=(counts > 1).sum(), outlines=len(blocks))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name in WITH_TRUTH:
            against_truth(name, Path(scratch))
    for name, cloud in DETACHED.items():
        detached(name, DATA / cloud)
    detached("replicas", replica_site() / "dense.laz")


if __name__ == "__main__":
    main()

"""Roofs from roof lines: Tallinn's wireframes flattened, exact and rough; and Delft's own lines.

roof_lines.py [--keep FOLDER] [--seeds N]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
import shapely
from common import DATA, ROOFSMITH, SITES, fit, report, score, timed

from roofsmith.core.crs import parse
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.geometry.arrays import Floats
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.modelling.model_lines import footprint_rows, line_rows
from roofsmith.core.synthetic.town import write_geojson

SITE = DATA / "tallinn"
ROUGH = 0.3  # m


def flat_wireframes(path: Path) -> Floats:
    rows = [line.split() for line in path.read_text().splitlines()]
    xy = np.array([row[1:3] for row in rows if row[:1] == ["v"]], float)
    return xy[np.array([row[1:] for row in rows if row[:1] == ["l"]], int) - 1]


def roughened(segments: Floats, seed: int) -> Floats:
    """Each end of each line by itself, in any direction, by a distance from 0 to `ROUGH`."""
    rng = np.random.default_rng(seed)
    way, size = rng.uniform(0, 2 * np.pi, segments.shape[:2]), rng.random(segments.shape[:2])
    return segments + ROUGH * size[..., None] * np.stack([np.cos(way), np.sin(way)], axis=-1)


def tallinn(name: str, cloud: str, segments: Floats, folder: Path) -> None:
    layer = Footprints([*map(Footprint, shapely.linestrings(segments))], parse("EPSG:3301"))
    lines, model = write_geojson(folder / f"{name}.geojson", layer), folder / f"{name}.city.json"
    given = [SITE / f"{cloud}.laz", "--footprints", SITE / "footprints.geojson"]
    timed([ROOFSMITH, "reconstruct", *given, "--roof-lines", lines, "--lod", "2.2", "-o", model])
    found = score(model, SITE / "wireframes.obj", tool="wireframes")
    report(name, **found, **fit(model, SITE / "footprints.geojson", [SITE / "cloud.laz"]))


def delft(folder: Path) -> None:
    """Its own lines as a new run takes them: on the same cloud, and on a quarter of its points."""
    site = SITES["delft"]
    model = model_of(read_document(site.model(), SILENT), SILENT)
    files = []
    for name, rows in (("lines", line_rows(model, SILENT)), ("outlines", footprint_rows(model))):
        features = [Footprint(row.geometry, {"line_type": row.values[1]}) for row in rows]
        files.append(write_geojson(folder / f"{name}.geojson", Footprints(features, model.crs)))
    for name in ("delft", "delft_2"):
        given = ["--footprints", files[1], "--roof-lines", files[0], "--line-tolerance", "0.1"]
        again = folder / "again.city.json"
        timed([ROOFSMITH, "reconstruct", *SITES[name].clouds(), *given, "-o", again])
        report(name, **fit(again, DATA / site.footprints, site.clouds()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the lines and the models")
    parser.add_argument("--seeds", type=int, default=5)
    options, segments = parser.parse_args(), flat_wireframes(SITE / "wireframes.obj")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        for cloud in ("cloud", "thinned_2", "matched"):
            tallinn(f"{cloud}_exact", cloud, segments, folder)
        for seed in range(options.seeds):
            tallinn(f"cloud_rough_{seed}", "cloud", roughened(segments, seed), folder)
        delft(folder)


if __name__ == "__main__":
    main()

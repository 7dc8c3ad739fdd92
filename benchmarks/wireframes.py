"""The structure of roofs: corners and edges against wireframes, and the share of short edges.

wireframes.py [tallinn] [replicas] [tidiness] [--keep FOLDER] [--jobs N]
"""

from __future__ import annotations

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from common import DATA, ROOFSMITH, score, timed
from scipy.spatial import cKDTree

from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import read_document
from roofsmith.core.geometry.arrays import lengths
from roofsmith.core.model.documents import as_building
from roofsmith.core.synthetic.flaws import ImageMatching, Strips
from roofsmith.core.synthetic.house import House
from roofsmith.core.synthetic.replicas import replica, side_by_side, wireframe, write_wireframes
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import Town, write_geojson

# How many buildings each gives. Models that a program like ours made from points are left out.
PRODUCERS = {
    "3-20-DELFSHAVEN.city.json": 16,
    "DenHaag_01.json": 22,
    "berlin_open_data_sample_data.citygml": 10,
    "zurich_subset_lod2.json": 14,
}
TALLINN, SCANS = ["cloud", "thinned_2", "matched"], ["dense", "sparse", "strips", "matched"]
UNDRAWN = {
    "delft": "delft/ahn3/*.laz",
    "fusa": "fusa/fusa.laz",
    "uav_zurich": "uav_zurich/*.laz",
    "uav_zanzibar": "uav_zanzibar/*.laz",
}


def is_sound(house: House) -> bool:
    """Whether it is one building of some size, with a pitched roof that is drawn without slips."""
    if not isinstance(house.footprint, shapely.Polygon) or not 40 < house.footprint.area < 700:
        return False
    if any(shapely.Polygon(hole).area < 6 for hole in house.footprint.interiors):
        return False
    corners, edges = wireframe(house)
    sizes = lengths(np.diff(corners[edges], axis=1))
    return bool(
        corners[:, 2].min() > 2.2
        and (sizes < 0.5).mean() < 0.08
        and not cKDTree(corners).query_pairs(0.15)
        and sum(np.ptp(rings[0][:, 2]) > 1 for rings in house.roof_rings()) >= 2
    )


def chosen_houses(others: bool = False) -> Iterator[House]:
    """Of each producer's sound buildings, one with each number of roof faces in turn.

    The `others` are those that would come next, up to twice as many.
    """
    for name, count in PRODUCERS.items():
        objects = read_document(DATA / "citymodels" / name, SILENT).objects
        by_faces = defaultdict(list)
        for house in (replica(as_building(each, each.id)) for each in objects):
            if house and 2 <= len(house.bodies) <= 30:
                by_faces[len(house.bodies)].append(replace(house, kind=name))
        turns = zip_longest(*(filter(is_sound, by_faces[faces]) for faces in sorted(by_faces)))
        span = (count, 3 * count) if others else (0, count)
        yield from islice(filter(None, chain.from_iterable(turns)), *span)


def write_replicas(folder: Path, town: Town) -> None:
    write_geojson(folder / "footprints.geojson", town.footprints())
    write_wireframes(town, folder / "wireframes.obj")
    write_cloud(Scanner(15).scan(town), town.crs, folder / "dense.laz")
    write_cloud(Scanner(2).scan(town), town.crs, folder / "sparse.laz")
    points, strips = Strips(Scanner(15)).scan(town)
    write_cloud(points, town.crs, folder / "strips.laz", strips)
    write_cloud(ImageMatching().scan(town), town.crs, folder / "matched.laz")


def built(clouds: list[Path], flags: list[Any], folder: Path) -> Path:
    model = folder / "model.city.json"
    timed([ROOFSMITH, "reconstruct", *clouds, *flags, "--lod", "2.2", "-o", model])
    return model


def against_wireframes(site: Path, clouds: list[str], flags: list[Any], folder: Path) -> None:
    ways = {"with footprints": ["--footprints", site / "footprints.geojson"], "alone": []}
    for cloud in clouds:
        for way, given in ways.items():
            model = built([site / f"{cloud}.laz"], [*flags, *given], folder)
            found = score(model, site / "wireframes.obj", tool="wireframes")
            print(
                f"{cloud}, {way}: {found['roofs']} roofs, corner F1 {found['corner_f1']:.3f}, "
                f"edge F1 {found['edge_f1']:.3f}, line F1 {found['line_f1']:.3f}",
                flush=True,
            )


def tallinn(flags: list[Any], folder: Path) -> None:
    against_wireframes(DATA / "tallinn", TALLINN, flags, folder)


def replicas(flags: list[Any], folder: Path) -> None:
    write_replicas(folder, side_by_side(list(chosen_houses())))
    against_wireframes(folder, SCANS, flags, folder)


def tidiness(flags: list[Any], folder: Path) -> None:
    for name, pattern in UNDRAWN.items():
        model = built(sorted(DATA.glob(pattern)), flags, folder)
        print(name, score(model, tool="wireframes"), flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (tallinn, replicas, tidiness)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--keep", type=Path, help="a folder for the simulated scans")
    parser.add_argument("--jobs", default="0", help="workers; by default one for each core")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.parts or parts:
            print(f"# {name}")
            parts[name](["--jobs", options.jobs], folder)


if __name__ == "__main__":
    main()

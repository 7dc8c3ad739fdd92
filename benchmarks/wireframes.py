"""The structure of roofs: corners and edges against wireframes, and the share of short edges.

wireframes.py [tallinn] [replicas] [tidiness]
"""

from __future__ import annotations

import argparse
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np
import shapely
from common import DATA, built, files, report, score, shared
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


def chosen_houses() -> tuple[list[House], list[House]]:
    """Of each producer's sound buildings, one with each number of roof faces in turn.

    The second list has the others: those that would come next, up to twice as many.
    """
    first, others = [], []
    for name, count in PRODUCERS.items():
        objects = read_document(DATA / "citymodels" / name, SILENT).objects
        by_faces = defaultdict(list)
        for house in (replica(as_building(each, each.id)) for each in objects):
            if house and 2 <= len(house.bodies) <= 30:
                by_faces[len(house.bodies)].append(replace(house, kind=name))
        turns = zip_longest(*(filter(is_sound, by_faces[faces]) for faces in sorted(by_faces)))
        sound = list(islice(filter(None, chain.from_iterable(turns)), 3 * count))
        first += sound[:count]
        others += sound[count:]
    return first, others


def replica_town(others: bool) -> Town:
    with shared("houses.pickle") as path:
        if not path.exists():  # choosing them takes minutes
            path.write_bytes(pickle.dumps(chosen_houses()))
    return side_by_side(pickle.loads(path.read_bytes())[others])


def write_replicas(folder: Path, town: Town) -> None:
    folder.mkdir(exist_ok=True)
    write_geojson(folder / "footprints.geojson", town.footprints())
    write_wireframes(town, folder / "wireframes.obj")
    write_cloud(Scanner(15).scan(town), town.crs, folder / "dense.laz")
    write_cloud(Scanner(2).scan(town), town.crs, folder / "sparse.laz")
    points, strips = Strips(Scanner(15)).scan(town)
    write_cloud(points, town.crs, folder / "strips.laz", strips)
    write_cloud(ImageMatching().scan(town), town.crs, folder / "matched.laz")


def replica_site(others: bool = False) -> Path:
    """A folder with the scans of the replicas, their footprints and their wireframes."""
    with shared("others" if others else "replicas") as folder:
        if not (folder / "complete").exists():
            write_replicas(folder, replica_town(others))
            (folder / "complete").touch()
    return folder


def models(site: Path, clouds: list[str]) -> Iterator[tuple[str, Path, Path]]:
    """A name, the model and the cloud: of each cloud with footprints, and alone."""
    for name in clouds:
        for way, footprints in (("footprints", site / "footprints.geojson"), ("alone", None)):
            cloud = site / f"{name}.laz"
            yield f"{site.name} {name} {way}", built([cloud], footprints, "--lod", "2.2"), cloud


def against_wireframes(site: Path, clouds: list[str]) -> None:
    for name, model, _ in models(site, clouds):
        report(name, **score(model, site / "wireframes.obj", tool="wireframes"))


def tallinn() -> None:
    against_wireframes(DATA / "tallinn", TALLINN)


def replicas() -> None:
    against_wireframes(replica_site(), SCANS)


def tidiness() -> None:
    for name, pattern in UNDRAWN.items():
        report(name, **score(built(files(pattern)), tool="wireframes"))


def main() -> None:
    parts = {part.__name__: part for part in (tallinn, replicas, tidiness)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()

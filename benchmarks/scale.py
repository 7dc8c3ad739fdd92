"""Repeats Delft side by side, and measures the time and the largest process.

By default it leaves out the job with footprints, which `speed.py` times.
"""

from __future__ import annotations

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import rasterio
import shapely
from common import DATA, ROOFSMITH, SITES, report, timed

from roofsmith.console.layers import read_polygons
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.synthetic.town import write_geojson

LANE = 5.0  # m
LEVELS = "--lod", "1.2", "1.3", "2.2"  # those that roofer builds
WAYS = ("footprints", "classified", "unclassified", "dsm")


def side_by_side(times: int, size: np.ndarray) -> list[np.ndarray]:
    return [size * divmod(copy, math.ceil(times**0.5)) for copy in range(times)]


def repeat(
    times: int, folder: Path, as_one_file: bool, name: str = "delft", with_classes: bool = True
) -> list[np.ndarray]:
    """The shift of each copy. A lane parts them, so the buildings at the border stay the same."""
    site = SITES[name]
    tiles, layer = (
        [laspy.read(path) for path in site.clouds()],
        read_polygons(DATA / site.footprints)[0],
    )
    size = np.ceil(np.ptp(np.vstack([tile.xyz[:, :2] for tile in tiles]), axis=0)) + LANE
    shifts, features = side_by_side(times, size), []
    for shift in shifts:
        shapes = shapely.transform(layer.geometries_in(None), shift.__add__)
        features += [Footprint(shape) for shape in shapes]
    write_geojson(folder / "footprints.geojson", Footprints(features, layer.crs))
    (folder / "clouds").mkdir()
    for number, own in enumerate([shifts] if as_one_file else [[shift] for shift in shifts]):
        header = tiles[0].header
        with laspy.open(folder / f"clouds/{number}.laz", "w", header=header) as file:
            for shift in own:
                for tile in tiles:
                    points = laspy.ScaleAwarePointRecord(
                        tile.points.array.copy(), header.point_format, header.scales, header.offsets
                    )
                    points.x, points.y, points.z = (tile.xyz + np.append(shift, 0)).T
                    if not with_classes:
                        points.classification[:] = 0
                    file.write_points(points)
    return shifts


def repeat_dsm(times: int, path: Path) -> None:
    with rasterio.open(SITES["delft_dsm"].clouds()[0]) as source:
        heights, profile, lane = source.read(1), source.profile, round(LANE / source.res[0])
    corners = side_by_side(times, np.add(heights.shape, lane))
    whole = np.full(np.max(corners, axis=0) + heights.shape, profile["nodata"], heights.dtype)
    for row, column in corners:
        whole[row : row + len(heights), column : column + heights.shape[1]] = heights
    profile.update(height=len(whole), width=whole.shape[1])
    with rasterio.open(path, "w", **profile) as file:
        file.write(whole, 1)


def inputs(way: str, times: int, folder: Path) -> list[Any]:
    """Writes the copies, and gives the arguments that name them."""
    if way == "dsm":
        repeat_dsm(times, folder / "dsm.tif")
        return [folder / "dsm.tif"]
    is_bare = way == "unclassified"
    repeat(times, folder, as_one_file=is_bare, with_classes=not is_bare)
    given = ["--footprints", folder / "footprints.geojson"] if way == "footprints" else []
    return [folder / "clouds", *given]


def buildings_in(sequence: Path) -> int:
    with sequence.open("rb") as lines:
        return sum(1 for _ in lines) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=int, nargs="*", default=[1, 10])
    parser.add_argument("--jobs", default="2")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=WAYS[1:])
    arguments = parser.parse_args()
    for way in arguments.ways:
        for times in arguments.times:
            with tempfile.TemporaryDirectory() as name:
                given, output = inputs(way, times, Path(name)), Path(name, "m.city.jsonl")
                flags = "--jobs", arguments.jobs, *LEVELS, "-o", output
                seconds, memory = timed([ROOFSMITH, "reconstruct", *given, *flags])
                count = buildings_in(output)
            report(f"{way}_{times}", buildings=count, seconds=seconds, mib=memory)


if __name__ == "__main__":
    main()

"""Repeats Delft side by side, and measures the time per building and the largest process."""

from __future__ import annotations

import argparse
import math
import tempfile
from pathlib import Path

import laspy
import numpy as np
import shapely
from common import DATA, ROOFSMITH, SITES, timed

from roofsmith.console.layers import read_polygons
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.synthetic.town import write_geojson

LANE = 5.0  # m


def repeat(times: int, folder: Path, as_one_file: bool, name: str = "delft") -> list[np.ndarray]:
    """The shift of each copy. A lane parts them, so the buildings at the border stay the same."""
    site = SITES[name]
    tiles, layer = (
        [laspy.read(path) for path in site.clouds()],
        read_polygons(DATA / site.footprints)[0],
    )
    size = np.ceil(np.ptp(np.vstack([tile.xyz[:, :2] for tile in tiles]), axis=0)) + LANE
    columns, features = math.ceil(times**0.5), []
    shifts = [size * divmod(copy, columns) for copy in range(times)]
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
                    file.write_points(points)
    return shifts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=int, nargs="*", default=[1, 10, 100])
    parser.add_argument("--jobs", default="2")
    parser.add_argument("--one-file", action="store_true", help="All the copies in one LAZ file.")
    arguments = parser.parse_args()
    for times in arguments.times:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            repeat(times, folder, arguments.one_file)
            output = folder / "m.city.jsonl"
            command = [
                ROOFSMITH,
                "reconstruct",
                folder / "clouds",
                "-o",
                output,
                "--jobs",
                arguments.jobs,
            ]
            for label, extra in (
                ("with", ["--footprints", folder / "footprints.geojson"]),
                ("without", []),
            ):
                seconds, memory = timed([*command, *extra])
                with output.open("rb") as lines:
                    count = sum(1 for _ in lines) - 1
                print(
                    f"{times} times, {label} footprints: {count} buildings in {seconds:.1f} s, "
                    f"{1000 * seconds / count:.1f} ms each, {memory:.0f} MiB",
                    flush=True,
                )


if __name__ == "__main__":
    main()

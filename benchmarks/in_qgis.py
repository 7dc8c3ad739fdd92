"""Times one job through QGIS Processing and on the command line, each writing a GeoPackage."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from common import ROOFSMITH, report, timed
from scale import repeat

QGIS_PROCESS = Path(__file__).resolve().parents[1] / "scripts/qgis-process"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=int, nargs="?", default=100, help="The copies of Delft.")
    parser.add_argument("--jobs", default="2")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        repeat(arguments.times, folder := Path(name), as_one_file=False)
        clouds, footprints, jobs = folder / "clouds", folder / "footprints.geojson", arguments.jobs
        flags = ["--footprints", footprints, "--jobs", jobs, "-o", folder / "a.gpkg"]
        command, memory = timed([ROOFSMITH, "reconstruct", clouds, *flags])
        report("command_line", copies=arguments.times, seconds=command, mib=memory)
        values = [f"INPUT={clouds}", f"FOOTPRINTS={footprints}", f"GEOPACKAGE={folder / 'b.gpkg'}"]
        given = ["run", "roofsmith:reconstruct", "--", *values, f"JOBS={jobs}"]
        seconds, memory = timed([QGIS_PROCESS, *given])
        report("processing", seconds=seconds, mib=memory, ratio=seconds / command)


if __name__ == "__main__":
    main()

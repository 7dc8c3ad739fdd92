"""Writes copies of Delft as 3D Tiles, glTF and DXF, and measures the time, memory and size."""

from __future__ import annotations

import argparse
import math
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import SITES, report
from large_model import shifted  # type: ignore[import-not-found]

from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.models import write_file
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.staging import Staging
from roofsmith.core.shelf import shelved

STEP = np.array([240.0, 180.0])  # m from one copy to the next
NAMES = ["tileset.json", "town.glb", "town.dxf"]


def write_copies(source: Path, times: int, path: Path) -> dict[str, float]:
    """The buildings wait on disk, as those of a large job do."""
    model = model_of(read_document(source, SILENT), SILENT)
    shifts = [STEP * divmod(copy, math.ceil(times**0.5)) for copy in range(times)]
    copies = shelved(shifted(b, by, at) for at, by in enumerate(shifts) for b in model.buildings)
    before, start = _peak(), time.process_time()
    with Staging() as staging:
        write_file(replace(model, buildings=copies), path, "2.0", staging, SILENT)
    seconds, sizes = time.process_time() - start, [f.stat().st_size for f in path.parent.iterdir()]
    return {
        "buildings": len(copies),
        "seconds": seconds,
        "mib": _peak(),
        "mib_before": before,
        "files": len(sizes),
        "mb": sum(sizes) / 1e6,
        "largest_mb": max(sizes) / 1e6,
    }


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=int, nargs="?", default=100)
    parser.add_argument("--formats", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--keep", type=Path, help="A new folder for the files.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        source = SITES["delft"].model()
        for each in arguments.formats:
            (folder := (arguments.keep or Path(name)) / Path(each).suffix[1:]).mkdir(parents=True)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                job = pool.submit(write_copies, source, arguments.times, folder / each)
                report(each, **job.result())


if __name__ == "__main__":
    main()

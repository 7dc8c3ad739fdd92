"""Classifies the errors of copies of Delft, and measures the time and the largest process."""

from __future__ import annotations

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from common import DATA, ROOFSMITH, timed
from scale import repeat

from roofsmith import api
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.tables import imported_table
from roofsmith.core.model import Building


def shifted(building: Building, shift: np.ndarray, copy: int) -> Building:
    parts = [
        replace(
            part,
            outline=shapely.transform(part.outline, shift.__add__),
            solids={
                lod: replace(solid, vertices=solid.vertices + np.append(shift, 0))
                for lod, solid in part.solids.items()
            },
        )
        for part in building.parts
    ]
    return replace(building, id=f"{building.id}-{copy}", parts=parts)


def write_copies(times: int, folder: Path, endings: list[str]) -> None:
    """Copies of roofer's model, and of the cloud with 2 points per m²."""
    shifts = repeat(times, folder, False, "delft_2")
    model = model_of(read_document(DATA / "delft/roofer.city.jsonl", SILENT), SILENT)
    copies = [shifted(b, shift, at) for at, shift in enumerate(shifts) for b in model.buildings]
    model = replace(model, buildings=copies)
    api.write(api.Model(model, imported_table(model)), *(folder / f"m.{e}" for e in endings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=int, nargs="?", default=100)
    parser.add_argument("--formats", nargs="+", default=["city.jsonl", "city.json", "gml", "gpkg"])
    parser.add_argument("--jobs", default="2")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_copies, arguments.times, folder, arguments.formats).result()
        for ending in arguments.formats:
            given = folder / f"m.{ending}", "--cloud", folder / "clouds", "--jobs", arguments.jobs
            seconds, memory = timed([ROOFSMITH, "classifyerrors", *given, "-o", folder / "e.gpkg"])
            print(f"{ending}: {seconds:.0f} s, {memory:.0f} MiB", flush=True)


if __name__ == "__main__":
    main()

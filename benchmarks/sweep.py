"""Reconstructs random simulated towns, and has val3dity judge every solid."""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from common import report, require

from roofsmith.core.formats.cityjson import write_cityjson
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town


def sweep_town(seed: int, folder: Path) -> Counter[str]:
    random = np.random.default_rng(seed)
    town = make_town(seed, 45, gradient=random.uniform(-0.1, 0.1))
    scanner = Scanner(density=2 * 15 ** random.random(), noise=random.uniform(0.01, 0.1))
    points = scanner.scan(town, seed)
    write_cloud(points, town.crs, folder / "town.las")
    model = reconstruct(Inputs([folder / "town.las"], town.footprints()))
    with open(folder / "town.city.json", "wb") as file:
        write_cityjson(model, model.buildings, file)
    judge = ["val3dity", str(file.name), "--report", str(folder / "report.json")]
    subprocess.run(judge, capture_output=True, check=True, timeout=300)
    verdicts = json.loads((folder / "report.json").read_text())["features"]

    counts = Counter({"invalid": sum(not verdict["validity"] for verdict in verdicts)})
    roofs = points.xyz[points.classes == 6]
    for house, building in zip(town.houses, model.buildings):
        highest = roofs[np.isfinite(house.top(roofs[:, :2])), 2].max()
        counts["buildings"] += 1
        counts["at LoD2.2"] += building.lod == "2.2"
        counts["with their true faces"] += building.measures["roof_faces"] == len(
            house.roof_faces()
        )
        tops = [s.vertices[:, 2].max() for part in building.parts for s in part.solids.values()]
        counts["over 1 m too tall"] += int(max(tops) > highest + 1)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", type=int, default=2000)
    wanted = parser.parse_args().buildings
    require("val3dity")
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        seed = 0
        while counts["buildings"] < wanted:
            counts.update(sweep_town(seed := seed + 1, Path(folder)))
    report("counts", **counts)


if __name__ == "__main__":
    main()

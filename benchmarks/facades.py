"""Scores LoD3 on simulated streets, and times it in turn with LoD2 as whole processes."""

from __future__ import annotations

import statistics
import tempfile
from pathlib import Path

from common import SITES, timed

from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.facades import make_street
from roofsmith.core.synthetic.scanner import write_cloud
from roofsmith.core.synthetic.scoring import Tally

LOD2 = "--jobs", "1", "--lod", "0", "1.2", "1.3", "2.2"


def score(folder: Path, seeds: range, count: int, is_drone: bool) -> None:
    tally = Tally()
    for seed in seeds:
        street = make_street(seed, count)
        write_cloud(street.scan(seed, is_drone), street.town.crs, folder / "street.las")
        inputs = Inputs([folder / "street.las"], street.footprints())
        model = reconstruct(inputs, ReconstructSettings(lod=("3",)))
        for house, building in zip(street.houses, model.buildings):
            tally.add(house, building)
    print("drone" if is_drone else "airborne", tally.figures(), dict(tally.counts), flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # The thresholds were set on other seeds.
        score(Path(name), range(101, 105), 64, False)
        score(Path(name), range(101, 103), 16, True)
        for site in ("delft", "lidar_hd", "delft_tower"):
            command = [*SITES[site].command(Path(name, "m.city.jsonl")), *LOD2]
            ratios = [timed([*command, "3"])[0] / timed(command)[0] for _ in range(3)]
            print(f"{site}: with LoD3 it takes {statistics.median(ratios):.2f} times as long")


if __name__ == "__main__":
    main()

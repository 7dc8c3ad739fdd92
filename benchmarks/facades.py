"""Scores LoD3 on simulated streets."""

from __future__ import annotations

import tempfile
from pathlib import Path

from common import report

from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.facades import make_street
from roofsmith.core.synthetic.scanner import write_cloud
from roofsmith.core.synthetic.scoring import Tally


def score(folder: Path, seeds: range, count: int, is_drone: bool) -> None:
    tally = Tally()
    for seed in seeds:
        street = make_street(seed, count)
        write_cloud(street.scan(seed, is_drone), street.town.crs, folder / "street.las")
        inputs = Inputs([folder / "street.las"], street.footprints())
        model = reconstruct(inputs, ReconstructSettings(lod=("3",)))
        for house, building in zip(street.houses, model.buildings):
            tally.add(house, building)
    report("drone" if is_drone else "airborne", **tally.figures(), counts=tally.counts)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # The thresholds were set on other seeds.
        score(Path(name), range(101, 105), 64, False)
        score(Path(name), range(101, 103), 16, True)


if __name__ == "__main__":
    main()

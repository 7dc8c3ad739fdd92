"""Draws the simulated town and street that the manual shows, into the given folder."""

from __future__ import annotations

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import matplotlib.image
import numpy as np
from picture import draw, view

from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.model import CityModel
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.demo import write_demo_town
from roofsmith.core.synthetic.facades import make_street
from roofsmith.core.synthetic.scanner import write_cloud


def save(model: CityModel, path: Path, closer: float, turn: float, tilt: float) -> None:
    """The buildings are moved together by that share, to fill the picture."""
    solids = []
    for building in model.buildings:
        middle = np.append(building.parts[0].outline.centroid.coords[0], 0)
        solids += [
            replace(s, vertices=s.vertices - closer * middle) for s in building.best_solids()
        ]
    matplotlib.image.imsave(path, draw(solids, 1400, view(turn, tilt)))


def main() -> None:
    pictures, street = Path(sys.argv[1]), make_street(2, 12)
    with tempfile.TemporaryDirectory() as name:
        town = reconstruct(Inputs([write_demo_town(Path(name))[0]]))
        write_cloud(street.scan(2), street.town.crs, cloud := Path(name, "street.las"))
        detailed = reconstruct(
            Inputs([cloud], street.footprints()), ReconstructSettings(lod=("3",))
        )
    save(town, pictures / "town.png", 0.25, 35, 24)
    save(detailed, pictures / "street.png", 0.35, 20, 24)


if __name__ == "__main__":
    main()

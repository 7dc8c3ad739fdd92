"""The shipped classifier's examples: simulated towns, reconstructed, and given errors."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from ..cloud.points import NOISE, OTHER, Index, Points
from ..crs import Units
from ..geometry.arrays import Floats
from ..jobs.gathering import Inputs
from ..model.footprints import Footprint, Footprints
from ..pipeline import reconstruct
from ..settings import ReconstructSettings
from ..synthetic.scanner import Scanner, write_cloud
from ..synthetic.streets import make_streets
from ..synthetic.town import Town
from .evidence import CELL, PIXEL, Window, cloud_tops, raster_image
from .examples import Examples, with_errors
from .sketch import Evidence, Sketch

UNMODELLED = 0.08  # of the houses are in the data and not in the model, as at its edge
SHARE = 0.45  # of the errors that each building is given, so that sound ones are not rare


def simulate(seed: int) -> dict[str, Examples]:
    """One town's examples for each eLoD."""
    rng = np.random.default_rng(seed)
    town = make_streets(seed)
    scanner = Scanner(rng.uniform(4, 20), rng.uniform(0.02, 0.07), rng.uniform(0, 0.15))
    points = scanner.scan(town, seed)
    # Footprints are surveyed at the wall, and the roof hangs over it.
    inset = rng.uniform(0, 0.45)
    blocks = shapely.union_all(
        [house.footprint.buffer(0.01, join_style="mitre") for house in town.houses]
    )
    blocks = blocks.buffer(-0.01 - inset, join_style="mitre")
    footprints = Footprints(
        [Footprint(house.footprint & blocks) for house in town.houses], town.crs
    )
    with tempfile.TemporaryDirectory() as folder:
        write_cloud(points, town.crs, cloud := Path(folder, "town.las"))
        model = reconstruct(Inputs([cloud], footprints), ReconstructSettings(lod=("2.2",)))
    sketches = [sketch for building in model.buildings if (sketch := Sketch.of(building, Units()))]
    sketches = [sketch for sketch in sketches if rng.random() > UNMODELLED]
    if seed % 3 == 0:  # a raster DSM: with its trees, and each top moved to the middle of its cell
        xyz = np.column_stack([(points.xyz[:, :2] // CELL + 0.5) * CELL, points.xyz[:, 2]])
        points = Points.of(xyz[points.classes != NOISE], OTHER)
    evidence = Evidence(
        Index(cloud_tops(points, Units())).within, raster_image(_photograph(town, rng), Units())
    )
    return {elod: with_errors(sketches, evidence, elod, rng, SHARE) for elod in "12"}


def _photograph(town: Town, rng: np.random.Generator) -> Window:
    """A shaded picture from above, a little out of register, as orthophotos are on roofs."""
    shift, sun = rng.normal(0, 0.25, 2), rng.normal(0, 0.5, 2)
    west, south, east, north = town.bounds
    x, y = np.meshgrid(np.arange(west, east, PIXEL), np.arange(south, north, PIXEL))
    z, tone = town.ground(np.dstack([x, y])), np.full(x.shape, 0.45)
    for house in town.houses:
        left, bottom, right, top = (
            ((np.reshape(house.footprint.bounds, (2, 2)) - [west, south]) / PIXEL)
            .astype(int)
            .clip(0)
            .ravel()
        )
        near = np.s_[bottom : top + 2, left : right + 2]
        roof = house.top(np.column_stack([x[near].ravel(), y[near].ravel()])).reshape(z[near].shape)
        tone[near][roof > z[near]] = rng.uniform(0.25, 0.8)
        z[near] = np.maximum(z[near], roof)
    shade = 1 + 0.4 * np.tanh(sum(s * g for s, g in zip(sun, np.gradient(z, PIXEL))))
    picture = ndimage.gaussian_filter(
        tone * shade + rng.normal(0, rng.uniform(0.02, 0.1), z.shape), 0.8
    )

    def window(box: Floats, columns: int, rows: int) -> Floats:
        across = (np.linspace(box[0], box[2], 2 * columns + 1)[1::2] + shift[0] - west) / PIXEL
        down = (np.linspace(box[3], box[1], 2 * rows + 1)[1::2] + shift[1] - south) / PIXEL
        return ndimage.map_coordinates(
            picture, np.meshgrid(down, across, indexing="ij"), order=1, mode="nearest"
        )

    return window

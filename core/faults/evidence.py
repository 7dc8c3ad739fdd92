"""A surface model and an image, from rasters or from a cloud, as the features ask for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Optional

import numpy as np

from ..cloud.nodata import is_height
from ..cloud.points import BUILDING, GROUND, Points
from ..crs import CRS, Units
from ..geometry.arrays import Floats
from ..geometry.neighbourhoods import voxels
from .sketch import Image

CELL = 0.5  # m
PIXEL = 0.2  # m
MAX_CELLS = 250_000  # around one building

# The values of a raster in a box of the model's CRS, resampled to (columns, rows); NaN for no data.
Window = Callable[[Floats, int, int], Floats]
# A raster as it is seen from a CRS, with the mean of so many of its first bands.
RasterWindows = Callable[[Optional[CRS], int], Window]


def cloud_tops(points: Points, units: Units, is_classified: bool = True) -> Floats:
    """The highest point of each cell. In a classified cloud, only buildings and ground count."""
    kept = points.is_usable
    if is_classified:
        kept &= np.isin(points.classes, (BUILDING, GROUND))
    xyz = points.xyz[kept] * units.scale
    xyz = xyz[np.argsort(-xyz[:, 2], kind="stable")]
    return xyz[voxels(xyz[:, :2], CELL)[0]]


def _grid(box: Floats, cell: float) -> tuple[Floats, int, int, float]:
    cell = max(cell, ((box[2] - box[0]) * (box[3] - box[1]) / MAX_CELLS) ** 0.5)
    low, high = np.floor(box[:2] / cell), np.ceil(box[2:] / cell)
    return np.append(low, high) * cell, int(high[0] - low[0]), int(high[1] - low[1]), cell


def raster_surface(window: Window, units: Units) -> Callable[[Floats], Floats]:
    def within(box: Floats) -> Floats:
        box, columns, rows, cell = _grid(np.asarray(box), CELL)
        z = window(box / units.plan, columns, rows)
        row, column = np.nonzero(is_height(z.ravel()).reshape(z.shape))
        z = z * units.height
        return np.column_stack(
            [box[0] + (column + 0.5) * cell, box[3] - (row + 0.5) * cell, z[row, column]]
        )

    return within


def raster_image(window: Window, units: Units) -> Callable[[Floats], Image]:
    def within(box: Floats) -> Image:
        box, columns, rows, cell = _grid(np.asarray(box), PIXEL)
        return Image(window(box / units.plan, columns, rows), box[0], box[3], cell)

    return within

"""Terrain and surface models of a classified cloud."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..crs import Units
from ..errors import RoofsmithError
from .classify import Classified
from .grid import Grid, plan_spacing
from .ground import Terrain
from .points import HIGH_NOISE, NOISE, WITHHELD

NO_DATA = -9999.0
MAX_CELLS = 200_000_000
WIDEST_GAP = 10.0  # m without any point that the terrain is carried across


@dataclass(frozen=True, eq=False)
class Raster:
    rows: np.ndarray  # float32, from north to south
    transform: tuple[float, ...]  # as GDAL has it

    @classmethod
    def of(cls, grid: Grid, values: Floats) -> Raster:
        west, north = grid.origin[0], grid.origin[1] + grid.cell * grid.shape[1]
        rows = np.ascontiguousarray(np.nan_to_num(values, nan=NO_DATA).T[::-1], np.float32)
        return cls(rows, (float(west), grid.cell, 0.0, float(north), 0.0, -grid.cell))


class Models:
    """Both rasters lie on one grid, in the cloud's own units."""

    def __init__(self, cloud: Classified, units: Units, cell: float) -> None:
        points = cloud.points
        self._xyz = points.xyz[
            (points.clues & WITHHELD == 0) & ~np.isin(points.classes, (NOISE, HIGH_NOISE))
        ]
        self._ground = points.xyz[cloud.is_ground]
        if not len(self._xyz):
            raise RoofsmithError("All the points are noise or withheld. Try ignoring the classes.")
        cell = cell or max(0.25, round(1.5 * plan_spacing(self._xyz * units.scale) * 4) / 4)
        self._grid, self._gap = (
            Grid.over(self._xyz, cell / units.plan),
            2 * round(WIDEST_GAP / cell / 2) + 1,
        )
        if self._grid.size > MAX_CELLS:
            raise RoofsmithError(
                f"The rasters would have {self._grid.size:,} cells of {cell:g} m. Set a larger "
                "cell size."
            )
        self._tops = self._grid.highest(self._grid.index(self._xyz), self._xyz[:, 2])

    def dtm(self) -> Raster:
        heights = np.full(self._grid.shape, np.nan)
        if len(self._ground):
            heights = Terrain.through(self._ground, self._grid.cell).at(self._grid.centres())
        seen = ndimage.minimum_filter(
            ndimage.maximum_filter(np.isfinite(self._tops), self._gap), self._gap
        )
        return Raster.of(self._grid, np.where(seen, heights.reshape(seen.shape), np.nan))

    def dsm(self) -> Raster:
        """The highest point of each cell. A gap takes the mean of the cells around it."""
        known = np.isfinite(self._tops)
        share = ndimage.uniform_filter(known.astype(float), 3)
        around = ndimage.uniform_filter(np.nan_to_num(self._tops), 3) / np.where(
            share > 0.3, share, np.nan
        )
        return Raster.of(self._grid, np.where(known, self._tops, around))

"""Terrain and surface models of a classified cloud, made block by block into a scratch file."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..cloud.changes import is_current
from ..cloud.grid import Grid, plan_spacing
from ..cloud.ground import Terrain
from ..cloud.points import Points
from ..crs import Units
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from .blocks import Block, blocks_of
from .folder import UNFINISHED
from .store import Store

NO_DATA = -9999.0
DESCRIPTION = "TIFFTAG_IMAGEDESCRIPTION"
MAX_CELLS, BLOCK_CELLS = 4_000_000_000, 10_000_000
STRIP = 4_000_000  # cells read at once
WIDEST_GAP = 10.0  # m without any point that the terrain is carried across


@dataclass(frozen=True, eq=False)
class Raster:
    path: Path  # float32 over `NO_DATA` by their bits, so that what was never written is no data
    grid: Grid
    origin: str = ""  # the version and the inputs that made it

    @property
    def tags(self) -> dict[str, str]:
        """As GDAL names the metadata of a GeoTIFF."""
        return {DESCRIPTION: self.origin} if self.origin else {}

    @property
    def transform(self) -> tuple[float, ...]:
        return self.grid.transform

    def paste(self, grid: Grid, values: Floats, block: Block) -> None:
        """The cells whose middles lie in the block."""
        middles = (grid.origin[k] + (np.arange(grid.shape[k]) + 0.5) * grid.cell for k in (0, 1))
        shift = np.rint((grid.origin - self.grid.origin) / grid.cell).astype(int)
        x, y = (
            np.flatnonzero(
                (own >= block.core[k] - grid.cell / 2) & (own < block.core[k + 2] + grid.cell / 2)
            )
            for k, own in enumerate(middles)
        )
        width, height = self.grid.shape
        x, y = (
            own[(own + by >= 0) & (own + by < size)]
            for own, by, size in zip((x, y), shift, (width, height))
        )
        with self.path.open("r+b") as file:
            for row in y.tolist() if len(x) else ():
                file.seek(4 * ((height - 1 - row - int(shift[1])) * width + int(x[0] + shift[0])))
                file.write(
                    _flipped(np.nan_to_num(values[x, row], nan=NO_DATA).astype(np.float32)).data
                )

    def strips(self) -> Iterator[tuple[int, np.ndarray]]:
        """From north to south: the number of the first row, and the rows. The file is used up."""
        width, height = self.grid.shape
        with self.path.open("rb") as file:
            for first in range(0, height, step := STRIP // width + 1):
                values = np.fromfile(file, np.float32, min(step, height - first) * width)
                yield first, _flipped(values).reshape(-1, width)
        self.path.unlink()


def _flipped(values: np.ndarray) -> np.ndarray:
    return (values.view(np.uint32) ^ np.float32(NO_DATA).view(np.uint32)).view(np.float32)


class Models:
    """Both rasters lie on one grid, in the cloud's own units."""

    def __init__(self, store: Store, units: Units, cell: float, feedback: Feedback) -> None:
        self._store, self._units, self._feedback = store, units, feedback
        samples = (self._usable(block) for block in blocks_of(store, units))
        first = next((points for points in samples if len(points)), None)
        if first is None:
            raise RoofsmithError("All the points are noise or withheld. Try ignoring the classes.")
        cell = cell or max(0.25, round(1.5 * plan_spacing(first.xyz * units.scale) * 4) / 4)
        corners = np.reshape([sheet.bounds for sheet in store.sheets], (-1, 2))
        self._corners = corners.min(axis=0), corners.max(axis=0)
        self._grid, self._gap = (
            Grid.over(corners, cell / units.plan),
            2 * round(WIDEST_GAP / cell / 2) + 1,
        )
        if self._grid.size > MAX_CELLS or cell < 0.02:
            raise RoofsmithError(
                f"The rasters would have {self._grid.size:,} cells of {cell:g} m. Set a larger "
                "cell size."
            )
        self._blocks = blocks_of(store, units, cell * BLOCK_CELLS**0.5 / 2)

    def _usable(self, block: Block) -> Points:
        points = self._store.read(block.window)
        return points[points.is_usable & is_current(points, self._units)]

    def dtm(self) -> Raster:
        return self._raster(self._terrain)

    def dsm(self) -> Raster:
        return self._raster(_surface)

    def _raster(self, model: Callable[[Points, Grid, Floats], Floats]) -> Raster:
        raster = Raster(self._store.path / f"{uuid.uuid4().hex}{UNFINISHED}", self._grid)
        with raster.path.open("wb") as file:
            file.truncate(4 * self._grid.size)
        for block in self._blocks:
            stop_if_cancelled(self._feedback)
            if len(points := self._usable(block)):
                corners = np.clip(block.window.reshape(2, 2), *self._corners)
                grid = Grid.over(corners, self._grid.cell)
                tops = grid.highest(grid.index(points.xyz), points.xyz[:, 2])
                raster.paste(grid, model(points, grid, tops), block)
        return raster

    def _terrain(self, points: Points, grid: Grid, tops: Floats) -> Floats:
        heights = np.full(grid.shape, np.nan)
        if len(ground := points.xyz[points.is_ground]):
            heights = Terrain.through(ground, grid.cell).at(grid.centres())
        seen = ndimage.minimum_filter(
            ndimage.maximum_filter(np.isfinite(tops), self._gap), self._gap
        )
        return np.where(seen, heights.reshape(seen.shape), np.nan)


def _surface(points: Points, grid: Grid, tops: Floats) -> Floats:
    """The highest point of each cell. A gap takes the mean of the cells around it."""
    known = np.isfinite(tops)
    share = ndimage.uniform_filter(known.astype(float), 3)
    around = ndimage.uniform_filter(np.nan_to_num(tops), 3) / np.where(share > 0.3, share, np.nan)
    return np.where(known, tops, around)

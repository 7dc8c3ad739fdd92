"""Rasters through rasterio."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError, RasterioIOError

from ..core.cloud.floor import Terrain
from ..core.cloud.raster import SIDE
from ..core.crs import CRS, Reprojection, parse
from ..core.errors import RoofsmithError
from ..core.faults.evidence import RasterWindows
from ..core.geometry.arrays import Floats, Mask, groups
from ..core.jobs.rasters import NO_DATA, Raster

MOST_CELLS = 4_000_000  # read around one building; of a finer raster, an overview is read


def write_raster(raster: Raster, crs: CRS | None, path: Path) -> None:
    width, height = raster.grid.shape
    place = {"crs": crs and crs.to_wkt(), "transform": rasterio.Affine.from_gdal(*raster.transform)}
    with rasterio.open(
        path,
        "w",
        "GTiff",
        width,
        height,
        1,
        dtype="float32",
        nodata=NO_DATA,
        compress="deflate",
        bigtiff="if_safer",
        **place,
    ) as file:
        file.update_tags(**raster.tags)
        for first, rows in raster.strips():
            file.write(rows, 1, window=((first, first + len(rows)), (0, width)))


def _open(path: Path, role: str) -> tuple[rasterio.DatasetReader, CRS | None]:
    with _reading(path, role):
        raster = rasterio.open(path)
    return raster, parse(raster.crs.to_wkt()) if raster.crs else None


@contextmanager
def _reading(path: Path, role: str) -> Iterator[None]:
    try:
        yield
    except (RasterioError, RasterioIOError) as error:  # unrelated in rasterio 1.3.0
        raise RoofsmithError(
            f"{path} cannot be read as {role} ({error}). Give a whole raster file."
        ) from error


def _cells(raster: rasterio.DatasetReader, xy: Floats) -> tuple[Mask, Floats]:
    """Which places lie on the raster, and the column and row of those."""
    cells = np.column_stack(~raster.transform * (xy[:, 0], xy[:, 1]))
    inside = ((cells >= 0) & (cells < [raster.width, raster.height])).all(axis=1)
    return inside, cells[inside]


def open_terrain(path: Path) -> tuple[Terrain, CRS | None]:
    raster, crs = _open(path, "a DTM")

    def heights(xy: Floats) -> Floats:
        found = np.full(len(xy), np.nan)
        inside, cells = _cells(raster, xy)
        places = np.flatnonzero(inside)
        with _reading(path, "a DTM"):
            for at in groups(cells.astype(np.int64) // SIDE @ (1, raster.width)).values():
                found[places[at]] = _values(raster, cells[at], 1)
        return found

    return heights, crs


def open_windows(path: Path) -> RasterWindows:
    raster, own_crs = _open(path, "a DSM or image")

    def window(move: Reprojection, bands: int, box: Floats, columns: int, rows: int) -> Floats:
        x = box[0] + (np.arange(columns) + 0.5) * (box[2] - box[0]) / columns
        y = box[3] - (np.arange(rows) + 0.5) * (box[3] - box[1]) / rows
        inside, cells = _cells(raster, move(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)))
        found = np.full(rows * columns, np.nan)
        if len(cells):
            with _reading(path, "a DSM or image"):
                found[inside] = _values(raster, cells, min(bands, raster.count))
        return found.reshape(rows, columns)

    return lambda crs, bands: partial(window, Reprojection(crs, own_crs), bands)


def _values(raster: rasterio.DatasetReader, cells: Floats, bands: int) -> Floats:
    """The mean of the first bands in cells that lie near one another."""
    low, high = cells.min(axis=0).astype(int), cells.max(axis=0).astype(int) + 1
    shrink = min(1.0, (MOST_CELLS / np.prod(high - low, dtype=float)) ** 0.5)
    size = np.ceil((high - low) * shrink).astype(int)
    block = raster.read(
        list(range(1, bands + 1)),
        window=((low[1], high[1]), (low[0], high[0])),
        out_shape=(bands, size[1], size[0]),
        masked=True,
    )
    column, row = ((cells - low) * (size / (high - low))).astype(int).T
    values = block[:, row, column].astype(float).filled(np.nan).T
    return (values * raster.scales[:bands] + raster.offsets[:bands]).mean(axis=1)

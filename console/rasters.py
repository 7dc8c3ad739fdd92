"""Rasters through rasterio."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from ..core.cloud.floor import Terrain
from ..core.crs import CRS, parse
from ..core.errors import RoofsmithError
from ..core.geometry.arrays import Floats
from ..core.jobs.rasters import NO_DATA, Raster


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
        for first, rows in raster.strips():
            file.write(rows, 1, window=((first, first + len(rows)), (0, width)))


def open_terrain(path: Path) -> tuple[Terrain, CRS | None]:
    try:
        raster = rasterio.open(path)
    except RasterioError as error:
        raise RoofsmithError(
            f"{path} cannot be read as a DTM ({error}). Give a raster file."
        ) from error

    def heights(xy: Floats) -> Floats:
        found = np.full(len(xy), np.nan)
        columns, rows = ~raster.transform * (xy[:, 0], xy[:, 1])
        inside = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
        cells = raster.sample(xy[inside].tolist(), indexes=1, masked=True)
        found[inside] = [cell.astype(float).filled(np.nan)[0] for cell in cells]
        return found * raster.scales[0] + raster.offsets[0]

    return heights, parse(raster.crs.to_wkt()) if raster.crs else None

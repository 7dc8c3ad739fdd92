"""Begins a GeoTIFF with the GDAL that QGIS has."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal

from ..core.cloud.grid import Grid
from ..core.crs import CRS


def new_geotiff(
    path: Path, grid: Grid, crs: CRS | None, tags: dict[str, str], *options: str
) -> gdal.Dataset:
    """One compressed band of float32 on the grid. It is closed when the caller lets go of it."""
    image = gdal.GetDriverByName("GTiff").Create(
        str(path), *grid.shape, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE", *options]
    )
    if image is None:
        raise OSError(gdal.GetLastErrorMsg())
    image.SetMetadata(tags)
    image.SetGeoTransform(grid.transform)
    image.SetProjection(crs.to_wkt() if crs else "")
    return image

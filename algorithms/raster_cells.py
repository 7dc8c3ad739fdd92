"""The cells of a surface model, through QGIS's GDAL. See `core.cloud.raster_reader`.

Workers import it too, so it must not import QGIS.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core.cloud.raster_reader import RasterFacts, Window
from ..core.geometry.arrays import Floats

WITH_HEIGHTS = "GTIFF_REPORT_COMPD_CS"  # else GDAL drops the vertical CRS of an older GeoTIFF
TYPES = {"Byte": "uint8", **dict.fromkeys(("CInt16", "CInt32", "CFloat32", "CFloat64"), "complex")}


def facts(path: Path) -> RasterFacts:
    with _opened(path) as raster:
        bands = [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]
        system, kind = raster.GetSpatialRef(), gdal.GetDataTypeName(bands[0].DataType)
        roles = {band.GetColorInterpretation() for band in bands}
        return RasterFacts(
            raster.RasterXSize,
            raster.RasterYSize,
            tuple(raster.GetGeoTransform()),
            system.ExportToWkt(["FORMAT=WKT2_2018"]) if system else "",
            len(bands),
            TYPES.get(kind, kind.lower()),
            bool({gdal.GCI_RedBand, gdal.GCI_PaletteIndex} & roles),
            bands[0].GetScale() or 1.0,
            bands[0].GetOffset() or 0.0,
            bands[0].GetUnitType() or "",
        )


def cells(path: Path, window: Window, step: int) -> Floats:
    size = window[2] // step, window[3] // step
    with _opened(path) as raster:
        band = raster.GetRasterBand(1)
        gdal.ErrorReset()
        # As bytes, since GDAL's arrays may be built for another numpy.
        values = band.ReadRaster(*window, *size, gdal.GDT_Float64)
        mask = band.GetMaskBand().ReadRaster(*window, *size, gdal.GDT_Float32)
        if values is None or mask is None:
            raise OSError(gdal.GetLastErrorMsg())
    is_valid = np.frombuffer(mask, np.float32) > 0
    return np.where(is_valid, np.frombuffer(values), np.nan).reshape(size[::-1])


@contextmanager
def _opened(path: Path) -> Iterator[gdal.Dataset]:
    before = gdal.GetThreadLocalConfigOption(WITH_HEIGHTS, None)
    gdal.SetThreadLocalConfigOption(WITH_HEIGHTS, "YES")
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        raster = gdal.Open(str(path))
        if raster is None:
            raise OSError(gdal.GetLastErrorMsg())
        if not raster.RasterCount:
            raise OSError("it holds no band, or several rasters")
        yield raster
    except RuntimeError as error:  # another plugin may have turned GDAL's exceptions on
        raise OSError(str(error)) from error
    finally:
        gdal.PopErrorHandler()
        gdal.SetThreadLocalConfigOption(WITH_HEIGHTS, before)

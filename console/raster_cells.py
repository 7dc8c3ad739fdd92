"""The cells of a surface model, through rasterio. See `core.cloud.raster_reader`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError, RasterioIOError

from ..core.cloud.raster_reader import RasterFacts, Window
from ..core.geometry.arrays import Floats


def facts(path: Path) -> RasterFacts:
    with _opened(path) as raster:
        return RasterFacts(
            raster.width,
            raster.height,
            raster.transform.to_gdal(),
            raster.crs.to_wkt(version="WKT2_2019") if raster.crs else "",
            raster.count,
            raster.dtypes[0],
            bool({ColorInterp.red, ColorInterp.palette} & set(raster.colorinterp)),
            raster.scales[0],
            raster.offsets[0],
            raster.units[0] or "",
        )


def cells(path: Path, window: Window, step: int) -> Floats:
    column, row, columns, rows = window
    with _opened(path) as raster:
        values = raster.read(
            1,
            window=((row, row + rows), (column, column + columns)),
            out_shape=(rows // step, columns // step),
            masked=True,
        )
    return values.astype(float).filled(np.nan)


@contextmanager
def _opened(path: Path) -> Iterator[rasterio.DatasetReader]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                if not raster.count:
                    raise OSError("it holds no band, or several rasters")
                yield raster
    except (RasterioError, RasterioIOError) as error:  # unrelated in rasterio 1.3.0
        raise OSError(str(error.__cause__ or error)) from error

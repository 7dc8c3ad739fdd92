"""Surface models of the gable of `scenes`: ground at 100, eaves at 106, ridge at 109, 720 m³."""

import numpy as np
from osgeo import gdal, osr

from support import X, Y

TYPES = {"f4": gdal.GDT_Float32, "i2": gdal.GDT_Int16, "i4": gdal.GDT_Int32, "u1": gdal.GDT_Byte}


def gable_at(x, y):
    is_roof = (x > 0) & (x < 12) & (y > 0) & (y < 8)
    return np.where(is_roof, 109 - 0.75 * np.abs(y - 4), 100.0)


def north_up(cell=0.5, west=-12, north=20):
    return (X + west, cell, 0, Y + north, 0, -cell)


def centres(transform, shape):
    x, a, b, y, c, d = transform
    row, column = np.indices(shape) + 0.5
    return x + a * column + b * row, y + c * column + d * row


def sampled(transform=None, shape=(64, 72), surface=gable_at):
    x, y = centres(transform or north_up(), shape)
    return surface(x - X, y - Y)


def save(path, values, transform=None, crs="EPSG:32631", kind="f4", options=(), **band):
    """`band` names setters of the first band, such as NoDataValue."""
    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    rows, columns = bands.shape[1:]
    raster = gdal.GetDriverByName("MEM").Create("", columns, rows, len(bands), TYPES[kind])
    if transform != ():
        raster.SetGeoTransform(transform or north_up())
    if crs:
        system = osr.SpatialReference()
        system.SetFromUserInput(crs)
        raster.SetSpatialRef(system)
    for number, cells in enumerate(bands, 1):
        cells = np.rint(cells) if kind != "f4" else cells
        raster.GetRasterBand(number).WriteRaster(0, 0, columns, rows, cells.astype(kind).tobytes())
    if (mask := band.pop("mask", None)) is not None:
        raster.CreateMaskBand(gdal.GMF_PER_DATASET)
        valid = (255 * mask).astype("u1").tobytes()
        raster.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, columns, rows, valid)
    if band.pop("is_point", False):
        raster.SetMetadataItem("AREA_OR_POINT", "Point")
    for name, value in band.items():
        getattr(raster.GetRasterBand(1), f"Set{name}")(value)
    driver = gdal.GetDriverByName("AAIGrid" if path.suffix == ".asc" else "GTiff")
    driver.CreateCopy(str(path), raster, options=list(options))
    return path

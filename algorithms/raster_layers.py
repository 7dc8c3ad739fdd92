"""A loaded raster layer as a file that workers can read."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsProcessingUtils, QgsRasterLayer

from ..core.errors import RoofsmithError
from ..qgis_versions import WKT2


def raster_file(layer: QgsRasterLayer) -> Path:
    """Its own file, or a VRT if it is only a part of one or has a CRS or no-data of its own."""
    provider, source = layer.dataProvider(), layer.source()
    if provider is None or not layer.isValid() or layer.providerType() != "gdal":
        raise _no_file(layer)
    options = []
    if layer.crs().isValid() and layer.crs() != provider.crs():
        options += ["-a_srs", layer.crs().toWkt(WKT2)]
    if gaps := [each.min() for each in provider.userNoDataValues(1) if each.min() == each.max()]:
        options += ["-a_nodata", repr(gaps[0])]
    if os.path.isfile(source) and not options:
        return Path(source)
    # A resume folder knows its files by name and time, so those follow from the layer.
    digest = hashlib.sha256(repr([source, options]).encode()).hexdigest()[:16]
    name = re.sub(r"\W", "_", Path(source).stem)[-60:]  # which tells a terrain model
    path = Path(QgsProcessingUtils.tempFolder(), f"{name}-{digest}.vrt")
    try:
        is_written = bool(gdal.Translate(str(path), source, options=["-of", "VRT", *options]))
    except (RuntimeError, TypeError, ValueError) as error:
        raise _no_file(layer) from error
    if not is_written:
        raise _no_file(layer)
    modified = os.path.getmtime(source) if os.path.isfile(source) else 0
    os.utime(path, (modified, modified))
    return path


def _no_file(layer: QgsRasterLayer) -> RoofsmithError:
    return RoofsmithError(
        f"The layer {layer.name()} is no raster file that can be read. Save it as a GeoTIFF, with "
        "Export › Save As and the output mode Raw data."
    )

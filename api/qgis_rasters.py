"""Rasters inside QGIS, as the Processing algorithms read and write them."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer

from ..algorithms.evidence import RasterLayer
from ..algorithms.extract import write_raster
from ..algorithms.sources import terrain_of
from ..core.cloud.floor import Terrain
from ..core.crs import CRS
from ..core.errors import RoofsmithError
from ..core.faults.evidence import RasterWindows

__all__ = ["open_terrain", "open_windows", "write_raster"]


def open_terrain(source: Path | QgsRasterLayer) -> tuple[Terrain, CRS | None]:
    return terrain_of(_layer(source, "a DTM"))


def open_windows(source: Path | QgsRasterLayer) -> RasterWindows:
    layer = _layer(source, "a DSM or image")
    return RasterLayer(layer, QgsProject.instance().transformContext()).window


def _layer(source: Path | QgsRasterLayer, role: str) -> QgsRasterLayer:
    layer = source
    if isinstance(source, Path):
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True  # which may ask in a dialog, or guess
        layer = QgsRasterLayer(str(source), source.stem, "gdal", options)
    if not (isinstance(layer, QgsRasterLayer) and layer.isValid()):
        raise RoofsmithError(f"{source} cannot be read as {role}. Give a whole raster file.")
    return layer

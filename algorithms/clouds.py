"""The point clouds that an algorithm is given, and their CRS."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsPointCloudLayer,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QUrl

from ..core import crs
from ..core.errors import RoofsmithError
from ..core.remote import is_remote
from ..i18n import tr
from ..qgis_data import from_qgis
from ..ui.cloud_parameter import CloudsParameter, cloud_items
from .base import Algorithm, Parameters
from .raster_layers import raster_file

INPUT, CLOUD, CRS = "INPUT", "CLOUD", "CRS"


def add_clouds(algorithm: Algorithm, name: str = INPUT, optional: bool = False) -> None:
    algorithm.add(
        CloudsParameter(name, tr("Point clouds or DSM"), optional),
        tr(
            "Layers; LAS, LAZ, COPC, PLY, XYZ or CSV files; folders; or virtual point clouds. A "
            "surface model (DSM) will do too: raster layers, files, folders or a VRT. A terrain "
            "model may come with it, if the files are named as dsm and dtm."
        ),
    )
    algorithm.add(
        QgsProcessingParameterCrs(CRS, tr("CRS of the point clouds"), optional=True),
        tr("Replaces the CRS in the files, where that is missing or wrong. No point is moved."),
        advanced=True,
    )


def read_clouds(
    algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext, name: str = INPUT
) -> tuple[list[str | Path], crs.CRS | None]:
    """The paths, and the CRS that the user gave here or set on the layers."""
    items = given_clouds(parameters.get(name), context)
    sources = [layer_file(item) if isinstance(item, QgsMapLayer) else item for item in items]
    systems = [_assigned_crs(item) for item in items]
    chosen = algorithm.parameterAsCrs(parameters, CRS, context)
    if not chosen.isValid() and systems and all(system == systems[0] for system in systems):
        chosen = systems[0]
    return sources, from_qgis(chosen)


def given_clouds(value: Any, context: QgsProcessingContext) -> list[Any]:
    """The layers and the paths that a parameter's value stands for."""
    found = []
    for given in cloud_items(value):
        if isinstance(given, QgsProperty):
            given = given.value(context.expressionContext())[0]
        for item in cloud_items(given):
            if isinstance(item, str) and not os.path.exists(item):
                item = QgsProcessingUtils.mapLayerFromString(item, context, False) or item
            found.append(item)
    return found


def layer_file(layer: QgsMapLayer) -> Path:
    """GDAL reads a raster that it has loaded wherever that is. All else must be a file."""
    is_raster, source = isinstance(layer, QgsRasterLayer), layer.source()
    is_read_by_gdal = is_raster and layer.isValid() and layer.providerType() == "gdal"
    if is_remote(source) and not is_read_by_gdal:
        raise RoofsmithError(
            f"The layer {layer.name()} is remote, and only files on this computer are read. "
            "Download or export it first, and choose that file."
        )
    if is_raster:
        return raster_file(layer)
    if not isinstance(layer, QgsPointCloudLayer) and not os.path.isfile(source):
        raise RoofsmithError(
            f"The layer {layer.name()} is no point cloud or raster. Choose one, or its file."
        )
    return Path(QUrl(source).toLocalFile() if source.startswith("file:") else source)


def _assigned_crs(item: Any) -> QgsCoordinateReferenceSystem:
    if isinstance(item, QgsPointCloudLayer):
        provider = item.dataProvider()
        if provider is None or provider.crs() != item.crs():
            return item.crs()
    return QgsCoordinateReferenceSystem()

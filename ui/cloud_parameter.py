"""A Processing parameter for point clouds that takes paths as well as layers.

QGIS's own takes only what it can load as a layer. That rules out folders everywhere, and LAS files
where QGIS was built without PDAL.

From QGIS 4.4 the stock widget is shown: a list of layers, with buttons that add files, and the
files of a folder. The parameter tells it which of those to offer.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterMultipleLayers,
    QgsProperty,
)

from ..core.cloud.raster_folder import RASTERS
from ..core.cloud.sources import READABLE, TABLES
from ..core.cloud.virtual import VIRTUAL
from ..i18n import tr
from ..qgis_versions import OPTIONAL, POINT_CLOUD, VERSION, is_null

SEPARATOR = ";"
ENDINGS = (*READABLE, *VIRTUAL, *RASTERS)
ANY_LAYER = -2  # as a source type of Processing
HAS_WRAPPERS = VERSION < 40300  # the development version of 4.4


def file_filter(endings: Iterable[str] = ENDINGS) -> str:
    patterns = " ".join(f"*{ending} *{ending.upper()}" for ending in endings)
    return f"{tr('Point clouds or DSM')} ({patterns});;{tr('All files')} (*)"


def cloud_items(value: Any) -> list[Any]:
    """The paths, layer ids and layers in a parameter's value."""
    if isinstance(value, (list, tuple)):
        return [item for each in value for item in cloud_items(each)]
    if isinstance(value, str) and SEPARATOR in value and not os.path.exists(value):
        return cloud_items([part.strip() for part in value.split(SEPARATOR)])
    return [] if is_null(value) or value == "" else [value]


def as_texts(value: Any) -> list[str]:
    return [
        item.id() if isinstance(item, QgsMapLayer) else str(item) for item in cloud_items(value)
    ]


class CloudsParameter(QgsProcessingParameterMultipleLayers):
    def __init__(self, name: str, description: str = "", optional: bool = False) -> None:
        super().__init__(name, description, POINT_CLOUD, None, optional)
        if HAS_WRAPPERS:  # a widget factory written in Python would crash QGIS 3.22
            wrapper = f"{__package__}.cloud_widget.CloudsWrapper"
            self.setMetadata({"widget_wrapper": {"class": wrapper}})
        else:  # no type means both point clouds and rasters
            self.setLayerType(type(POINT_CLOUD)(ANY_LAYER))

    def createFileFilter(self) -> str:
        """The stock widget adds all of a folder that fits, where tables are rarely tiles."""
        return file_filter(ending for ending in ENDINGS if ending not in TABLES)

    def clone(self) -> CloudsParameter:
        copy = CloudsParameter(self.name())
        copy.fromVariantMap(self.toVariantMap())
        return copy

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        items, kinds = cloud_items(value), (str, os.PathLike, QgsMapLayer, QgsProperty)
        is_optional = bool(self.flags() & OPTIONAL)
        return (bool(items) or is_optional) and all(isinstance(item, kinds) for item in items)

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(as_texts(value))

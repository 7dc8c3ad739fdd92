"""A Processing parameter for point clouds that takes paths as well as layers.

QGIS's own takes only what it can load as a layer. That rules out folders everywhere, and LAS files
where QGIS was built without PDAL.
"""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterMultipleLayers,
    QgsProperty,
)

from ..qgis_versions import OPTIONAL, POINT_CLOUD, is_null

SEPARATOR = ";"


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
        # A widget factory written in Python crashes QGIS 3.22, so the wrapper is named instead.
        self.setMetadata({"widget_wrapper": {"class": f"{__package__}.cloud_widget.CloudsWrapper"}})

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

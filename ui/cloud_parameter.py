"""A Processing parameter for point clouds that takes paths as well as layers.

QGIS's own takes only what it can load as a layer. That rules out folders everywhere, and LAS files
where QGIS was built without PDAL.
"""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterType,
    QgsProperty,
)

from ..i18n import tr
from ..qgis_versions import is_null

TYPE = "roofsmith_clouds"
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


class CloudsParameter(QgsProcessingParameterDefinition):
    def type(self) -> str:
        return TYPE

    def clone(self) -> CloudsParameter:
        copy = CloudsParameter(self.name())
        copy.fromVariantMap(self.toVariantMap())
        return copy

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        items, kinds = cloud_items(value), (str, os.PathLike, QgsMapLayer, QgsProperty)
        return bool(items) and all(isinstance(item, kinds) for item in items)

    def valueAsPythonString(self, value: Any, context: QgsProcessingContext) -> str:
        return repr(as_texts(value))


class CloudsType(QgsProcessingParameterType):
    def id(self) -> str:
        return TYPE

    def create(self, name: str) -> CloudsParameter:
        return CloudsParameter(name)

    def name(self) -> str:
        return tr("Point Clouds (Roofsmith)")

    def description(self) -> str:
        return tr("Point cloud layers, files, folders or virtual point clouds.")

    def className(self) -> str:
        return CloudsParameter.__name__

    def pythonImportString(self) -> str:
        return f"from {__name__} import {self.className()}"

    def acceptedStringValues(self) -> list[str]:
        return [tr("Path to a LAS, LAZ, COPC or VPC file, or to a folder; repeat it for several")]


def register_type() -> None:
    QgsApplication.processingRegistry().addParameterType(CloudsType())


def unregister_type() -> None:
    registry = QgsApplication.processingRegistry()
    registry.removeParameterType(registry.parameterType(TYPE))

"""What an algorithm's outputs call its inputs."""

from __future__ import annotations

import os
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProviderRegistry,
)

from ..core.formats.provenance import file_names
from ..ui.cloud_parameter import CloudsParameter
from .base import Algorithm, Parameters
from .clouds import given_clouds
from .features import source_layer

# The inputs that have another role than their parameter's name, as on the command line.
ROLES = {"INPUT": "model", "LAYER": "model", "CLOUD": "clouds", "REFERENCE_LAYER": "reference"}


def role_of(parameter: str) -> str:
    return ROLES.get(parameter, parameter.lower())


def input_names(
    algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
) -> dict[str, list[str]]:
    """The names of the files and layers that it was given, by their roles.

    It runs on the worker's thread, so it asks no layer for its provider.
    """
    found: dict[str, list[str]] = {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        if parameters.get(name) is None:
            continue
        if isinstance(definition, CloudsParameter):
            items = given_clouds(parameters[name], context)
            found["clouds"] = [each for item in items for each in _of_item(item)]
        elif names := _names(algorithm, definition, parameters, context):
            role = "polygons" if algorithm.name() == "regularize" else role_of(name)
            found.setdefault(role, names)
    return found


def _names(
    algorithm: Algorithm,
    definition: QgsProcessingParameterDefinition,
    parameters: Parameters,
    context: QgsProcessingContext,
) -> list[str]:
    name = definition.name()
    if definition.type() == "file" and name != "RESUME":
        return file_names([algorithm.parameterAsFile(parameters, name, context)])
    if definition.type() == "raster":
        return _of_layer(algorithm.parameterAsRasterLayer(parameters, name, context))
    if definition.type() == "source":
        return _of_layer(source_layer(parameters[name], context))
    return []


def _of_item(item: Any) -> list[str]:
    return _of_layer(item) if isinstance(item, QgsMapLayer) else file_names([item])


def _of_layer(layer: QgsMapLayer | None) -> list[str]:
    """Its file, or else its title. Never its source, which may hold a password."""
    if layer is None:
        return []
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if os.path.exists(path := parts.get("path") or ""):
        return file_names([path], parts.get("layerName") or None)
    return [layer.name()]

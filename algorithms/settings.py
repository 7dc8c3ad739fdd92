"""Processing parameters made from a settings class."""

from __future__ import annotations

import re
from typing import Any, TypeVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core.errors import RoofsmithError
from ..core.options import Option, describe
from ..i18n import tr
from ..qgis_versions import DOUBLE, FOLDER, INTEGER
from .base import Algorithm, Parameters

Settings = TypeVar("Settings")


def add_settings(algorithm: Algorithm, settings: type, decimals: int = 2) -> None:
    """A dialog rounds their numbers to `decimals`."""
    for name, default, option in _open(algorithm, settings):
        parameter = _parameter(name.upper(), default, option, decimals)
        algorithm.add(parameter, tr(option.help), option.advanced)


def _open(algorithm: Algorithm, settings: type) -> list[tuple[str, Any, Option]]:
    return [each for each in describe(settings) if each[0] not in dict(algorithm.FIXED)]


def _parameter(
    name: str, default: Any, option: Option, decimals: int
) -> QgsProcessingParameterDefinition:
    title = tr(option.title)
    if option.choices:
        keys, labels = list(option.choices), [tr(label) for label in option.choices.values()]
        several = isinstance(default, tuple)
        chosen = [keys.index(key) for key in default] if several else keys.index(default)
        return QgsProcessingParameterEnum(name, title, labels, several, chosen)
    if isinstance(default, bool):
        return QgsProcessingParameterBoolean(name, title, default, option.is_added)
    if isinstance(default, tuple):
        return QgsProcessingParameterString(name, title, ", ".join(map(str, default)))
    if option.is_folder:
        return QgsProcessingParameterFile(name, title, FOLDER, optional=True)
    if isinstance(default, str):
        return QgsProcessingParameterString(name, title, optional=True)
    # A saved model that lacks a required parameter is invalid, and advanced ones get added.
    kind = INTEGER if isinstance(default, int) else DOUBLE
    number = QgsProcessingParameterNumber(
        name, title, kind, default, option.advanced, *option.limits or ()
    )
    number.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return number


def read_settings(
    algorithm: Algorithm,
    settings: type[Settings],
    parameters: Parameters,
    context: QgsProcessingContext,
) -> Settings:
    own = {name for name, *_ in describe(settings)}
    values = {name: value for name, value in algorithm.FIXED if name in own}
    for name, default, option in _open(algorithm, settings):
        asked = parameters, name.upper(), context
        if option.choices and isinstance(default, tuple):
            keys = list(option.choices)
            values[name] = tuple(keys[at] for at in sorted({*algorithm.parameterAsEnums(*asked)}))
        elif option.choices:
            values[name] = list(option.choices)[algorithm.parameterAsEnum(*asked)]
        elif isinstance(default, bool):
            values[name] = algorithm.parameterAsBoolean(*asked)
        elif isinstance(default, tuple):
            given = parameters.get(name.upper())
            text = (
                str(given)[1:-1] if isinstance(given, list) else algorithm.parameterAsString(*asked)
            )
            values[name] = _whole_numbers(text, option)
        elif isinstance(default, str):
            values[name] = algorithm.parameterAsString(*asked).strip()
        elif isinstance(default, int):
            values[name] = algorithm.parameterAsInt(*asked)
        else:
            values[name] = algorithm.parameterAsDouble(*asked)
    return settings(**values)


def _whole_numbers(text: str, option: Option) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in re.findall(r"[^\s,;']+", text))
    except ValueError:
        raise RoofsmithError(
            f"{option.label}: {text!r} is no list of whole numbers. Write them like 6, 17."
        ) from None

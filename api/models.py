"""A city model from a file, a layer or features, as the engine's documents and models."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import shapely

from ..core.errors import RoofsmithError
from ..core.feedback import SILENT, Feedback
from ..core.formats.cityjson import write_cityjson
from ..core.formats.clipping import Extent
from ..core.formats.layer_files import open_document
from ..core.formats.models import write_model
from ..core.formats.reading import document_of, model_of, read_document
from ..core.formats.staging import Staging
from ..core.model import CityModel
from ..core.model.documents import Document
from ..core.system import scratch_folder
from . import host
from .features import features_of, names_of
from .keywords import as_crs, as_path, is_path
from .results import Model


def as_document(given: Any, layer: str | None, feedback: Feedback) -> Document:
    """The objects with their faults. Those of a `Model` are as CityJSON will hold them."""
    if is_path(given):
        return open_document(as_path(given, "A model"), layer, host.layers(), feedback)
    if not isinstance(given, Model):
        return document_of(features_of(given, layer, None, feedback, True)[0], None, feedback)
    with scratch_folder() as scratch:
        path = scratch / "model.city.json"
        with Staging() as staging:
            write_model(given.city_model, write_cityjson, path, staging, SILENT)
        return replace(read_document(path, SILENT, given.crs), inputs=given.city_model.inputs)


def as_city_model(given: Any, layer: str | None, feedback: Feedback) -> CityModel:
    if isinstance(given, Model):
        return given.city_model
    inputs = {"model": names_of(given, layer)}
    return replace(model_of(as_document(given, layer, feedback), feedback), inputs=inputs)


def as_extent(given: Any, crs: Any) -> Extent | None:
    """From west, south, east and north, or from the bounds of a shapely geometry."""
    if given is None:
        return None
    bounds: Iterable[Any] = given.bounds if isinstance(given, shapely.Geometry) else given
    try:
        west, south, east, north = map(float, () if isinstance(bounds, str) else bounds)
    except (TypeError, ValueError):
        raise RoofsmithError(
            f"extent cannot be {given!r}. Give west, south, east and north, or a geometry."
        ) from None
    return Extent((west, south, east, north), as_crs(crs))

"""Roofsmith for notebooks, scripts and the QGIS Python console.

    from roofsmith import api
    model = api.reconstruct("tiles", "footprints.gpkg")
    api.write(model, "town.city.json")

The functions' examples run in a folder with the cloud `street.laz` and its `footprints.geojson`.
"""

from ..core.errors import Cancelled, RoofsmithError
from . import host  # noqa: F401  # first: inside QGIS it loads the packages that the others import
from .buildings import extract, reconstruct, regularize
from .changes import Changes, detect_changes
from .checks import classify_errors, validate
from .files import read, write
from .messages import RoofsmithWarning
from .results import Feature, Judged, Layer, Model, Validity

__all__ = [
    "Cancelled",
    "Changes",
    "Feature",
    "Judged",
    "Layer",
    "Model",
    "RoofsmithError",
    "RoofsmithWarning",
    "Validity",
    "classify_errors",
    "detect_changes",
    "extract",
    "read",
    "reconstruct",
    "regularize",
    "validate",
    "write",
]

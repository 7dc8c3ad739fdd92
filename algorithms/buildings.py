"""The outputs of the algorithms that make a city model."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsField, QgsProcessingException

from ..core.crs import stating
from ..core.feedback import Feedback
from ..core.formats.fields import building_fields
from ..core.formats.rescue import rescuing
from ..core.formats.rows import Row, all_surface_fields, all_surface_rows
from ..core.formats.staging import Staging
from ..core.model import CityModel
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType
from ..ui.cloud_source import CloudSource
from ..ui.styles import style_buildings, style_surfaces
from .base import Algorithm, Parameters
from .model_files import add_model_files, write_model_files
from .outputs import Layer, Outputs

OUTPUT, SURFACES = "OUTPUT", "SURFACES"


def add_building_layers(algorithm: Algorithm) -> None:
    algorithm.add_sink(
        OUTPUT,
        tr("Buildings"),
        POLYGONS,
        tr("One 3D feature for each building, at the highest level of detail that it has."),
    )
    algorithm.add_sink(
        SURFACES,
        tr("Surfaces"),
        POLYGONS,
        tr("Each surface, with its type, area, slope and azimuth."),
    )


def add_building_outputs(algorithm: Algorithm, with_xbml: bool = False) -> None:
    add_building_layers(algorithm)
    add_model_files(algorithm, with_xbml)


def write_buildings(
    model: CityModel,
    extra: list[QgsField],
    rows: Iterable[Row],
    outputs: Outputs,
    feedback: Feedback,
    cloud: CloudSource | None = None,
) -> Parameters:
    """`extra` are the fields of the rows that follow our own."""
    buildings = Layer(OUTPUT, WkbType.MultiPolygonZ, building_fields(model), style_buildings, cloud)
    surfaces = Layer(SURFACES, WkbType.MultiPolygonZ, all_surface_fields(model), style_surfaces)
    crs = stating(model.crs, model.units)
    with rescuing(model, QgsProcessingException), Staging() as staging:
        write_model_files(model, outputs, staging, feedback)
        outputs.write(buildings, crs, rows, staging, feedback, extra)
        outputs.write(surfaces, crs, all_surface_rows(model), staging, feedback)
    return outputs.results

"""The outputs of the algorithms that make a city model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qgis.core import (
    QgsField,
    QgsProcessingException,
    QgsProcessingParameterFileDestination,
)

from ..core.feedback import Feedback
from ..core.formats.flat import flat_buildings_table, roof_faces_table
from ..core.formats.model_layers import model_tables
from ..core.formats.models import write_file
from ..core.formats.rescue import rescuing
from ..core.formats.staging import Staging
from ..core.formats.tables import SOLIDS, Table, imported_table, surfaces_table
from ..core.model import CityModel
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType, make_field
from ..ui.cloud_source import CloudSource
from ..ui.styles import style_by, style_plain
from .base import Algorithm, Parameters
from .destinations import PACKAGE
from .model_files import add_model_files, write_model_files
from .outputs import Layer, Outputs

OUTPUT, SURFACES = "OUTPUT", "SURFACES"
FLAT_BUILDINGS, ROOF_FACES = "FLAT_BUILDINGS", "ROOF_FACES"
TYPES = {"i": int, "f": float}  # by numpy's kind; all others are text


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
    add_flat_layers(algorithm)


def add_flat_layers(algorithm: Algorithm) -> None:
    algorithm.add_sink(
        FLAT_BUILDINGS,
        tr("Flat buildings"),
        POLYGONS,
        tr(
            "The outline of each building, with its heights above the ground and all its fields. "
            "Tools such as Extract by location take it, and reject the 3D layers."
        ),
        by_default=False,
    )
    algorithm.add_sink(
        ROOF_FACES,
        tr("Roof faces (2D)"),
        POLYGONS,
        tr("Each roof face as seen from above, with its true area, its slope and its azimuth."),
        by_default=False,
    )
    algorithm.add(
        QgsProcessingParameterFileDestination(
            PACKAGE, tr("GeoPackage of all layers"), "GeoPackage (*.gpkg)", None, True, False
        ),
        tr(
            "The buildings, the surfaces, the flat layers and each level of detail, with their "
            "styles. Other layers in the file are kept."
        ),
    )


def add_building_outputs(algorithm: Algorithm, with_xbml: bool = False) -> None:
    add_building_layers(algorithm)
    add_model_files(algorithm, with_xbml)


def write_buildings(
    model: CityModel,
    outputs: Outputs,
    feedback: Feedback,
    cloud: CloudSource | None = None,
    buildings: Table | None = None,
    theirs: Sequence[QgsField] = (),
) -> Parameters:
    """Without a table of `buildings`, the model is one that was read.

    `theirs` are the last fields of that table, where they must keep the types that QGIS gave them.
    """
    outputs.inputs.update(model.inputs)
    model = replace(model, inputs=outputs.inputs)
    buildings = buildings or imported_table(model)
    with rescuing(model, QgsProcessingException), Staging() as staging:
        write_model_files(model, outputs, staging, feedback)
        for name, table in _tables(model, buildings, outputs):
            if outputs.is_drawing(name) and table.kind == SOLIDS:
                write_file(model, outputs.files[name], "2.0", staging, feedback)
                outputs.load_later(name)
                continue
            kind = WkbType.MultiPolygonZ if table.kind == SOLIDS else WkbType.MultiPolygon
            style = style_by(table.look) if table.look else style_plain
            layer, extra = Layer(name, kind, [*table.fields], style, cloud), _extra(table, theirs)
            outputs.write(layer, table.crs, table.rows(), staging, feedback, extra)
    return outputs.results


def _tables(model: CityModel, buildings: Table, outputs: Outputs) -> Iterator[tuple[str, Table]]:
    """Each with the name of its output."""
    layers = {
        OUTPUT: buildings,
        SURFACES: surfaces_table(model),
        FLAT_BUILDINGS: flat_buildings_table(model, buildings),
        ROOF_FACES: roof_faces_table(model),
    }
    yield from ((name, table) for name, table in layers.items() if outputs.has(name))
    if path := outputs.files.get(PACKAGE):
        for table in model_tables(model, buildings, path):
            if name := outputs.in_package(table.name):
                yield name, table


def _extra(table: Table, theirs: Sequence[QgsField]) -> list[QgsField]:
    """The fields that follow our own."""
    columns = list(table.columns.items())[len(table.fields) :]
    if len(columns) != len(theirs):
        return [make_field(name, TYPES.get(dtype.kind, str)) for name, dtype in columns]
    fields = [QgsField(field) for field in theirs]
    for field, (name, _) in zip(fields, columns):
        field.setName(name)
    return fields

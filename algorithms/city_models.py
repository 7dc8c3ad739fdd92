"""The base of the algorithms that take a city model, as a file or as a layer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsField,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..core.errors import RoofsmithError
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.reading import document_of, model_of, read_document
from ..core.formats.rows import Row
from ..core.formats.tables import imported_rows
from ..core.model import CityModel
from ..core.model.documents import Document
from ..core.model.footprints import Footprints
from ..core.shelf import shelved
from ..i18n import tr
from ..qgis_versions import POLYGONS, make_field
from .base import Algorithm, Parameters, user_errors
from .clouds import CLOUD, CRS, read_clouds
from .features import as_footprints, each_feature, source_file
from .input_names import role_of
from .outputs import Outputs

INPUT, LAYER, SURFACES, REPORT = "INPUT", "LAYER", "SURFACE_LAYER", "REPORT"
MODEL_FILES = "CityJSON, CityGML (*.json *.jsonl *.gml *.xml *.citygml);;All files (*)"


def add_model(algorithm: Algorithm, file: str, layer: str, title: str = "") -> None:
    """Two parameters, of which the user fills in one."""
    title = title or tr("City model")
    algorithm.add(
        QgsProcessingParameterFile(
            file, tr("{} file").format(title), optional=True, fileFilter=MODEL_FILES
        ),
        tr("CityJSON, CityJSONSeq or CityGML. It is used instead of the layer."),
    )
    algorithm.add(
        QgsProcessingParameterFeatureSource(
            layer, tr("{} layer").format(title), [POLYGONS], optional=True
        ),
        tr("Buildings as Roofsmith writes them, or other 3D polygons."),
    )


class CityModelAlgorithm(Algorithm):
    GROUP = "quality"

    def add_model(self, file: str = INPUT, layer: str = LAYER, title: str = "") -> None:
        add_model(self, file, layer, title)

    def add_layer(self, name: str, title: str, help: str, optional: bool = True) -> None:
        self.add(
            QgsProcessingParameterFeatureSource(name, title, [POLYGONS], optional=optional), help
        )

    def add_report(self) -> None:
        self.add(
            QgsProcessingParameterFileDestination(
                REPORT, tr("Report"), "HTML (*.html)", None, True
            ),
            tr("One HTML file with the inputs, a map, tables and charts."),
        )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Layers may be touched only here, on the main thread."""
        self._sources: dict[str, Any] = {}
        self.paths: dict[str, Path] = {}
        self._input_files: list[str | Path] = []
        self._names: dict[str, list[str]] = {}
        if self.parameterDefinition(CLOUD):
            with user_errors():
                self._clouds = read_clouds(self, parameters, context, CLOUD)
            self._input_files += self._clouds[0]
        for definition in self.parameterDefinitions():
            name = definition.name()
            if definition.type() == "source" and parameters.get(name):
                self._sources[name] = self.source(name, parameters, context)
                self._input_files += source_file(parameters[name], context)
            elif definition.type() == "file" and (
                path := self.parameterAsFile(parameters, name, context)
            ):
                self.paths[name] = Path(path)
            if names := self._names_of(definition, parameters, context):
                self._names.setdefault(role_of(name), names)
        return True

    def _names_of(
        self,
        definition: QgsProcessingParameterDefinition,
        parameters: Parameters,
        context: QgsProcessingContext,
    ) -> list[str]:
        """What a report calls an input. Never a layer's source, which may hold a password."""
        name = definition.name()
        if name in self.paths:
            return file_names([self.paths[name]])
        if name in self._sources:
            is_selection = getattr(parameters[name], "selectedFeaturesOnly", False)
            return [
                self._sources[name].sourceName() + (" (selected features)" if is_selection else "")
            ]
        if name == CLOUD:
            return file_names(self._clouds[0])
        if name == CRS and self.parameterDefinition(CLOUD) and self._clouds[1]:
            return [self._clouds[1].name]
        if definition.type() == "raster":
            layer = self.parameterAsRasterLayer(parameters, name, context)
            return [] if layer is None else [layer.name()]
        if name.endswith("_FIELD") and (field := self.parameterAsString(parameters, name, context)):
            return [field]
        return []

    def provenance(self, *settings: Any) -> Provenance:
        """The inputs of this run, and the settings that bear on its results."""
        return Provenance(self._names, settings)

    def outputs(self, parameters: Parameters, context: QgsProcessingContext) -> Outputs:
        outputs = Outputs(self, parameters, context)
        outputs.protect([*self._input_files, *self.paths.values()])
        return outputs

    def layer(self, name: str, feedback: QgsProcessingFeedback) -> Footprints | None:
        source = self._sources.get(name)
        return (
            None
            if source is None
            else as_footprints(source, each_feature(source, feedback), True, shelved)
        )

    def has_model(self, file: str, layer: str) -> bool:
        return file in self.paths or layer in self._sources

    def document(
        self, feedback: QgsProcessingFeedback, file: str = INPUT, layer: str = LAYER
    ) -> Document:
        if file in self.paths:
            return read_document(self.paths[file], feedback)
        if buildings := self.layer(layer, feedback):
            return document_of(buildings, self.layer(SURFACES, feedback), feedback)
        raise RoofsmithError(tr("Choose a city model file, or a layer of buildings."))

    def model(
        self, feedback: QgsProcessingFeedback, file: str = INPUT, layer: str = LAYER
    ) -> CityModel:
        """With the names of all the inputs of this run."""
        return replace(model_of(self.document(feedback, file, layer), feedback), inputs=self._names)


def model_table(model: CityModel) -> tuple[list[QgsField], Iterator[Row]]:
    """The fields that follow our own for a model that was read, and its rows."""
    fields, rows = imported_rows(model)
    return [make_field(field.name, field.type) for field in fields], rows

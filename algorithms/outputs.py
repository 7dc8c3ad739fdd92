"""Writes output layers so that a failed run leaves earlier files whole, and styles them."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.crs import CRS
from ..core.errors import RoofsmithError
from ..core.feedback import Feedback, stop_if_cancelled
from ..core.formats.fields import Field
from ..core.formats.provenance import Provenance
from ..core.formats.rows import Row
from ..core.formats.staging import Staging, check_writable, protect
from ..i18n import tr
from ..qgis_data import to_geometry, to_qgis
from ..qgis_versions import is_null, make_field, save_default_style
from ..ui.cloud_source import RUN, CloudSource
from ..ui.styles import Style
from .base import Algorithm, Parameters

MANY = 5000  # features


@dataclass(frozen=True, eq=False)
class Layer:
    """The description of one output layer."""

    parameter: str
    wkb_type: Any
    fields: list[Field]
    style: Style
    cloud: CloudSource | None = None  # that its buildings are shown in by the review panel
    run: str = ""  # which tells the layers that belong together

    def dress(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        """`file` is what the layer's own is about to be renamed to."""
        self.style(layer)
        self.mark(layer, file)
        for field in self.fields:
            if (at := layer.fields().indexOf(field.name)) >= 0:
                layer.setFieldAlias(at, tr(field.alias))

    def mark(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        layer.setCustomProperty(RUN, self.run)
        if self.cloud:
            self.cloud.keep_with(layer, file)


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, description: Layer) -> None:
        super().__init__()
        self._description = description

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsVectorLayer):
            self._description.dress(layer)


_DRESSERS: list[_Dresser] = []  # without a reference here, QGIS is left with the base class


class Outputs:
    """Checks the destinations before the work starts, and writes to them after it."""

    def __init__(
        self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.run = uuid.uuid4().hex
        self.results: Parameters = {}
        self.files: dict[str, Path] = {}
        for definition in algorithm.destinationParameterDefinitions():
            if path := self._file(definition.name(), definition.type() == "sink"):
                self._claim(definition.name(), path)

    def _file(self, name: str, is_sink: bool) -> Path | None:
        """The destination, if it is a file of its own and not memory or a table in a database."""
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            if value.useRemapping():
                return None
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        if is_null(value) or value == "":
            return None
        if is_sink and (
            value == QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w{2,}:|.*\|", str(value))
        ):
            return None
        path = Path(self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context))
        return path.with_suffix(".gpkg") if is_sink and not path.suffix else path

    def _claim(self, name: str, path: Path) -> None:
        if any(path.resolve() == other.resolve() for other in self.files.values()):
            raise RoofsmithError(f"Two outputs go to {path}. Give each a file of its own.")
        check_writable(path)
        self.files[name] = path
        self.results[name] = str(path)

    def choice(self, name: str) -> int:
        return self._algorithm.parameterAsEnum(self._parameters, name, self._context)

    def protect(self, inputs: Iterable[str | Path]) -> None:
        protect((str(source).partition("|")[0] for source in inputs), self.files.values())

    def save_report(
        self, save: Callable[[Path, Provenance], None], provenance: Provenance, staging: Staging
    ) -> None:
        """The report is made only if it was asked for."""
        if path := self.files.get("REPORT"):
            with staging.draft(path) as draft:
                save(draft, provenance)

    def write(
        self,
        layer: Layer,
        crs: CRS | QgsCoordinateReferenceSystem | None,
        rows: Iterable[Row],
        staging: Staging,
        feedback: Feedback,
        extra: Iterable[QgsField] = (),
        leading: Iterable[QgsField] = (),
    ) -> None:
        fields = QgsFields()
        for field in (*leading, *(make_field(own.name, own.type) for own in layer.fields), *extra):
            fields.append(field)
        name, layer = layer.parameter, replace(layer, run=self.run)
        system = crs if isinstance(crs, QgsCoordinateReferenceSystem) else to_qgis(crs)
        if name in self.files:
            with staging.draft(self.files[name]) as draft:
                drafted = QgsProcessingOutputLayerDefinition(str(draft))
                drafted.createOptions = getattr(self._parameters[name], "createOptions", {})
                self._fill(layer, {name: drafted}, fields, system, rows, feedback)
                if draft.suffix.lower() == ".gpkg":
                    _store_style(layer, draft, self.files[name])
        elif destination := self._fill(layer, self._parameters, fields, system, rows, feedback):
            self.results[name] = destination
            temporary = self._context.temporaryLayerStore().mapLayer(destination)
            if temporary is not None and not system.isValid():
                temporary.setCrs(system)  # QGIS 3.22 would call it WGS 84
            if temporary is not None:
                layer.mark(temporary)
                if temporary.featureCount() > MANY:  # the review panel looks them up by place
                    temporary.dataProvider().createSpatialIndex()
        if name in self.results and self._context.willLoadLayerOnCompletion(self.results[name]):
            details = self._context.layerToLoadOnCompletionDetails(self.results[name])
            _DRESSERS.append(_Dresser(layer))
            details.setPostProcessor(_DRESSERS[-1])

    def _fill(
        self,
        layer: Layer,
        parameters: Parameters,
        fields: QgsFields,
        crs: QgsCoordinateReferenceSystem,
        rows: Iterable[Row],
        feedback: Feedback,
    ) -> str:
        sink, destination = self._algorithm.parameterAsSink(
            parameters, layer.parameter, self._context, fields, layer.wkb_type, crs
        )
        if sink is None:
            return ""
        for row in rows:
            stop_if_cancelled(feedback)
            feature = QgsFeature(fields)
            geometry = to_geometry(row.geometry)
            if QgsWkbTypes.isMultiType(layer.wkb_type):
                geometry.convertToMultiType()
            feature.setGeometry(geometry)
            feature.setAttributes(row.values)
            if not sink.addFeature(feature):
                break
        else:
            if sink.flushBuffer():
                return destination
        target = self.results.get(layer.parameter, destination)
        raise QgsProcessingException(
            tr("{} cannot be written: {}").format(target, sink.lastError())
        )


def _store_style(description: Layer, path: Path, final: Path) -> None:
    """A GeoPackage keeps its style, and so looks right in any project."""
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    description.dress(layer, final)
    save_default_style(layer)

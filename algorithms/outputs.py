"""Writes output layers so that a failed run leaves earlier ones whole."""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameters,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..core.crs import CRS
from ..core.feedback import Feedback, stop_if_cancelled
from ..core.formats.layer_files import DESCRIBED
from ..core.formats.provenance import Provenance
from ..core.formats.qml import describe_beside
from ..core.formats.rows import Row
from ..core.formats.staging import Staging
from ..i18n import row_translator, tr, translate_report
from ..qgis_data import to_geometry, to_qgis
from ..qgis_versions import make_field
from .base import Algorithm, Parameters
from .destinations import Destinations
from .input_names import input_names
from .loaded import REFRESHER
from .output_layers import Layer

__all__ = ["Layer", "Outputs"]

MANY = 5000  # features
BATCH = 50  # rows that are converted at once, between looks at whether the user has cancelled


@dataclass(frozen=True, eq=False)
class _Content:
    layer: Layer
    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    rows: Iterable[Row]


class Outputs(Destinations):
    """Checks the destinations before the work starts, and writes to them after it."""

    def __init__(
        self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        super().__init__(algorithm, parameters, context)
        self.run = uuid.uuid4().hex
        self.inputs: dict[str, Sequence[str]] = {**input_names(algorithm, parameters, context)}
        self._written: list[Layer] = []
        algorithm.written_to = self

    def refresh(self) -> None:
        """Shows the new results in the layers that showed the old, instead of in new ones."""
        waiting = self._context.layersToLoadOnCompletion()
        for layer in self._written:
            source = self.results.get(layer.parameter) or self._source(layer.parameter)
            for loaded in self._loaded(layer.parameter):
                own = loaded.source() if layer.parameter in self._databases else source
                REFRESHER.asked.emit(self._context.project(), loaded.id(), (own, layer.mark))
                waiting.pop(source, None)
        self._context.setLayersToLoadOnCompletion(waiting)

    def choice(self, name: str) -> int:
        return self._algorithm.parameterAsEnum(self._parameters, name, self._context)

    def save_report(
        self, save: Callable[[Path, Provenance], None], provenance: Provenance, staging: Staging
    ) -> None:
        """The report is made only if it was asked for."""
        if path := self.files.get("REPORT"):
            with staging.draft(path) as draft:
                save(draft, provenance)
                translate_report(draft)

    def has(self, name: str) -> bool:
        """Whether the algorithm has such an output."""
        return any(
            each.name() == name for each in self._algorithm.destinationParameterDefinitions()
        )

    def is_drawing(self, name: str) -> bool:
        """Whether the output is a DXF file, which holds no fields."""
        return name in self.files and self.files[name].suffix.lower() == ".dxf"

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
        name, leading, fields = layer.parameter, list(leading), QgsFields()
        layer = replace(layer, run=self.run, origin=Provenance(self.inputs).as_text())
        for field in (*leading, *(make_field(own.name, own.type) for own in layer.fields), *extra):
            fields.append(field)
        translated = row_translator([*[""] * len(leading), *(own.name for own in layer.fields)])
        rows = (Row(row.geometry, translated(row.values)) for row in rows)
        system = crs if isinstance(crs, QgsCoordinateReferenceSystem) else to_qgis(crs)
        content = _Content(layer, fields, system, rows)
        if self.is_drawing(name):
            self._write_drawing(content, staging, feedback)
            return
        if name in self.files:
            self._write_file(content, staging, feedback)
        elif name in self._databases:
            self._write_table(content, feedback)
        else:
            self._write_elsewhere(content, feedback)
        if name in self.results:
            layer.dress_on_loading(self.results[name], self._context)

    def _write_drawing(self, content: _Content, staging: Staging, feedback: Feedback) -> None:
        path, rows = (
            self.files[content.layer.parameter],
            (Row(k.geometry, []) for k in content.rows),
        )
        shapes = (row for row in rows if row.geometry is not None)
        self._write_file(replace(content, fields=QgsFields(), rows=shapes), staging, feedback)
        feedback.pushWarning(tr("{} has only the shapes, since DXF holds no fields.").format(path))

    def _write_file(self, content: _Content, staging: Staging, feedback: Feedback) -> None:
        layer, name = content.layer, content.layer.parameter
        with staging.draft(self.files[name]) as draft:
            table = self._tables.get(name)
            drafted = QgsProcessingOutputLayerDefinition(_destination(draft, table))
            drafted.createOptions = getattr(self._parameters.get(name), "createOptions", {})
            self._fill(content, drafted, feedback, _layer_options(draft, layer.origin))
            describe_beside(draft, layer.origin)
            if table:
                layer.store_in(draft, table, self.files[name])
        self._written.append(layer)
        self.load_later(name)

    def _write_table(self, content: _Content, feedback: Feedback) -> None:
        name = content.layer.parameter
        table = self._databases[name]
        store = self._context.temporaryLayerStore()
        with table.draft(content.layer.origin) as draft:
            store.removeMapLayer(self._fill(content, draft, feedback))
        self.results[name] = store.addMapLayer(table.opened()).id()  # as QGIS's own tools give it
        self._written.append(content.layer)
        self.load_later(name)

    def _write_elsewhere(self, content: _Content, feedback: Feedback) -> None:
        """To memory, to the end of a layer, or to a database that QGIS alone knows."""
        name = content.layer.parameter
        if destination := self._fill(content, self._parameters.get(name), feedback):
            self.results[name] = destination
            temporary = self._context.temporaryLayerStore().mapLayer(destination)
            if temporary is not None and not content.crs.isValid():
                temporary.setCrs(content.crs)  # QGIS 3.22 would call it WGS 84
            if temporary is not None:
                content.layer.mark(temporary)
                if temporary.featureCount() > MANY:  # the review panel looks them up by place
                    temporary.dataProvider().createSpatialIndex()

    def load_later(self, name: str) -> None:
        """If it is to be loaded, then by the source that it has now, and not by its file alone."""
        given = self._parameters.get(name)
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
            title = given.destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, given.destinationProject, name)
            waiting = self._context.layersToLoadOnCompletion()
            if self.results[name] not in waiting:
                waiting.pop(str(self.files.get(name)), None)
                self._context.setLayersToLoadOnCompletion({**waiting, self.results[name]: details})

    def _fill(
        self, content: _Content, given: object, feedback: Feedback, options: Iterable[str] = ()
    ) -> str:
        """Writes to what a sink parameter may be `given`, and tells where that was."""
        name, kind = content.layer.parameter, content.layer.wkb_type
        parameter = self._algorithm.parameterDefinition(name) or QgsProcessingParameterFeatureSink(
            name
        )
        sink, destination = QgsProcessingParameters.parameterAsSink(
            parameter,
            {name: given},
            content.fields,
            kind,
            content.crs,
            self._context,
            layerOptions=list(options),
        )
        if sink is None:
            return ""
        if all(map(sink.addFeature, _features(content, feedback))) and sink.flushBuffer():
            return destination
        target = self._databases[name].title if name in self._databases else self.files.get(name)
        target = target or QgsDataSourceUri.removePassword(destination)
        raise QgsProcessingException(
            tr("{} cannot be written: {}").format(target, sink.lastError())
        )


def _features(content: _Content, feedback: Feedback) -> Iterator[QgsFeature]:
    blank, is_multi = QgsFeature(content.fields), QgsWkbTypes.isMultiType(content.layer.wkb_type)
    waiting = iter(content.rows)
    while rows := list(itertools.islice(waiting, BATCH)):
        stop_if_cancelled(feedback)
        for row, geometry in zip(rows, _geometries([row.geometry for row in rows])):
            if is_multi:
                geometry.convertToMultiType()
            feature = QgsFeature(blank)
            feature.setGeometry(geometry)
            feature.setAttributes(row.values)
            yield feature


def _geometries(shapes: list[Any]) -> Iterator[QgsGeometry]:
    """As `to_geometry` for each. Shapely takes longer to set its writer up than to write a face."""
    ours = np.empty(len(shapes), object)
    ours[:] = [each if isinstance(each, shapely.Geometry) else None for each in shapes]
    for shape, wkb in zip(shapes, shapely.to_wkb(ours)):
        if wkb is None:
            yield to_geometry(shape)
        else:
            (geometry := QgsGeometry()).fromWkb(wkb)
            yield geometry


def _destination(draft: Path, table: str | None) -> str:
    """A plain path would make the file anew, with one table of its own name."""
    if table is None or (table == draft.stem and not draft.exists()):
        return str(draft)
    uri = QgsDataSourceUri()
    uri.setDatabase(str(draft))
    uri.setDataSource("", table, "geom")
    return f"ogr:{uri.uri()}"


def _layer_options(path: Path, description: str) -> list[str]:
    """None for a format that takes no description, so that QGIS's defaults hold."""
    driver = QgsVectorFileWriter.driverForExtension(path.suffix)
    if driver not in DESCRIBED or driver == "GPKG":
        return []
    return [*QgsVectorFileWriter.defaultLayerOptions(driver), f"DESCRIPTION={description}"]

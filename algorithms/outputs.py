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
    QgsDataSourceUri,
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
from ..core.errors import RoofsmithError, explaining
from ..core.feedback import Feedback, stop_if_cancelled
from ..core.formats.fields import Field
from ..core.formats.geopackage_file import drop_style, own_name, tables_of
from ..core.formats.provenance import Provenance
from ..core.formats.rows import Row
from ..core.formats.staging import Staging, check_writable, protect
from ..core.formats.tables import BUILDINGS
from ..i18n import tr
from ..qgis_data import to_geometry, to_qgis
from ..qgis_versions import is_null, make_field, save_default_style
from ..ui.cloud_source import RUN, CloudSource
from ..ui.styles import Style
from .base import Algorithm, Parameters
from .loaded import REFRESHER, showing, table_in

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
        self._tables: dict[str, str] = {}  # of the outputs that go to a GeoPackage
        self._before: dict[Path, dict[str, bool]] = {}  # the tables that each has now
        self._written: list[Layer] = []
        algorithm.written_to = self
        found = {
            each.name(): (place, each.type() == "sink")
            for each in algorithm.destinationParameterDefinitions()
            if (place := self._place(each.name(), each.type() == "sink"))
        }
        for name, ((path, table), is_sink) in found.items():
            sharing = [k for k, ((own, _), _) in found.items() if own.resolve() == path.resolve()]
            is_package = is_sink and path.suffix.lower() == ".gpkg"
            check_writable(path)
            if is_package:
                self._claim_table(name, path, table, sharing)
            elif len(sharing) > 1:
                raise RoofsmithError(f"Two outputs go to {path}. Give each a file of its own.")
            self.files[name], self.results[name] = path, self._source(name, path, len(sharing))
            self._check_not_edited(name)

    def _place(self, name: str, is_sink: bool) -> tuple[Path, str | None] | None:
        """The file and the table that was named, unless it is memory or another database."""
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            if value.useRemapping():
                return None
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        if is_null(value) or value == "":
            return None
        if is_sink and str(value).startswith("ogr:"):
            uri = QgsDataSourceUri(str(value)[4:])
            if uri.database().lower().endswith(".gpkg") and uri.table():
                return Path(uri.database()), uri.table()
        if is_sink and (
            value == QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w{2,}:|.*\|", str(value))
        ):
            return None
        path = Path(self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context))
        return path.with_suffix(".gpkg") if is_sink and not path.suffix else path, None

    def _claim_table(self, name: str, path: Path, named: str | None, sharing: list[str]) -> None:
        """A table that the user named is taken at their word. Any other keeps clear of theirs."""
        with explaining(path):
            self._before[path] = before = tables_of(path)
        wanted = path.stem
        if len(sharing) > 1:
            wanted = BUILDINGS if name == "OUTPUT" and "SURFACES" in sharing else name.lower()
        table = named or own_name(before, wanted)
        if any(self._tables.get(other, "").lower() == table.lower() for other in sharing):
            raise RoofsmithError(f"Two outputs go to the table {table} of {path}. Rename one.")
        self._tables[name] = table

    def _source(self, name: str, path: Path, sharing: int) -> str:
        """What opens the output: the path alone, if the file holds nothing else."""
        table = self._tables.get(name)
        is_alone = sharing == 1 and {*self._before.get(path, ())} <= {table} and table == path.stem
        return str(path) if table is None or is_alone else f"{path}|layername={table}"

    def _loaded(self, name: str) -> list[QgsVectorLayer]:
        first = next(iter(self._before.get(path := self.files[name], ())), None)
        return showing(self._context.project(), path, self._tables.get(name), first)

    def _check_not_edited(self, name: str) -> None:
        if edited := [layer for layer in self._loaded(name) if layer.isEditable()]:
            text = tr("The layer {} is being edited, and would be replaced. Stop editing it first.")
            raise RoofsmithError(text.format(edited[0].name()))

    def refresh(self) -> None:
        """Shows the new results in the layers that showed the old, instead of in new ones."""
        waiting = self._context.layersToLoadOnCompletion()
        for layer in self._written:
            source = self.results[layer.parameter]
            for loaded in self._loaded(layer.parameter):
                REFRESHER.asked.emit(self._context.project(), loaded.id(), (source, layer.mark))
                waiting.pop(source, None)
        self._context.setLayersToLoadOnCompletion(waiting)

    def choice(self, name: str) -> int:
        return self._algorithm.parameterAsEnum(self._parameters, name, self._context)

    def protect(self, inputs: Iterable[str | Path]) -> None:
        """An input may share its GeoPackage with an output, but not its table."""
        for source in map(str, inputs):
            file, table = source.partition("|")[0], table_in(source)
            for name, path in self.files.items():
                own = table or next(iter(self._before.get(path, ())), "")
                if not (own and name in self._tables and own.lower() != self._tables[name].lower()):
                    protect([file], [path])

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
                table = self._tables.get(name)
                drafted = QgsProcessingOutputLayerDefinition(_destination(draft, table))
                drafted.createOptions = getattr(self._parameters[name], "createOptions", {})
                self._fill(layer, {name: drafted}, fields, system, rows, feedback)
                if table:
                    _store_style(layer, draft, table, self.files[name])
            self._written.append(layer)
            self._load_later(name)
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

    def _load_later(self, name: str) -> None:
        """If it is to be loaded, then by the source that it has now, and not by its file alone."""
        given = self._parameters[name]
        if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
            title = given.destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, given.destinationProject, name)
            waiting = self._context.layersToLoadOnCompletion()
            if self.results[name] not in waiting:
                waiting.pop(str(self.files[name]), None)
                self._context.setLayersToLoadOnCompletion({**waiting, self.results[name]: details})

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


def _destination(draft: Path, table: str | None) -> str:
    """A plain path would make the file anew, with one table of its own name."""
    if table is None or (table == draft.stem and not draft.exists()):
        return str(draft)
    uri = QgsDataSourceUri()
    uri.setDatabase(str(draft))
    uri.setDataSource("", table, "geom")
    return f"ogr:{uri.uri()}"


def _store_style(description: Layer, path: Path, table: str, final: Path) -> None:
    """A GeoPackage keeps its style, and so looks right in any project."""
    drop_style(path, table)
    layer = QgsVectorLayer(f"{path}|layername={table}", table, "ogr")
    description.dress(layer, final)
    save_default_style(layer)

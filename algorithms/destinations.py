"""Where each output of a run goes. What would stop the writing is found here, before the work."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorLayer,
)

from ..core.errors import RoofsmithError, explaining
from ..core.formats.flat import FLAT_BUILDINGS, ROOF_FACES
from ..core.formats.geopackage_file import own_name, tables_of
from ..core.formats.levels import level_name, level_of
from ..core.formats.staging import check_destination, protect
from ..core.formats.tables import BUILDINGS, SURFACES
from ..i18n import tr
from ..qgis_versions import is_null
from .base import Algorithm, Parameters
from .database import DatabaseTable
from .loaded import showing, table_in

PACKAGE = "GEOPACKAGE"  # the output that holds all the layers of a model
# The outputs beside which OUTPUT is the buildings. In a GeoPackage they have their names.
BESIDE_BUILDINGS = (SURFACES, FLAT_BUILDINGS, ROOF_FACES)


class Destinations:
    def __init__(
        self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.results: Parameters = {}
        self.files: dict[str, Path] = {}
        self._tables: dict[str, str] = {}  # of the outputs that go to a GeoPackage
        self._before: dict[Path, dict[str, bool]] = {}  # the tables that each has now
        self._databases: dict[str, DatabaseTable] = {}
        found = {}
        for each in algorithm.destinationParameterDefinitions():
            name, is_sink = each.name(), each.type() == "sink"
            if is_sink and (table := DatabaseTable.named_by(str(self._value(name)))):
                self._claim_database(name, table)
            elif place := self._place(name, is_sink):
                found[name] = (*place, is_sink)
        for name, (path, named, is_sink) in found.items():
            sharing = [k for k, (own, *_) in found.items() if own.resolve() == path.resolve()]
            self._claim_file(name, path, named, is_sink, sharing)
        if package := self.files.get(PACKAGE):
            earlier = filter(None, map(level_of, self._before[package]))
            for wanted in (BUILDINGS, *BESIDE_BUILDINGS, *map(level_name, earlier)):
                self.in_package(wanted)

    def _value(self, name: str) -> object:
        """None if the features are to be added to a layer."""
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = None if value.useRemapping() else value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        return value

    def _place(self, name: str, is_sink: bool) -> tuple[Path, str | None] | None:
        """The file and the table that was named, unless it is memory or another database."""
        value = self._value(name)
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

    def _claim_database(self, name: str, table: DatabaseTable) -> None:
        if any(other.is_at(table.source) for other in self._databases.values()):
            raise RoofsmithError(f"Two outputs go to the table {table.title}. Rename one.")
        self._databases[name] = table
        self._check_not_edited(name)
        table.check_writable()

    def _claim_file(
        self, name: str, path: Path, named: str | None, is_sink: bool, sharing: list[str]
    ) -> None:
        check_destination(path)
        is_package = path.suffix.lower() == ".gpkg" and (is_sink or name == PACKAGE)
        if name == PACKAGE and not is_package:
            raise RoofsmithError(f"{path} is no GeoPackage. Let its name end in .gpkg.")
        if len(sharing) > 1 and not is_package:
            raise RoofsmithError(f"Two outputs go to {path}. Give each a file of its own.")
        if is_package:
            with explaining(path):
                self._before[path] = tables_of(path)
        self.files[name], self.results[name] = path, str(path)
        if name != PACKAGE:
            if is_package:
                self._claim_table(name, path, named, sharing)
                self.results[name] = self._source(name, len(sharing) == 1)
            self._check_not_edited(name)

    def _claim_table(self, name: str, path: Path, named: str | None, sharing: list[str]) -> None:
        """A table that the user named is taken at their word. Any other keeps clear of theirs."""
        wanted = path.stem
        if len(sharing) > 1:
            is_model = any(each == PACKAGE or each.lower() in BESIDE_BUILDINGS for each in sharing)
            wanted = BUILDINGS if name == "OUTPUT" and is_model else name.lower()
        table = named or own_name(self._before[path], wanted)
        if self._claimant(path, table):
            raise RoofsmithError(f"Two outputs go to the table {table} of {path}. Rename one.")
        self._tables[name] = table

    def _claimant(self, path: Path, table: str) -> str | None:
        """The output that goes to a table."""
        named = (name for name, own in self._tables.items() if own.lower() == table.lower())
        return next((name for name in named if self.files[name].resolve() == path.resolve()), None)

    def in_package(self, wanted: str) -> str | None:
        """The name under which a table of the package is written. None if an output has it."""
        name, path = f"{PACKAGE}/{wanted}", self.files[PACKAGE]
        table = own_name(self._before[path], wanted)
        if self._claimant(path, table) is None:
            self.files[name], self._tables[name] = path, table
            self._check_not_edited(name)
        return name if name in self._tables else None

    def _source(self, name: str, is_only_output: bool = False) -> str:
        """What opens the output: the path alone, if the file holds nothing else."""
        path, table = self.files[name], self._tables.get(name)
        is_alone = (
            is_only_output and {*self._before.get(path, ())} <= {table} and table == path.stem
        )
        return str(path) if table is None or is_alone else f"{path}|layername={table}"

    def _loaded(self, name: str) -> list[QgsVectorLayer]:
        project = self._context.project()
        if table := self._databases.get(name):
            return [*filter(table.is_shown_by, project.mapLayers().values() if project else ())]
        first = next(iter(self._before.get(path := self.files[name], ())), None)
        return showing(project, path, self._tables.get(name), first)

    def _check_not_edited(self, name: str) -> None:
        if edited := [layer for layer in self._loaded(name) if layer.isEditable()]:
            text = tr("The layer {} is being edited, and would be replaced. Stop editing it first.")
            raise RoofsmithError(text.format(edited[0].name()))

    def protect(self, inputs: Iterable[str | Path]) -> None:
        """An input may share its GeoPackage with an output, but not its table."""
        for source in map(str, inputs):
            file, table = source.partition("|")[0], table_in(source)
            for name, path in self.files.items():
                own = table or next(iter(self._before.get(path, ())), "")
                is_beside = name in self._tables and own.lower() != self._tables[name].lower()
                if not (own and (is_beside or name == PACKAGE)):
                    protect([file], [path])
            for each in self._databases.values():
                if each.is_at(source):
                    raise RoofsmithError(
                        f"{each.title} is an input and would be lost. Choose another table."
                    )

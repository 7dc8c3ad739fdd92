"""Outputs that go to a table of PostGIS."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsMapLayer,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..core.errors import RoofsmithError
from ..i18n import tr

PROVIDER = "postgres"
PREFIXES = ("postgres://", "postgis:")  # by which Processing knows such a destination
LONGEST = 63  # bytes of a name, beyond which PostgreSQL cuts it


@dataclass(frozen=True, eq=False)
class DatabaseTable:
    uri: QgsDataSourceUri

    @classmethod
    def named_by(cls, destination: str) -> DatabaseTable | None:
        prefix = next((each for each in PREFIXES if destination.startswith(each)), None)
        return None if prefix is None else cls(QgsDataSourceUri(destination[len(prefix) :]))

    @property
    def title(self) -> str:
        """For messages, which must not tell the password."""
        return f"{self._schema}.{self.uri.table()} ({self.uri.database() or self.uri.service()})"

    @property
    def source(self) -> str:
        """What opens it as a layer."""
        return self.uri.uri(False)

    def opened(self) -> QgsVectorLayer:
        return QgsVectorLayer(self.source, self.uri.table(), PROVIDER)

    def is_at(self, source: str) -> bool:
        """Whether a layer's source names this table."""
        return DatabaseTable(QgsDataSourceUri(source))._address == self._address

    def is_shown_by(self, layer: QgsMapLayer) -> bool:
        return layer.providerType() == PROVIDER and self.is_at(layer.source())

    def check_writable(self) -> None:
        """Makes a table beside it and drops this one, and takes both back."""
        if not 0 < len(self.uri.table().encode()) <= LONGEST:
            text = tr("{} cannot be written. Give its table a name of 1 to {} characters.")
            raise RoofsmithError(text.format(self.title, LONGEST))
        trial = (
            f"BEGIN CREATE TABLE {self._named(_draft_name())} (shape geometry); "
            f"DROP TABLE IF EXISTS {self._named(self.uri.table())}; "
            "RAISE SQLSTATE 'RS000'; EXCEPTION WHEN SQLSTATE 'RS000' THEN NULL; END"
        )
        self._execute(f"DO {_literal(trial)}")  # a failed transaction would spoil the connection

    @contextmanager
    def draft(self, description: str) -> Iterator[str]:
        """The destination of a new table, which takes this one's place once it is whole."""
        uri, name = QgsDataSourceUri(self.source), _draft_name()
        uri.setDataSource(self._schema, name, uri.geometryColumn() or "geom", "", uri.keyColumn())
        draft, final = self._named(name), self._named(self.uri.table())
        try:
            yield PREFIXES[0] + uri.uri(False)
        except BaseException:
            with suppress(RoofsmithError):
                self._execute(f"DROP TABLE IF EXISTS {draft}")
            raise
        try:
            self._execute(  # the statements of one query are one transaction
                f"COMMENT ON TABLE {draft} IS {_literal(description)}; "
                f"DROP TABLE IF EXISTS {final}; "
                f"ALTER TABLE {draft} RENAME TO {_identifier(self.uri.table())}"
            )
        except RoofsmithError as error:
            text = tr("The finished results are kept in the table {}.").format(name)
            raise RoofsmithError(f"{error} {text}") from error

    @property
    def _schema(self) -> str:
        return self.uri.schema() or "public"

    @property
    def _address(self) -> tuple[str, ...]:
        uri = self.uri
        server = uri.service(), uri.host(), uri.port() or "5432"
        return (*server, uri.database(), self._schema, uri.table())

    def _named(self, table: str) -> str:
        return f"{_identifier(self._schema)}.{_identifier(table)}"

    def _execute(self, statements: str) -> None:
        provider = QgsProviderRegistry.instance().providerMetadata(PROVIDER)
        try:
            provider.createConnection(self.uri.connectionInfo(False), {}).executeSql(statements)
        except (QgsException, QgsProviderConnectionException) as error:
            said = re.search(r"ERROR:\s*(.*?)\s*(\n(LINE|HINT|CONTEXT)|\]$)", str(error), re.DOTALL)
            cause = " ".join((said[1] if said else str(error)).split())
            cause = cause.replace(self.uri.password(), "…") if self.uri.password() else cause
            text = tr("{} cannot be written: {}").format(self.title, cause)
            raise RoofsmithError(text) from None


def _draft_name() -> str:
    return f"roofsmith_{uuid.uuid4().hex[:12]}"


def _identifier(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _literal(text: str) -> str:
    return "E'{}'".format(text.replace("\\", "\\\\").replace("'", "''"))

"""A GeoPackage that exists already: whose its tables are, and how it takes new ones whole.

It is only ever opened through SQLite. Closing any other handle on it would drop the locks that
QGIS holds.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..errors import as_os_errors

PATIENCE = 3.0  # s that another program may hold the file
PAGE = 512  # bytes; no database is smaller
BUSY = (5, 6)  # SQLite's codes for that
PREFIX = "roofsmith_"  # of a table whose usual name another has
OUR_FIELDS = {"format_version", "reg_status"}  # each of our tables has one
STYLES, STYLE = "layer_styles", "roofsmith"


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=PATIENCE, isolation_level=None)


@contextmanager
def connected(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection whose failures are OSErrors."""
    with as_os_errors(sqlite3.Error), closing(_connect(path)) as file:
        yield file


def tables_of(path: Path) -> dict[str, bool]:
    """Its tables in order, and whether Roofsmith wrote each. Empty if it is no GeoPackage."""
    if path.suffix.lower() != ".gpkg" or not path.is_file() or path.stat().st_size < PAGE:
        return {}
    with connected(path) as file:
        try:
            listed = file.execute("SELECT table_name FROM gpkg_contents ORDER BY rowid")
            names = [name for (name,) in listed]
        except sqlite3.DatabaseError as error:
            if "not a database" in str(error) or "no such table" in str(error):
                return {}
            raise
        asked = "SELECT name FROM pragma_table_info(?)"
        fields = ({field for (field,) in file.execute(asked, [name])} for name in names)
        return {k: bool(own & OUR_FIELDS) for k, own in zip(names, fields) if k != STYLES}


def own_name(tables: dict[str, bool], wanted: str) -> str:
    """The name under which a table of ours goes into a file with these tables.

    >>> own_name({"Buildings": False, "surfaces": True}, "buildings")
    'roofsmith_buildings'
    """
    while any(name.lower() == wanted.lower() and not is_ours for name, is_ours in tables.items()):
        wanted = PREFIX + wanted
    return wanted


def check_unlocked(path: Path) -> None:
    if tables_of(path):
        with connected(path) as file:
            file.execute("BEGIN IMMEDIATE")


class Original:
    """It is copied, the copy is changed, and then written back in one transaction.

    So it stays the same file, which QGIS and others may have open.
    """

    def __init__(self, path: Path) -> None:
        with as_os_errors(sqlite3.Error):
            self._file = _connect(path)
            self._version = self._ask("data_version")

    def _ask(self, name: str) -> object:
        return self._file.execute(f"PRAGMA {name}").fetchone()[0]

    def copy_to(self, path: Path) -> None:
        with connected(path) as copy:
            self._file.backup(copy, progress=_give_up_if_busy)

    def check_unchanged(self) -> None:
        with as_os_errors(sqlite3.Error):
            if self._ask("data_version") != self._version:
                raise OSError("it was changed in the meantime")

    def take_from(self, path: Path) -> None:
        with connected(path) as copy:
            was_plain = self._ask("journal_mode") != "wal"
            copy.backup(self._file, progress=_give_up_if_busy)
            if was_plain:  # or it would have the journal of the copy
                with suppress(sqlite3.OperationalError):
                    self._file.execute("PRAGMA journal_mode = delete")

    def close(self) -> None:
        self._file.close()


def _give_up_if_busy(status: int, *_: int) -> None:
    """Python would try for ever."""
    if status in BUSY:
        raise OSError("database is locked")

"""What a GeoPackage says about its tables: their styles, and what made them."""

from __future__ import annotations

from pathlib import Path

from .geopackage_file import STYLE, STYLES, connected

# As QGIS makes it.
_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
)"""
_LISTING = """INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES (?, 'attributes', ?, 0)"""
_NEW_STYLE = """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,
    f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, owner)
    SELECT '', '', table_name, column_name, :style, :text, '', NOT EXISTS (
        SELECT * FROM layer_styles WHERE f_table_name = :table AND useAsDefault
    ), '', '' FROM gpkg_geometry_columns WHERE table_name = :table"""


def put_style(path: Path, table: str, text: str) -> None:
    """In place of that of an earlier run. It is the default, unless the user has saved one."""
    with connected(path) as file:
        file.execute(_STYLE_TABLE)
        file.execute(_LISTING, [STYLES, STYLES])
        file.execute(
            "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?", [table, STYLE]
        )
        file.execute(_NEW_STYLE, {"table": table, "style": STYLE, "text": text})


def describe(path: Path, table: str, text: str) -> None:
    """QGIS shows it among the layer's information, and GDAL as its metadata."""
    with connected(path) as file:
        file.execute("UPDATE gpkg_contents SET description = ? WHERE table_name = ?", [text, table])

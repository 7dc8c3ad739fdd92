"""Vector layers through pyogrio, whose own GDAL must never be loaded inside QGIS."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..core.crs import parse
from ..core.formats.fields import plain
from ..core.formats.layer_files import (
    DRIVERS,
    FILE_OPTIONS,
    UnreadableLayer,
    layer_options,
    reading_lines,
)
from ..core.formats.rows import Row, as_type
from ..core.formats.tables import DATE, Columns, Table
from ..core.model.footprints import Footprint, Footprints, Keep
from ..core.shelf import shelved

BATCH, PIECE = 2000, 5000  # rows that are written, and read, at once
SEEKABLE = ("GPKG", "SQLite")
_EXACT = 2**53  # floats hold whole numbers up to here


def polygon_layers(path: Path) -> list[str]:
    return _layers(path, "Polygon")


def _layers(path: Path, *words: str) -> list[str]:
    """The names of those whose type of geometry has one of these words."""
    with _reading(path):
        layers = pyogrio.list_layers(path).tolist()
    return [name for name, kind in layers if any(word in (kind or "") for word in words)]


def read_lines(path: Path, layer: str | None = None) -> Footprints:
    with reading_lines(path):
        return read_polygons(path, layer or next(iter(_layers(path, "Line", "Curve")), None))[0]


def read_polygons(
    path: Path, layer: str | None = None, with_z: bool = False
) -> tuple[Footprints, Columns]:
    """A layer's features and the types of its fields. Curves are made into segments."""
    return _read(path, layer, with_z, list)


def read_solids(path: Path, layer: str | None) -> tuple[Footprints, Columns]:
    return _read(path, layer, True, shelved)


def _read(path: Path, layer: str | None, with_z: bool, keep: Keep) -> tuple[Footprints, Columns]:
    layer = layer or next(iter(polygon_layers(path)), None)
    with _reading(path):
        info = pyogrio.read_info(path, layer=layer)
        pieces = _pieces(path, layer, with_z, info["driver"] in SEEKABLE)
        first = next(pieces)
        meta, key_field = first[0], info["fid_column"]
        own = {name: _dtype(kind) for name, kind in zip(meta["fields"].tolist(), meta["dtypes"])}
        has_key = bool(key_field) and key_field not in own
        types = {key_field: np.dtype(np.int64), **own} if has_key else own

        def features() -> Iterator[Footprint]:
            for _, keys, wkb, arrays in itertools.chain([first], pieces):
                columns = [_values(path, layer, *each, keys) for each in zip(own.items(), arrays)]
                columns = [keys.tolist(), *columns] if has_key else columns
                shapes = [None] * len(keys) if wkb is None else wkb
                for shape, key, *values in zip(shapes, keys.tolist(), *columns):
                    geometry = shapely.from_wkb(shape, on_invalid="ignore")
                    yield Footprint(geometry, dict(zip(types, values)), key)

        found = keep(features())
    return Footprints(found, parse(meta["crs"]) if meta["crs"] else None, list(types)), types


def _pieces(path: Path, layer: str | None, with_z: bool, can_seek: bool) -> Iterator[Any]:
    """What pyogrio reads of a layer. One that must be parsed from its start is one piece."""
    for start in itertools.count(0, PIECE):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and unclosed rings, which are handled
            piece = pyogrio.raw.read(
                path,
                layer=layer,
                skip_features=start,
                max_features=PIECE if can_seek else None,
                force_2d=not with_z,
                return_fids=True,
                datetime_as_string=True,
            )
        yield piece
        if not can_seek or len(piece[1]) < PIECE:
            return


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise UnreadableLayer(path, error) from error


def _dtype(name: str) -> np.dtype:
    return np.dtype(object if name.startswith("list") else name)


def _values(
    path: Path, layer: str | None, field: tuple[str, np.dtype], array: np.ndarray, keys: np.ndarray
) -> list[Any]:
    """A column as plain values. pyogrio turns whole numbers into floats if one of them is null."""
    name, kind = field
    if array.dtype.kind != "f":
        return [v.tolist() if isinstance(v, np.ndarray) else v for v in array.tolist()]
    present = ~np.isnan(array)
    values = np.full(len(array), None)
    if kind.kind == "i" and np.abs(array[present]).max(initial=0) >= _EXACT:
        exact = pyogrio.raw.read(
            path, layer=layer, columns=[name], read_geometry=False, fids=keys[present]
        )
        values[present] = exact[3][0].tolist()
    else:
        values[present] = array[present].astype(kind).tolist()
    return values.tolist()


def write_table(path: Path, table: Table) -> None:
    """In batches, where the format can be added to without being read again."""
    waiting = iter(table.rows())
    size = BATCH if path.suffix.lower() == ".gpkg" else None
    _write(path, table, list(itertools.islice(waiting, size)), False)
    while batch := list(itertools.islice(waiting, size)):
        _write(path, table, batch, True)


def _write(path: Path, table: Table, rows: list[Row], append: bool) -> None:
    arrays, masks = [], []
    for at, dtype in enumerate(table.columns.values()):
        values = [row.values[at] for row in rows]
        masks.append(np.array([value is None for value in values], bool))
        arrays.append(_array(values, dtype))
    geometries = np.empty(len(rows), object)
    geometries[:] = [row.geometry for row in rows]
    driver = DRIVERS[path.suffix.lower()]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided|Normalized/laundered")
            pyogrio.raw.write(
                path,
                shapely.to_wkb(geometries) if table.kind else None,
                arrays,
                list(table.columns),
                field_mask=masks,
                layer=table.name,
                driver=driver,
                append=append,
                promote_to_multi=(table.kind or "").startswith("Multi"),
                geometry_type=table.kind,
                crs=table.crs.to_wkt() if table.crs else None,
                dataset_options=None if append else FILE_OPTIONS.get(driver),
                layer_options=None if append else layer_options(driver, table.description),
            )
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _array(values: list[Any], dtype: np.dtype) -> np.ndarray:
    if dtype.kind in "biuf":
        return np.array([value or 0 for value in values], dtype)
    if dtype == DATE:
        return np.array(values, dtype)
    # A time stays text, which keeps its zone.
    return np.array([as_type(plain(value), str) for value in values], object)

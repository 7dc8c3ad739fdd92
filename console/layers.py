"""Vector layers through pyogrio, whose own GDAL must never be loaded inside QGIS."""

from __future__ import annotations

import itertools
import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..core.crs import CRS, parse
from ..core.errors import RoofsmithError
from ..core.formats.fields import Field, plain
from ..core.formats.rows import Row
from ..core.model.footprints import Footprint, Footprints

DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf", ".shp": "ESRI Shapefile"}
Columns = dict[str, np.dtype]  # by field name
BATCH = 10_000  # rows
_EXACT = 2**53  # floats hold whole numbers up to here


def columns_of(fields: list[Field]) -> Columns:
    return {field.name: np.dtype(object if field.type is str else field.type) for field in fields}


def read_polygons(path: Path, layer: str | None = None) -> tuple[Footprints, Columns]:
    """A layer's features and the types of its fields. Curves are made into segments."""
    try:
        layer = layer or _polygon_layer(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures and unclosed rings, which are handled
            meta, keys, wkb, arrays = pyogrio.raw.read(
                path, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
        names = meta["fields"].tolist()
        types = {name: _dtype(kind) for name, kind in zip(names, meta["dtypes"])}
        columns = [_values(path, layer, *each, keys) for each in zip(types.items(), arrays)]
        key_field = pyogrio.read_info(path, layer=layer)["fid_column"]
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise RoofsmithError(
            f"{path} cannot be read as a polygon layer ({error}). Check the path and layer name."
        ) from error
    if key_field and key_field not in types:
        types, columns = {key_field: np.dtype(np.int64), **types}, [keys.tolist(), *columns]
    geometries = shapely.from_wkb([None] * len(keys) if wkb is None else wkb, on_invalid="ignore")
    features = [
        Footprint(geometry, dict(zip(types, values)), key)
        for geometry, key, *values in zip(geometries, keys.tolist(), *columns)
    ]
    return Footprints(features, parse(meta["crs"]) if meta["crs"] else None, list(types)), types


def _polygon_layer(path: Path) -> str | None:
    """The first layer that holds polygons, or else the first."""
    layers = pyogrio.list_layers(path).tolist()
    return next((name for name, kind in layers if "Polygon" in (kind or "")), None)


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


def write_layer(
    path: Path, name: str, kind: str, crs: CRS | None, columns: Columns, rows: Iterable[Row]
) -> None:
    """In batches, where the format can be added to without being read again."""
    waiting = iter(rows)
    size = BATCH if path.suffix.lower() == ".gpkg" else None
    _write(path, name, kind, crs, columns, list(itertools.islice(waiting, size)), False)
    while batch := list(itertools.islice(waiting, size)):
        _write(path, name, kind, crs, columns, batch, True)


def _write(
    path: Path,
    name: str,
    kind: str,
    crs: CRS | None,
    columns: Columns,
    rows: list[Row],
    append: bool,
) -> None:
    arrays, masks = [], []
    for at, dtype in enumerate(columns.values()):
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
                shapely.to_wkb(geometries),
                arrays,
                list(columns),
                field_mask=masks,
                layer=name,
                driver=driver,
                append=append,
                promote_to_multi=kind.startswith("Multi"),
                geometry_type=kind,
                crs=crs.to_wkt() if crs else None,
                # Older QGIS versions warn about GeoPackage 1.4.
                dataset_options={"VERSION": "1.2"} if driver == "GPKG" and not append else None,
                layer_options={"SPATIAL_INDEX": "NO"} if driver == "FlatGeobuf" else None,
            )
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _array(values: list[Any], dtype: np.dtype) -> np.ndarray:
    if dtype.kind in "biuf":
        return np.array([value or 0 for value in values], dtype)
    if dtype == np.dtype("datetime64[D]"):
        return np.array(values, dtype)
    texts = [plain(value) for value in values]  # a time stays text, which keeps its zone
    return np.array(
        [
            v if v is None or isinstance(v, str) else json.dumps(v, ensure_ascii=False)
            for v in texts
        ],
        object,
    )

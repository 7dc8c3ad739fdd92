"""Vector layers inside QGIS, which has a GDAL of its own."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from osgeo import gdal, ogr, osr
from qgis.core import (
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureSource,
    QgsGeometry,
    QgsVectorLayer,
)

from ..algorithms.features import as_footprints
from ..core.errors import RoofsmithError
from ..core.formats.fields import plain
from ..core.formats.layer_files import (
    DRIVERS,
    FILE_OPTIONS,
    UnreadableLayer,
    layer_options,
    reading_lines,
)
from ..core.formats.rows import Row, as_type
from ..core.formats.tables import DATE, Columns, Table, inferred_columns
from ..core.model.footprints import Footprint, Footprints, Keep
from ..core.shelf import shelved
from ..qgis_data import python_value, to_shapely

KINDS = {
    None: ogr.wkbNone,
    "Unknown": ogr.wkbUnknown,
    "Point Z": ogr.wkbPoint25D,
    "Polygon": ogr.wkbPolygon,
    "MultiPolygon": ogr.wkbMultiPolygon,
    "MultiPolygon Z": ogr.wkbMultiPolygon25D,
}
FIELD_TYPES = {"b": ogr.OFTInteger, "i": ogr.OFTInteger64, "f": ogr.OFTReal}  # by numpy's kind
# By the name that OGR's and the memory provider give them. Other fields go by their values.
STATED = {
    "date": DATE,
    "real": np.dtype(float),
    "integer64": np.dtype(np.int64),
    "integer": np.dtype(np.int64),
}


@contextmanager
def _gdal_errors() -> Iterator[None]:
    """As OSError, whether or not another plugin has turned GDAL's exceptions on."""
    gdal.ErrorReset()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    except RuntimeError as error:
        raise OSError(str(error)) from error
    finally:
        gdal.PopErrorHandler()


def _require(is_done: bool) -> None:
    if not is_done:
        raise OSError(gdal.GetLastErrorMsg() or "GDAL gives no cause")


def _kinds(path: Path) -> dict[str, str]:
    """The kind of geometry in each of a file's layers."""
    try:
        with _gdal_errors():
            source = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
            _require(source is not None)
            layers = [source.GetLayer(at) for at in range(source.GetLayerCount())]
            return {each.GetName(): ogr.GeometryTypeToName(each.GetGeomType()) for each in layers}
    except OSError as error:
        raise UnreadableLayer(path, error) from error


def polygon_layers(path: Path) -> list[str]:
    return [name for name, kind in _kinds(path).items() if "Polygon" in kind]


def read_polygons(
    path: Path, layer: str | None = None, with_z: bool = False
) -> tuple[Footprints, Columns]:
    return _read_source(_opened(path, layer), with_z)


def read_lines(path: Path, layer: str | None = None) -> Footprints:
    with reading_lines(path):
        named = (name for name, kind in _kinds(path).items() if "Line" in kind or "Curve" in kind)
        return read_polygons(path, layer or next(named, None))[0]


def read_solids(path: Path, layer: str | None) -> tuple[Footprints, Columns]:
    return _read_source(_opened(path, layer), True, shelved)


def _opened(path: Path, layer: str | None) -> QgsVectorLayer:
    names = list(_kinds(path))
    layer = layer or next(iter(polygon_layers(path) or names), None)
    if layer not in names:
        cause = f"its layers: {', '.join(names) or 'none'}"
        raise UnreadableLayer(path, cause)
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True  # which may ask in a dialog, or guess
    source = f"{path}|layerid={names.index(layer)}"
    return QgsVectorLayer(source, layer, "ogr", options)


def read_object(given: Any) -> tuple[Footprints, Columns]:
    """The features of a layer or an iterator; or one feature or geometry."""
    if isinstance(given, QgsFeatureSource):
        return _read_source(given, True)
    if isinstance(given, QgsGeometry):
        return Footprints([Footprint(to_shapely(given, True))]), {}
    if not isinstance(given, (QgsFeature, QgsFeatureIterator)):
        raise RoofsmithError(f"A {type(given).__name__} holds no features. Give a vector layer.")
    features = [
        Footprint(
            to_shapely(each.geometry(), True),
            dict(zip(each.fields().names(), map(python_value, each.attributes()))),
            each.id() if each.id() >= 0 else None,
        )
        for each in ([given] if isinstance(given, QgsFeature) else given)
    ]
    return Footprints(features, None, list(features[0].attributes) if features else []), {}


def _read_source(
    source: QgsFeatureSource, with_z: bool, keep: Keep = list
) -> tuple[Footprints, Columns]:
    if isinstance(source, QgsVectorLayer) and not source.isValid():
        raise UnreadableLayer(source.source(), "it is invalid")
    found = as_footprints(source, source.getFeatures(), with_z, keep)
    kinds = {field.name(): field.typeName().lower() for field in source.fields()}
    stated = {name: STATED[kind] for name, kind in kinds.items() if kind in STATED}
    return found, {**inferred_columns(found), **stated}


def write_table(path: Path, table: Table) -> None:
    driver = DRIVERS[path.suffix.lower()]
    with _gdal_errors():
        if path.exists():
            file = ogr.Open(str(path), update=1)
        else:
            options = _listed(FILE_OPTIONS.get(driver, {}))
            file = ogr.GetDriverByName(driver).CreateDataSource(str(path), options)
        _require(file is not None)
        try:
            _fill(file, table, _listed(layer_options(driver, table.description)))
        finally:
            file.Release()  # which writes what is left, and frees the file for Windows to move
        _require(gdal.GetLastErrorType() < gdal.CE_Failure)


def _listed(options: dict[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in options.items()]


def _fill(file: ogr.DataSource, table: Table, options: list[str]) -> None:
    system = None
    if table.crs:
        system = osr.SpatialReference(table.crs.to_wkt())
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    layer = file.CreateLayer(table.name, system, KINDS[table.kind], options)
    _require(layer is not None)
    for name, dtype in table.columns.items():
        kind = ogr.OFTDate if dtype == DATE else FIELD_TYPES.get(dtype.kind, ogr.OFTString)
        field = ogr.FieldDefn(name, kind)
        if dtype.kind == "b":
            field.SetSubType(ogr.OFSTBoolean)
        _require(layer.CreateField(field) == ogr.OGRERR_NONE)
    layer.StartTransaction()
    for row in table.rows():
        _require(layer.CreateFeature(_feature(layer, table, row)) == ogr.OGRERR_NONE)
    _require(layer.CommitTransaction() == ogr.OGRERR_NONE)


def _feature(layer: ogr.Layer, table: Table, row: Row) -> ogr.Feature:
    feature = ogr.Feature(layer.GetLayerDefn())
    if row.geometry is not None:
        geometry = ogr.CreateGeometryFromWkb(shapely.to_wkb(row.geometry))
        is_multi = (table.kind or "").startswith("Multi")
        feature.SetGeometry(ogr.ForceToMultiPolygon(geometry) if is_multi else geometry)
    for at, (value, dtype) in enumerate(zip(map(plain, row.values), table.columns.values())):
        if value is None:
            feature.SetFieldNull(at)
        elif dtype.kind in "bi":
            feature.SetFieldInteger64(at, int(value))
        else:
            feature.SetField(at, float(value) if dtype.kind == "f" else as_type(value, str))
    return feature

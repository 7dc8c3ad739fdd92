"""QGIS's geometries, values and CRSs as the engine has them, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import shapely
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from .core import crs
from .core.crs.parts import defined, forget_code, plan_part, same_unit
from .core.model.footprints import Footprint
from .qgis_versions import WKT2, is_null


def values_of(feature: QgsFeature) -> dict[str, Any]:
    return dict(zip(feature.fields().names(), map(python_value, feature.attributes())))


def as_footprint(feature: QgsFeature, names: Sequence[str], with_z: bool = False) -> Footprint:
    values = dict(zip(names, map(python_value, feature.attributes())))
    return Footprint(to_shapely(feature.geometry(), with_z), values, feature.id())


def to_shapely(geometry: QgsGeometry, with_z: bool = False) -> shapely.Geometry | None:
    """With curves made into segments of at most 5°."""
    if geometry.isNull():
        return None
    flat = geometry.constGet().segmentize(0.0873)
    if not with_z:
        flat.dropZValue()
    flat.dropMValue()
    return shapely.from_wkb(bytes(flat.asWkb()), on_invalid="ignore")


def to_geometry(shape: shapely.Geometry | QgsGeometry | None) -> QgsGeometry:
    if isinstance(shape, QgsGeometry):
        return shape
    geometry = QgsGeometry()
    if shape is not None:
        geometry.fromWkb(shapely.to_wkb(shape))
    return geometry


def python_value(value: Any) -> Any:
    if is_null(value):
        return None
    if isinstance(value, (QDate, QDateTime, QTime)):
        has_fraction = not isinstance(value, QDate) and int(value.toString("z") or 0) > 0
        return (
            value.toString(Qt.DateFormat.ISODateWithMs if has_fraction else Qt.DateFormat.ISODate)
            or None
        )
    if isinstance(value, QByteArray):
        return None if value.isNull() else bytes(value)
    if isinstance(value, dict):
        return {key: python_value(each) for key, each in value.items()}
    return [python_value(each) for each in value] if isinstance(value, list) else value


def from_qgis(system: QgsCoordinateReferenceSystem) -> crs.CRS | None:
    return crs.parse(system.toWkt(WKT2)) if system.isValid() else None


def to_qgis(system: crs.CRS | None) -> QgsCoordinateReferenceSystem:
    """The CRS for a layer: by its code if it has one, and with its unit of height if that differs.

    QGIS drops a vertical part that it knows, so one that matters goes without code and name.
    """
    if system is None:
        return QgsCoordinateReferenceSystem()
    system = crs.standard(system)
    plan, heights = plan_part(system), crs.vertical(system)
    if heights and not same_unit(crs.Units.of(plan).height, crs.Units.of(heights).height):
        definition = heights.to_json_dict()
        forget_code(definition)
        definition["name"] = f"heights in the {crs.unit_name(crs.Units.of(heights).height)}"
        system = crs.joined(plan, defined(definition))
    elif not crs.epsg_code(system):
        system = plan
    return QgsCoordinateReferenceSystem.fromWkt(system.to_wkt())

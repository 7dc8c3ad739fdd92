"""Reads QGIS features as footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import shapely
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, Qt, QTime

from ..core.feedback import Feedback, stop_if_cancelled
from ..core.model.footprints import Footprint, Footprints, Keep
from ..qgis_versions import SKIP_VALIDITY, is_null
from .clouds import from_qgis


def source_file(value: Any, context: QgsProcessingContext) -> list[str]:
    """The data source behind the value of a feature source parameter, if there is one."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    if isinstance(value, str) and value:
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return [value.source()] if isinstance(value, QgsMapLayer) else []


def read_features(source: QgsProcessingFeatureSource, feedback: Feedback) -> list[QgsFeature]:
    return list(each_feature(source, feedback))


def each_feature(source: QgsProcessingFeatureSource, feedback: Feedback) -> Iterator[QgsFeature]:
    """Invalid geometries are let through: the engine repairs or reports each one."""
    for feature in source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY):
        stop_if_cancelled(feedback)
        yield feature


def as_footprints(
    source: QgsProcessingFeatureSource,
    features: Iterable[QgsFeature],
    with_z: bool = False,
    keep: Keep = list,
) -> Footprints:
    names = source.fields().names()
    footprints = (
        Footprint(
            to_shapely(each.geometry(), with_z),
            dict(zip(names, map(python_value, each.attributes()))),
            each.id(),
        )
        for each in features
    )
    return Footprints(keep(footprints), from_qgis(source.sourceCrs()), names)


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

"""Reads QGIS features as footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
)

from ..core.feedback import Feedback, stop_if_cancelled
from ..core.model.footprints import Footprints, Keep
from ..qgis_data import as_footprint, from_qgis
from ..qgis_versions import SKIP_VALIDITY


def source_layer(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The layer behind the value of a feature source parameter, if there is one."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    if isinstance(value, str) and value:
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsMapLayer) else None


def source_file(value: Any, context: QgsProcessingContext) -> list[str]:
    layer = source_layer(value, context)
    return [] if layer is None else [layer.source()]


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
    footprints = (as_footprint(each, names, with_z) for each in features)
    return Footprints(keep(footprints), from_qgis(source.sourceCrs()), names)

"""The parcels that an algorithm splits blocks by."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
)

from ..core.jobs.parcels import Parcels
from ..i18n import tr
from ..qgis_versions import POLYGONS
from .base import Algorithm, Parameters
from .features import as_footprints, read_features, source_file

PARCELS, PARCEL_FIELD = "PARCELS", "PARCEL_FIELD"


def add_parcels(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterFeatureSource(
            PARCELS, tr("Parcels to split blocks by"), [POLYGONS], optional=True
        ),
        tr(
            "Polygons in any CRS. The outlines that are found in the cloud are divided at their "
            "borders. An eave that reaches over a border stays on its house."
        ),
    )
    algorithm.add(
        QgsProcessingParameterField(
            PARCEL_FIELD, tr("Parcel id field"), None, PARCELS, optional=True
        ),
        tr("Its value goes to each house on the parcel. Without it, the feature ids are used."),
    )


class ParcelSource:
    """Made on the main thread, where layers may be touched, and read on any."""

    def __init__(
        self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        self._source = algorithm.source(PARCELS, parameters, context)
        self._field = algorithm.parameterAsString(parameters, PARCEL_FIELD, context) or None
        self.files = source_file(parameters.get(PARCELS), context)

    def read(self, feedback: QgsProcessingFeedback) -> Parcels | None:
        if self._source is None:
            return None
        layer = as_footprints(self._source, read_features(self._source, feedback))
        return Parcels(layer, self._field)

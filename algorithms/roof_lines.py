"""The roof lines that an algorithm is given."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
)

from ..core.model.footprints import Footprints
from ..i18n import tr
from ..qgis_versions import LINES, POLYGONS
from .base import Algorithm, Parameters
from .features import as_footprints, read_features, source_file

ROOF_LINES = "ROOF_LINES"


def add_roof_lines(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterFeatureSource(
            ROOF_LINES, tr("Roof lines"), [LINES, POLYGONS], optional=True
        ),
        tr(
            "Ridges, hips, valleys and steps in plan, drawn roughly and in any CRS. On a building "
            "that has some they are the borders of its roof faces, and the points give the heights."
        ),
    )


class RoofLineSource:
    """Made on the main thread, where layers may be touched, and read on any."""

    def __init__(
        self, algorithm: Algorithm, parameters: Parameters, context: QgsProcessingContext
    ) -> None:
        is_taken = algorithm.parameterDefinition(ROOF_LINES) is not None
        self._source = algorithm.source(ROOF_LINES, parameters, context) if is_taken else None
        self.files = source_file(parameters.get(ROOF_LINES), context)

    def read(self, feedback: QgsProcessingFeedback) -> Footprints | None:
        if self._source is None:
            return None
        return as_footprints(self._source, read_features(self._source, feedback))

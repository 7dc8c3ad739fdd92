"""`roofsmith:regularize`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsField,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.formats.fields import REGULARIZED_FIELDS
from ..core.formats.geopackage import storable_names
from ..core.formats.rows import Row
from ..core.formats.staging import Staging
from ..core.outline.layer import regularize
from ..core.settings import RegularizeSettings
from ..i18n import tr
from ..qgis_data import from_qgis, to_geometry, to_shapely
from ..qgis_versions import IN_PLACE, POLYGONS, WkbType
from ..ui.styles import style_regularized
from .base import Algorithm, Parameters
from .features import read_features, source_file
from .outputs import Layer, Outputs
from .settings import add_settings, read_settings

INPUT, OUTPUT = "INPUT", "OUTPUT"


class Regularize(Algorithm):
    def name(self) -> str:
        return "regularize"

    def displayName(self) -> str:
        return tr("Regularize outlines")

    def tags(self) -> list[str]:
        return tr("footprint,polygon,square,orthogonalize,straighten,simplify,regularise").split(
            ","
        )

    def shortHelpString(self) -> str:
        return tr(
            "Gives ragged building outlines straight walls and sharp corners, whether they come "
            "from a point cloud, from imagery or from digitising.\n"
            "No outline moves further than the tolerance. Holes and attributes stay, shared walls "
            "stay shared, and neighbours never come to overlap. A polygon for which that cannot be "
            "done is kept as it was, and its field <i>reg_reason</i> says why."
        )

    def flags(self) -> Any:
        return super().flags() | IN_PLACE

    def supportInPlaceEdit(self, layer: QgsMapLayer) -> bool:
        """Not with heights or measures, which the new vertices would lack."""
        return isinstance(layer, QgsVectorLayer) and QgsWkbTypes.multiType(layer.wkbType()) in (
            WkbType.MultiPolygon,
            WkbType.MultiSurface,
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add(
            QgsProcessingParameterFeatureSource(INPUT, tr("Polygons"), [POLYGONS]),
            tr("Any polygon layer, in any CRS."),
        )
        add_settings(self, RegularizeSettings)
        self.add(
            QgsProcessingParameterFeatureSink(OUTPUT, tr("Regularized"), POLYGONS),
            tr("Each feature with its attributes, in two dimensions."),
        )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._source = self.source(INPUT, parameters, context)
        self._input_files = source_file(parameters.get(INPUT), context)
        return True

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, RegularizeSettings, parameters, context)
        outputs, source = Outputs(self, parameters, context), self._source
        outputs.protect(self._input_files)
        features = read_features(source, feedback)
        shapes = [to_shapely(feature.geometry()) for feature in features]
        results = regularize(shapes, from_qgis(source.sourceCrs()), settings, feedback, (0, 95))

        ours = {field.name for field in REGULARIZED_FIELDS}  # they replace those of an earlier run
        kept = [QgsField(field) for field in source.fields() if field.name().lower() not in ours]
        columns = {field.name(): [each[field.name()] for each in features] for field in kept}
        for field, name in zip(kept, storable_names(columns, outputs.files.get(OUTPUT))):
            field.setName(name)
        rows = (
            Row(
                _flat(feature.geometry()) if new.geometry is None else to_geometry(new.geometry),
                [*(feature[name] for name in columns), *new.values],
            )
            for feature, new in zip(features, results)
        )
        is_multi = QgsWkbTypes.isMultiType(source.wkbType()) or any(
            f.geometry().isMultipart() for f in features
        )
        kind = WkbType.MultiPolygon if is_multi else WkbType.Polygon
        layer = Layer(OUTPUT, kind, REGULARIZED_FIELDS, style_regularized)
        with Staging() as staging:
            outputs.write(layer, source.sourceCrs(), rows, staging, feedback, leading=kept)
        return outputs.results


def _flat(geometry: QgsGeometry) -> QgsGeometry:
    """A geometry that shapely could not even read."""
    if not geometry.isNull():
        geometry.get().dropZValue()
        geometry.get().dropMValue()
    return geometry

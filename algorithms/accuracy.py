"""`roofsmith:accuracy`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.accuracy import ACCURACY_FIELDS, SURFACE_ACCURACY_FIELDS, measure
from ..core.crs import stating
from ..core.errors import RoofsmithError
from ..core.formats.staging import Staging
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType
from ..ui.styles import style_accuracy
from .base import Parameters
from .city_models import CityModelAlgorithm
from .clouds import CLOUD, add_clouds
from .outputs import Layer

OUTPUT = Layer("OUTPUT", WkbType.MultiPolygonZ, ACCURACY_FIELDS, style_accuracy)
SURFACES = Layer("SURFACES", WkbType.MultiPolygonZ, SURFACE_ACCURACY_FIELDS, style_accuracy)
REFERENCE, REFERENCE_LAYER, OUTLINES = "REFERENCE", "REFERENCE_LAYER", "OUTLINES"


class MeasureAccuracy(CityModelAlgorithm):
    def name(self) -> str:
        return "accuracy"

    def displayName(self) -> str:
        return tr("Measure the accuracy of a city model")

    def tags(self) -> list[str]:
        return tr("rmse,hausdorff,distance,completeness,correctness,compare,3d").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Measures how far each building lies from a point cloud, from a reference model and "
            "from reference outlines. Give any of the three.\nDistances from the cloud are "
            "positive "
            "where the points lie outside the model, and negative where the model is too large."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_model()
        add_clouds(self, CLOUD, optional=True)
        self.add_model(REFERENCE, REFERENCE_LAYER, tr("Reference model"))
        self.add_layer(
            OUTLINES,
            tr("Reference outlines"),
            tr("Surveyed footprints of the same area, in any CRS."),
        )
        self.add_sink(
            OUTPUT.parameter,
            tr("Accuracy of buildings"),
            POLYGONS,
            tr("Each building with its measures."),
        )
        self.add_sink(
            SURFACES.parameter,
            tr("Accuracy of surfaces"),
            POLYGONS,
            tr("Each surface with the distances of the points nearest to it."),
        )
        self.add_report()

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs, outlines = self.outputs(parameters, context), self.layer(OUTLINES, feedback)
        has_reference = self.has_model(REFERENCE, REFERENCE_LAYER)
        if not (self._clouds[0] or has_reference or outlines):
            raise RoofsmithError(
                tr("Choose a point cloud, a reference model or reference outlines.")
            )
        model = self.model(feedback)
        reference = self.model(feedback, REFERENCE, REFERENCE_LAYER) if has_reference else None
        accuracy = measure(model, *self._clouds, reference, outlines, feedback)
        crs = stating(model.crs, model.units)
        with Staging() as staging:
            outputs.save_report(accuracy.save_report, self.provenance(), staging)
            outputs.write(OUTPUT, crs, accuracy.building_rows(), staging, feedback)
            outputs.write(SURFACES, crs, accuracy.surface_rows(), staging, feedback)
        return outputs.results

"""`roofsmith:import`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from ..core.formats.rows import surface_rows
from ..core.formats.staging import Staging
from ..i18n import tr
from ..qgis_versions import POLYGONS
from .base import Parameters
from .city_models import INPUT, MODEL_FILES, CityModelAlgorithm, model_table
from .reconstruct import OUTPUT, SURFACES


class Import(CityModelAlgorithm):
    def name(self) -> str:
        return "import"

    def displayName(self) -> str:
        return tr("Import a city model")

    def tags(self) -> list[str]:
        return tr("cityjson,citygml,3d,read,load,convert").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Reads the buildings of CityJSON 1.0 to 2.0, CityJSONSeq or CityGML 1.0 to 3.0 into 3D "
            "layers, at their highest level of detail. Other objects and textures are left out."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add(
            QgsProcessingParameterFile(INPUT, tr("City model file"), fileFilter=MODEL_FILES),
            tr("Its content tells its format."),
        )
        self.add_sink(
            OUTPUT.parameter,
            tr("Buildings"),
            POLYGONS,
            tr("One 3D feature for each building, with its attributes."),
        )
        self.add_sink(
            SURFACES.parameter,
            tr("Surfaces"),
            POLYGONS,
            tr("Each surface, with its type, area, slope and azimuth."),
        )

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs, model = self.outputs(parameters, context), self.model(feedback)
        feedback.pushInfo(tr("{} buildings.").format(len(model.buildings)))
        extra, rows = model_table(model)
        with Staging() as staging:
            outputs.write(OUTPUT, model.crs, rows, staging, feedback, extra)
            outputs.write(SURFACES, model.crs, surface_rows(model), staging, feedback)
        return outputs.results

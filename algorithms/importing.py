"""`roofsmith:import`."""

from __future__ import annotations

import re

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsRectangle,
)

from ..core.errors import RoofsmithError
from ..core.formats.clipping import Extent, clipped
from ..core.formats.reading import model_of, read_document
from ..i18n import tr
from ..qgis_data import from_qgis
from .base import Parameters
from .buildings import add_building_layers, write_buildings
from .city_models import INPUT, MODEL_FILES, CityModelAlgorithm
from .clouds import CRS

EXTENT = "EXTENT"
_NUMBERS = re.compile(r"[-+.,\deE\s]+")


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
        self.add(
            QgsProcessingParameterCrs(CRS, tr("CRS of the model"), optional=True),
            tr("Replaces the CRS in the file, where that is missing, unknown or wrong."),
        )
        self.add(
            QgsProcessingParameterExtent(EXTENT, tr("Extent"), optional=True),
            tr("Only the buildings that touch it are imported, each of them whole."),
        )
        add_building_layers(self)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs = self.outputs(parameters, context)
        if INPUT not in self.paths:
            raise RoofsmithError(tr("Choose a city model file, or a layer of buildings."))
        crs = from_qgis(self.parameterAsCrs(parameters, CRS, context))
        extent = self._extent(parameters, context)
        document = read_document(self.paths[INPUT], feedback, crs)
        model = model_of(clipped(document, extent, feedback), feedback)
        feedback.pushInfo(tr("{} buildings.").format(len(model.buildings)))
        return write_buildings(model, outputs, feedback)

    def _extent(self, parameters: Parameters, context: QgsProcessingContext) -> Extent | None:
        """Bare numbers are in the model's CRS, where QGIS would say the project's."""
        if not (given := parameters.get(EXTENT)):
            return None
        box = self.parameterAsExtent(parameters, EXTENT, context)
        is_bare = type(given) is QgsRectangle or _NUMBERS.fullmatch(str(given))
        crs = None if is_bare else from_qgis(self.parameterAsExtentCrs(parameters, EXTENT, context))
        return Extent((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()), crs)

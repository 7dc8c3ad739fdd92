"""`roofsmith:buildxbml`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from ..core.facade.rebuild import build_xbml
from ..i18n import tr
from .base import Parameters
from .buildings import add_building_outputs, write_buildings
from .city_models import INPUT, CityModelAlgorithm


class BuildXbml(CityModelAlgorithm):
    GROUP = "buildings"

    def name(self) -> str:
        return "buildxbml"

    def displayName(self) -> str:
        return tr("Build from XBML")

    def tags(self) -> list[str]:
        return tr("lod3,xbml,edit,floor,window,parametric,3d").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Builds valid LoD3 solids from an XBML file, which describes each building by its "
            "floors, walls, windows and roofs. Change a floor's height, add a floor or copy a row "
            "of windows in a text editor, and build again.\n"
            "A building keeps its fields, unless you change its roof, outline or place. Then it is "
            "measured anew, and gets the doubt <i>edited</i>.\n"
            "A mistake in the file is reported with its line."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add(
            QgsProcessingParameterFile(INPUT, tr("XBML file"), fileFilter="XBML (*.xbml *.xml)"),
            tr("As Roofsmith writes it at LoD3, with your changes."),
        )
        add_building_outputs(self)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs = self.outputs(parameters, context)
        model = build_xbml(self.paths[INPUT], feedback)
        return write_buildings(model, outputs, feedback)

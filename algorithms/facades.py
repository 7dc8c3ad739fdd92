"""`roofsmith:facades`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.pipeline import add_facades
from ..core.settings import RunSettings
from ..i18n import tr
from ..ui.cloud_source import CloudSource
from .base import Parameters
from .buildings import add_building_outputs, write_buildings
from .city_models import CityModelAlgorithm
from .clouds import CLOUD, add_clouds
from .settings import add_settings, read_settings


class Facades(CityModelAlgorithm):
    GROUP = "buildings"

    def name(self) -> str:
        return "facades"

    def displayName(self) -> str:
        return tr("Add eaves, floors and windows (LoD3)")

    def tags(self) -> list[str]:
        return tr("lod3,facade,window,door,eave,overhang,parapet,storey,xbml").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Takes LoD2 buildings and their point cloud to LoD3. It measures eaves and parapets, "
            "moves the walls to where they stand, and finds floors, windows and doors.\n"
            "Windows need about 3 points per m² of wall. A wall with too few stays blank, and is "
            "marked <i>unscanned</i> in the surfaces layer. A building that cannot be detailed "
            "keeps its LoD2; the field <i>reason</i> says why.\n"
            "To correct the result, write XBML, edit it in a text editor, and run <i>Build from "
            "XBML</i>."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_model(title=tr("LoD2 model"))
        add_clouds(self, CLOUD)
        add_settings(self, RunSettings)
        add_building_outputs(self, with_xbml=True)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs = self.outputs(parameters, context)
        model = add_facades(
            self.model(feedback),
            *self._clouds,
            feedback,
            read_settings(self, RunSettings, parameters, context),
        )
        cloud = CloudSource.given(*self._clouds)
        return write_buildings(model, outputs, feedback, cloud)

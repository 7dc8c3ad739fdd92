"""`roofsmith:export`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.errors import RoofsmithError
from ..i18n import tr
from .base import Parameters
from .buildings import FLAT_BUILDINGS, ROOF_FACES, add_flat_layers, write_buildings
from .city_models import INPUT, SURFACES, CityModelAlgorithm
from .model_files import add_model_files


class Export(CityModelAlgorithm):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return tr("Export a city model")

    def tags(self) -> list[str]:
        return tr(
            "cityjson,citygml,obj,gltf,glb,3d tiles,cesium,dxf,cad,3d,write,save,convert"
        ).split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a layer of 3D buildings, with its attributes as they now stand, as CityJSON, "
            "CityJSONSeq, CityGML, OBJ, glTF, 3D Tiles or DXF; or as flat layers.\n"
            "Each solid is validated, and geometry that you edited is measured anew. Such a "
            "building is written as <i>doubtful</i>, with the doubt <i>invalid</i> or "
            "<i>edited</i>."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_layer(
            INPUT, tr("Buildings"), tr("As Roofsmith writes them, or other 3D polygons."), False
        )
        self.add_layer(
            SURFACES,
            tr("Surfaces"),
            tr("Gives each surface its type. Without it, the way that a surface faces decides."),
        )
        add_model_files(self)
        add_flat_layers(self)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        outputs = self.outputs(parameters, context)
        if not (outputs.files or parameters.get(FLAT_BUILDINGS) or parameters.get(ROOF_FACES)):
            raise RoofsmithError(tr("Choose at least one file to write."))
        return write_buildings(self.model(feedback, layer=INPUT), outputs, feedback)

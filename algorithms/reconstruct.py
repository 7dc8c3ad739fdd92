"""`roofsmith:reconstruct`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ..core.formats.fields import traced_fields
from ..core.formats.models import check_describable
from ..core.formats.tables import Table, built_table, columns_of
from ..core.jobs.stated_heights import HeightFields
from ..core.model import CityModel
from ..core.pipeline import reconstruct
from ..core.settings import ReconstructSettings, RunSettings
from ..i18n import tr
from ..ui.cloud_source import CloudSource
from .base import Parameters
from .buildings import add_building_outputs, write_buildings
from .model_files import TILES
from .outputs import Outputs
from .parcels import ParcelSource, add_parcels
from .roof_lines import RoofLineSource, add_roof_lines
from .settings import add_settings, read_settings
from .sources import HEIGHT_FIELD, STOREYS_FIELD, BuildingAlgorithm


class Reconstruct(BuildingAlgorithm):
    def name(self) -> str:
        return "reconstruct"

    def displayName(self) -> str:
        return tr("Reconstruct buildings")

    def tags(self) -> list[str]:
        return tr("lidar,point cloud,3d,roof,lod1,lod2,cityjson,citygml,city model").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Builds closed 3D buildings with roof, wall and ground surfaces from a point cloud. "
            "The thresholds come from each building's point density and noise, so the defaults "
            "suit most data.\n"
            "Footprints are optional, and so are classes: what is missing is found in the cloud.\n"
            "Every footprint gives one building. Where a roof cannot be modelled, the building "
            "gets a lower level of detail; the fields <i>status</i> and <i>reason</i> say why.\n"
            "A building that the points do not bear out is <i>doubtful</i>, and blue on the map: "
            "check those first. Filter by the codes in the field <i>doubts</i>."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_sources(optional=True)
        self.add_height_fields()
        self.add_floor_sources()
        add_settings(self, ReconstructSettings)
        add_parcels(self)
        if "line_tolerance" not in dict(self.FIXED):
            add_roof_lines(self)
        add_settings(self, RunSettings)
        add_building_outputs(self, with_xbml=True)

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._parcels = ParcelSource(self, parameters, context)
        self._roof_lines = RoofLineSource(self, parameters, context)
        return super().prepareAlgorithm(parameters, context, feedback)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, ReconstructSettings, parameters, context)
        outputs = Outputs(self, parameters, context)
        outputs.protect([*self.input_files, *self._parcels.files, *self._roof_lines.files])
        check_describable(outputs.files.values(), settings.lod)
        inputs, fields, features = self.read_sources(parameters, context, feedback)
        named = (
            self.parameterAsString(parameters, k, context) for k in (HEIGHT_FIELD, STOREYS_FIELD)
        )
        inputs = replace(
            inputs,
            parcels=self._parcels.read(feedback),
            roof_lines=self._roof_lines.read(feedback),
            heights=HeightFields(*named),
            tilesets=[outputs.files[TILES]] if TILES in outputs.files else [],
        )
        model = reconstruct(
            inputs, settings, feedback, read_settings(self, RunSettings, parameters, context)
        )
        cloud = CloudSource.given(inputs.clouds, inputs.crs, settings)
        if inputs.footprints is None:
            table = built_table(model, columns_of(traced_fields(model.fields)))
        else:
            table = _with_own_values(model, features)
        return write_buildings(model, outputs, feedback, cloud, table, list(fields))


def _with_own_values(model: CityModel, footprints: list[QgsFeature]) -> Table:
    """The buildings, with the footprints' values as QGIS gave them, in their own types."""
    columns = dict.fromkeys(model.fields, np.dtype(object))
    return built_table(model, columns, lambda at: footprints[at].attributes())

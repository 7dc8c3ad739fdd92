"""`roofsmith:reconstruct`."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsField,
    QgsProcessingContext,
    QgsProcessingFeedback,
)

from ..core.formats.fields import building_fields, source_names, traced_fields
from ..core.formats.models import check_describable
from ..core.formats.rows import Row, building_rows
from ..core.pipeline import reconstruct
from ..core.settings import ReconstructSettings, RunSettings
from ..i18n import tr
from ..qgis_versions import make_field
from ..ui.cloud_source import CloudSource
from .base import Parameters
from .buildings import add_building_outputs, write_buildings
from .outputs import Outputs
from .parcels import ParcelSource, add_parcels
from .roof_lines import RoofLineSource, add_roof_lines
from .settings import add_settings, read_settings
from .sources import BuildingAlgorithm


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
        self.add_sources()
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
        inputs = replace(
            inputs, parcels=self._parcels.read(feedback), roof_lines=self._roof_lines.read(feedback)
        )
        model = reconstruct(
            inputs, settings, feedback, read_settings(self, RunSettings, parameters, context)
        )

        rows = building_rows(model)
        if inputs.footprints:
            ours, extra = building_fields(model), [QgsField(field) for field in fields]
            for field, name in zip(extra, source_names(model.fields, ours).values()):
                field.setName(name)
            rows = (  # the footprints' values go back as QGIS gave them, with their types
                Row(row.geometry, row.values[: len(ours)] + feature.attributes())
                for row, feature in zip(rows, features)
            )
        else:
            extra = [make_field(field.name, field.type) for field in traced_fields(model.fields)]
        cloud = CloudSource.given(inputs.clouds, inputs.crs, settings)
        return write_buildings(model, extra, rows, outputs, feedback, cloud)

"""`roofsmith:reconstruct`."""

from __future__ import annotations

from qgis.core import (
    QgsField,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSink,
)

from ..core.formats.fields import BUILDING_FIELDS, EXTRACTED_FIELDS, SURFACE_FIELDS, source_names
from ..core.formats.rows import Row, building_rows, surface_rows
from ..core.formats.staging import Staging
from ..core.pipeline import reconstruct
from ..core.settings import ReconstructSettings
from ..i18n import tr
from ..qgis_versions import POLYGONS, WkbType, make_field
from ..ui.styles import style_buildings, style_surfaces
from .base import Parameters
from .model_files import CITYGML_VERSION, add_model_files, write_model_files
from .outputs import Layer, Outputs
from .settings import add_settings, read_settings
from .sources import BuildingAlgorithm

OUTPUT = Layer("OUTPUT", WkbType.MultiPolygonZ, BUILDING_FIELDS, style_buildings)
SURFACES = Layer("SURFACES", WkbType.MultiPolygonZ, SURFACE_FIELDS, style_surfaces)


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
            "To find the buildings to check by eye, sort by <i>RMSE</i> and <i>Uncovered share</i>."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_sources()
        self.add_floor_sources()
        add_settings(self, ReconstructSettings)
        self.add(
            QgsProcessingParameterFeatureSink(
                OUTPUT.parameter, tr("Buildings"), POLYGONS, optional=True
            ),
            tr(
                "One 3D feature for each footprint, at the highest level of detail that it reached."
            ),
        )
        self.add(
            QgsProcessingParameterFeatureSink(
                SURFACES.parameter, tr("Surfaces"), POLYGONS, optional=True
            ),
            tr("Each roof, wall and ground surface, with its area, slope and azimuth."),
        )
        add_model_files(self)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, ReconstructSettings, parameters, context)
        outputs = Outputs(self, parameters, context)
        outputs.protect(self.input_files)
        inputs, fields, features = self.read_sources(parameters, context, feedback)
        model = reconstruct(inputs, settings, feedback)

        rows, extra = building_rows(model), [make_field(f.name, f.type) for f in EXTRACTED_FIELDS]
        if inputs.footprints:
            extra = [QgsField(field) for field in fields]
            for field, name in zip(extra, source_names(model.fields).values()):
                field.setName(name)
            rows = (  # the footprints' values go back as QGIS gave them, with their types
                Row(row.geometry, row.values[: len(BUILDING_FIELDS)] + feature.attributes())
                for row, feature in zip(rows, features)
            )
        with Staging() as staging:
            write_model_files(
                model,
                self.parameterAsEnum(parameters, CITYGML_VERSION, context),
                outputs,
                staging,
                feedback,
            )
            outputs.write(OUTPUT, model.crs, rows, staging, feedback, extra)
            outputs.write(SURFACES, model.crs, surface_rows(model), staging, feedback)
        return outputs.results

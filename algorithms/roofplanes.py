"""`roofsmith:roofplanes`."""

from __future__ import annotations

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.formats.fields import CORNER_FIELDS, LINE_FIELDS, PLANE_FIELDS
from ..core.formats.staging import Staging
from ..core.modelling.inspection import roof_planes
from ..core.settings import PlaneSettings
from ..i18n import tr
from ..qgis_versions import LINES, POINTS, POLYGONS, WkbType
from ..ui.styles import style_corners, style_lines, style_planes
from .base import Parameters
from .outputs import Layer, Outputs
from .settings import add_settings, read_settings
from .sources import BuildingAlgorithm

OUTPUT = Layer("OUTPUT", WkbType.MultiPolygonZ, PLANE_FIELDS, style_planes)
ROOF_LINES = Layer("LINES", WkbType.LineStringZ, LINE_FIELDS, style_lines)
CORNERS = Layer("CORNERS", WkbType.PointZ, CORNER_FIELDS, style_corners)


class RoofPlanes(BuildingAlgorithm):
    def name(self) -> str:
        return "roofplanes"

    def displayName(self) -> str:
        return tr("Detect roof planes")

    def tags(self) -> list[str]:
        return tr("lidar,point cloud,roof,plane,ridge,hip,valley,slope,azimuth,ransac").split(",")

    def shortHelpString(self) -> str:
        return tr(
            "Shows the stage before the solids: the planes found in each building's points, and "
            "the ridges, hips, valleys and steps between them.\n"
            "Use it to see why a roof came out as it did. Planes and lines reach only as far as "
            "their points. <i>Reconstruct buildings</i> extends them until they meet, and leaves "
            "out the planes that add too little."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_sources()
        add_settings(self, PlaneSettings)
        sinks = (
            (OUTPUT, tr("Roof planes"), POLYGONS, tr("The area that each plane's points cover.")),
            (ROOF_LINES, tr("Roof lines"), LINES, tr("The ridges, hips, valleys and steps.")),
            (
                CORNERS,
                tr("Inner corners"),
                POINTS,
                tr("The points where three or more planes meet."),
            ),
        )
        for layer, title, kind, text in sinks:
            self.add_sink(layer.parameter, title, kind, text)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, PlaneSettings, parameters, context)
        outputs = Outputs(self, parameters, context)
        outputs.protect(self.input_files)
        found = roof_planes(self.read_sources(parameters, context, feedback)[0], settings, feedback)
        with Staging() as staging:
            for layer, rows in (
                (OUTPUT, found.planes),
                (ROOF_LINES, found.lines),
                (CORNERS, found.corners),
            ):
                outputs.write(layer, found.crs, rows, staging, feedback)
        return outputs.results

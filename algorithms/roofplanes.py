"""`roofsmith:roofplanes`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from ..core.crs import CRS
from ..core.errors import RoofsmithError
from ..core.formats.fields import (
    CORNER_FIELDS,
    LINE_FIELDS,
    MODEL_FOOTPRINT_FIELDS,
    PLANE_FIELDS,
    ROOF_LINE_FIELDS,
)
from ..core.formats.reading import document_of, model_of, read_document
from ..core.formats.rows import Row
from ..core.formats.staging import Staging
from ..core.jobs.gathering import Inputs
from ..core.model import LOD22, CityModel
from ..core.modelling.inspection import roof_planes
from ..core.modelling.model_lines import footprint_rows, line_rows
from ..core.pipeline import reconstruct
from ..core.settings import PlaneSettings, ReconstructSettings
from ..core.shelf import shelved
from ..i18n import tr
from ..qgis_versions import LINES, POINTS, POLYGONS, WkbType
from ..ui.styles import style_corners, style_footprints, style_lines, style_planes
from .base import Parameters
from .city_models import add_model
from .features import as_footprints, each_feature, source_file
from .outputs import Layer, Outputs
from .settings import add_settings, read_settings
from .sources import BuildingAlgorithm

OUTPUT = Layer("OUTPUT", WkbType.MultiPolygonZ, PLANE_FIELDS, style_planes)
FOUND_LINES = Layer("LINES", WkbType.LineStringZ, LINE_FIELDS, style_lines)
CORNERS = Layer("CORNERS", WkbType.PointZ, CORNER_FIELDS, style_corners)
MODEL_LINES = Layer("ROOF_LINES", WkbType.LineString, ROOF_LINE_FIELDS, style_lines)
MODEL_FOOTPRINTS = Layer("OUTLINES", WkbType.MultiPolygon, MODEL_FOOTPRINT_FIELDS, style_footprints)
MODEL, MODEL_LAYER = "MODEL", "MODEL_LAYER"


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
            "out the planes that add too little.\n"
            "Given a city model, it also writes that model's lines and footprints, and needs no "
            "cloud. <i>Reconstruct buildings</i> takes both, so your edits outlive a new survey."
        )

    def initAlgorithm(self, configuration: Parameters | None = None) -> None:
        self.add_sources(optional=True)
        add_settings(self, PlaneSettings)
        sinks = (
            (OUTPUT, tr("Roof planes"), POLYGONS, tr("The area that each plane's points cover.")),
            (
                FOUND_LINES,
                tr("Lines between the planes"),
                LINES,
                tr("The ridges, hips, valleys and steps."),
            ),
            (
                CORNERS,
                tr("Inner corners"),
                POINTS,
                tr("The points where three or more planes meet."),
            ),
        )
        for layer, title, kind, text in sinks:
            self.add_sink(layer.parameter, title, kind, text)
        add_model(self, MODEL, MODEL_LAYER)
        self.add_sink(
            MODEL_LINES.parameter,
            tr("Lines of the model"),
            LINES,
            tr(
                "The borders between its roof faces, as Reconstruct buildings takes them. Without "
                "a city model, those of the buildings that it would make of the cloud."
            ),
            by_default=False,
        )
        self.add_sink(
            MODEL_FOOTPRINTS.parameter,
            tr("Footprints of the model"),
            POLYGONS,
            tr("With the id and the floor of each building, to go with its lines."),
            by_default=False,
        )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._layer = self.source(MODEL_LAYER, parameters, context)
        self._file = self.parameterAsFile(parameters, MODEL, context)
        self._model_files = [self._file, *source_file(parameters.get(MODEL_LAYER), context)]
        return super().prepareAlgorithm(parameters, context, feedback)

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        settings = read_settings(self, PlaneSettings, parameters, context)
        outputs = Outputs(self, parameters, context)
        outputs.protect([*self.input_files, *filter(None, self._model_files)])
        inputs = self.read_sources(parameters, context, feedback)[0]
        wants_model = any(parameters.get(k.parameter) for k in (MODEL_LINES, MODEL_FOOTPRINTS))
        model = self._model(inputs, settings, feedback) if wants_model else None
        if not inputs.clouds and not model:
            raise RoofsmithError(
                tr("Choose a point cloud; or a city model, and its lines as an output.")
            )
        tables: list[tuple[Layer, CRS | None, Iterable[Row]]] = []
        if inputs.clouds:
            found = roof_planes(inputs, settings, feedback)
            rows = {OUTPUT: found.planes, FOUND_LINES: found.lines, CORNERS: found.corners}
            tables += [(layer, found.crs, own) for layer, own in rows.items()]
        if model:
            tables.append((MODEL_LINES, model.crs, line_rows(model, feedback)))
            tables.append((MODEL_FOOTPRINTS, model.crs, footprint_rows(model)))
        with Staging() as staging:
            for table in tables:
                outputs.write(*table, staging, feedback)
        written = {layer.parameter for layer, *_ in tables}
        return {name: each for name, each in outputs.results.items() if name in written}

    def _model(
        self, inputs: Inputs, settings: PlaneSettings, feedback: QgsProcessingFeedback
    ) -> CityModel | None:
        if self._file:
            return model_of(read_document(Path(self._file), feedback), feedback)
        if self._layer is not None:
            layer = as_footprints(self._layer, each_feature(self._layer, feedback), True, shelved)
            return model_of(document_of(layer, None, feedback), feedback)
        chosen = ReconstructSettings(**vars(settings), lod=(LOD22,))
        return reconstruct(inputs, chosen, feedback) if inputs.clouds else None

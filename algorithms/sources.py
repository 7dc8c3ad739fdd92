"""The inputs of the algorithms that work building by building."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterRasterLayer,
    QgsRasterLayer,
)

from ..core.cloud.floor import Terrain
from ..core.crs import CRS
from ..core.geometry.arrays import Floats
from ..core.jobs.gathering import Inputs
from ..i18n import tr
from ..qgis_data import from_qgis
from ..qgis_versions import POLYGONS
from .base import Algorithm, Parameters, user_errors
from .clouds import add_clouds, read_clouds
from .features import as_footprints, read_features, source_file

FOOTPRINTS, ID_FIELD, GROUND_FIELD, DTM = "FOOTPRINTS", "ID_FIELD", "GROUND_FIELD", "DTM"
HEIGHT_FIELD, STOREYS_FIELD = "HEIGHT_FIELD", "STOREYS_FIELD"


class BuildingAlgorithm(Algorithm):
    def add_sources(self, optional: bool = False) -> None:
        add_clouds(self, optional=optional)
        self.add(
            QgsProcessingParameterFeatureSource(
                FOOTPRINTS, tr("Footprints"), [POLYGONS], optional=True
            ),
            tr(
                "One polygon or multipolygon for each building, in any CRS. Without them, the "
                "outlines are found in the cloud."
            ),
        )
        self.add(
            QgsProcessingParameterField(ID_FIELD, tr("Id field"), None, FOOTPRINTS, optional=True),
            tr("The field that names each building. Without it, the feature ids are used."),
        )

    def add_floor_sources(self) -> None:
        self.add(
            QgsProcessingParameterField(
                GROUND_FIELD, tr("Ground height field"), None, FOOTPRINTS, optional=True
            ),
            tr(
                "The elevation of each floor, in the cloud's unit of height. Where it is empty, "
                "the DTM or the ground points are used."
            ),
            advanced=True,
        )
        self.add(
            QgsProcessingParameterRasterLayer(DTM, tr("Terrain model (DTM)"), optional=True),
            tr(
                "Gives the floors, in the cloud's unit of height. Where it has no data, the ground "
                "points are used."
            ),
            advanced=True,
        )

    def add_height_fields(self) -> None:
        fields = (
            (
                HEIGHT_FIELD,
                tr("Height field"),
                tr(
                    "A footprint without points becomes a LoD1 block of this height above its "
                    "floor, in the CRS's unit of height. With it, the point cloud may be left out."
                ),
            ),
            (
                STOREYS_FIELD,
                tr("Storeys field"),
                tr("The same from the number of storeys, where there is no height."),
            ),
        )
        for name, title, text in fields:
            self.add(
                QgsProcessingParameterField(name, title, None, FOOTPRINTS, optional=True), text
            )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Layers may be touched only here, on the main thread."""
        with user_errors():
            self._clouds, self._crs = read_clouds(self, parameters, context)
            self._dtm = None
            if self.parameterDefinition(DTM) and parameters.get(DTM):
                self._dtm = terrain_of(self.parameterAsRasterLayer(parameters, DTM, context))
        self._source = self.source(FOOTPRINTS, parameters, context)
        self.input_files = [*self._clouds, *source_file(parameters.get(FOOTPRINTS), context)]
        return True

    def read_sources(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> tuple[Inputs, QgsFields, list[QgsFeature]]:
        """What the engine takes, and the footprints' fields and features as QGIS has them."""
        if self._source is None:
            return Inputs(self._clouds, None, self._crs, dtm=self._dtm), QgsFields(), []
        features = read_features(self._source, feedback)
        id_field, ground_field = (
            self.parameterAsString(parameters, name, context) or None
            for name in (ID_FIELD, GROUND_FIELD)
        )
        footprints = as_footprints(self._source, features)
        inputs = Inputs(self._clouds, footprints, self._crs, id_field, ground_field, self._dtm)
        return inputs, self._source.fields(), features


def terrain_of(layer: QgsRasterLayer) -> tuple[Terrain, CRS | None]:
    provider = layer.dataProvider().clone()

    def heights(xy: Floats) -> Floats:
        return np.array([provider.sample(QgsPointXY(x, y), 1)[0] for x, y in xy.tolist()])

    return heights, from_qgis(layer.crs())

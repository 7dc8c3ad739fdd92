"""The base of the algorithms that hold a model against a DSM, a cloud and an image."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsRasterLayer,
    QgsRasterProjector,
    QgsRectangle,
)

from ..core.crs import CRS
from ..core.faults.describing import BuildingFeatures, describe_on_workers
from ..core.faults.evidence import Sources, Window
from ..core.faults.judging import LABEL
from ..core.geometry.arrays import Floats
from ..core.model import CityModel
from ..core.settings import WorkerSettings
from ..i18n import tr
from ..qgis_data import to_qgis
from ..ui.cloud_source import CloudSource
from .base import Parameters, user_errors
from .city_models import CityModelAlgorithm
from .clouds import CLOUD, add_clouds
from .settings import add_settings, read_settings

DSM, IMAGE, LABEL_FIELD = "DSM", "IMAGE", "LABEL_FIELD"


class EvidenceAlgorithm(CityModelAlgorithm):
    def add_evidence(self) -> None:
        self.add_model()
        add_clouds(self, CLOUD, optional=True)
        self.add(
            QgsProcessingParameterRasterLayer(DSM, tr("Surface model (DSM)"), optional=True),
            tr(
                "In any CRS and resolution, with heights as the model has them. It is used "
                "instead of the cloud."
            ),
        )
        self.add(
            QgsProcessingParameterRasterLayer(IMAGE, tr("Orthophoto"), optional=True),
            tr("In any CRS and resolution."),
        )
        add_settings(self, WorkerSettings)

    def add_labels(self) -> None:
        self.add(
            QgsProcessingParameterString(LABEL_FIELD, tr("Field of the labels"), LABEL.name),
            tr(
                "It holds valid, unqualifiable, or errors such as BIB FUS. Buildings without a "
                "label are skipped."
            ),
        )

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        layers = {
            name: self.parameterAsRasterLayer(parameters, name, context) for name in (DSM, IMAGE)
        }
        self._rasters = {
            name: RasterLayer(layer, context.transformContext()).window
            for name, layer in layers.items()
            if layer is not None
        }
        self._dsm = CloudSource.given([] if layers[DSM] is None else [layers[DSM].source()], None)
        with user_errors():
            self.workers = read_settings(self, WorkerSettings, parameters, context)
        return super().prepareAlgorithm(parameters, context, feedback)

    def sources(self) -> Sources:
        return Sources(*self._clouds, self._rasters.get(DSM), self._rasters.get(IMAGE))

    def describe(
        self, model: CityModel, feedback: QgsProcessingFeedback, until: float = 90
    ) -> BuildingFeatures:
        return describe_on_workers(
            model, self.sources(), self.workers, feedback, (10, until), with_pictures=False
        )


class RasterLayer:
    def __init__(self, layer: QgsRasterLayer, transforms: QgsCoordinateTransformContext) -> None:
        self._provider, self._crs = layer.dataProvider().clone(), layer.crs()
        self._transforms = transforms

    def window(self, crs: CRS | None, bands: int) -> Window:
        """The mean of the first bands, seen in this CRS."""
        projector = QgsRasterProjector()
        projector.setInput(self._provider)
        projector.setCrs(self._crs, to_qgis(crs), self._transforms)

        def band(number: int, box: Floats, columns: int, rows: int) -> Floats:
            block = projector.block(number, QgsRectangle(*box.tolist()), columns, rows)
            if not block.isValid() or block.isEmpty():
                return np.full((rows, columns), np.nan)
            if block.dataType() in (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied):
                return (
                    np.frombuffer(bytes(block.data()), np.uint8)
                    .reshape(rows, columns, 4)[:, :, :3]
                    .mean(axis=2)
                )
            block.convert(Qgis.DataType.Float64)
            values = np.frombuffer(bytes(block.data())).reshape(rows, columns).copy()
            if block.hasNoDataValue():
                values[np.isclose(values, block.noDataValue())] = np.nan
            elif block.hasNoData():  # beyond the edge of a raster that names no such value
                values.ravel()[[block.isNoData(at) for at in range(values.size)]] = np.nan
            return values

        numbers = range(1, min(bands, self._provider.bandCount()) + 1)
        return lambda box, columns, rows: np.mean(
            [band(k, box, columns, rows) for k in numbers], axis=0
        )

"""Simulates the demo town and reconstructs it in the background, then shows it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsTask,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QAction

from ..core.synthetic.demo import write_demo_town
from ..core.system import new_folder
from ..i18n import tr
from .background_action import BackgroundAction


class DemoTown(BackgroundAction):
    def __init__(self, iface: Any, action: QAction) -> None:
        super().__init__(iface, action, self._simulate)

    def _simulate(self) -> None:
        self._folder = new_folder(Path(QgsProcessingUtils.tempFolder()), "town-")
        task = QgsTask.fromFunction(
            tr("Simulating the demo town"),
            lambda _: write_demo_town(self._folder),
            on_finished=self._reconstruct,
        )
        self._start(task)

    def _reconstruct(self, error: Exception | None, files: tuple[Path, ...] = ()) -> None:
        if not self._goes_on(error is None, str(error)):
            return
        self._parameters = {
            "INPUT": str(files[0]),
            "FOOTPRINTS": str(files[1]),
            "OUTPUT": str(self._folder / "buildings.gpkg"),
            "SURFACES": str(self._folder / "surfaces.gpkg"),
        }
        algorithm = QgsApplication.processingRegistry().algorithmById("roofsmith:reconstruct")
        context, self._feedback = QgsProcessingContext(), QgsProcessingFeedback()
        task = QgsProcessingAlgRunnerTask(algorithm, self._parameters, context, self._feedback)
        task.borrowed = context, self._feedback  # it uses them even after an unload
        task.executed.connect(self._show)
        self._start(task)

    def _show(self, succeeded: bool) -> None:
        if not self._goes_on(succeeded, self._feedback.textLog()):
            return
        self._end()
        layers = _add_layers(self._parameters)
        canvas = self._iface.mapCanvas()
        if not canvas.mapSettings().destinationCrs().isValid():
            QgsProject.instance().setCrs(layers[0].crs())
        extent = canvas.mapSettings().layerExtentToOutputExtent(layers[0], layers[0].extent())
        extent.scale(1.1)
        canvas.setExtent(extent)
        canvas.refresh()
        text = tr("Temporary point cloud: {}")
        self._tell(text.format(self._parameters["INPUT"]), Qgis.MessageLevel.Success)

    def _goes_on(self, succeeded: bool, reason: str) -> bool:
        """A step that failed is reported, and one that was cancelled is not."""
        if self._task is None:
            return False
        is_cancelled = self._task.isCanceled()
        if not succeeded and not is_cancelled:
            self._tell(reason, Qgis.MessageLevel.Critical)
        if not succeeded or is_cancelled:
            self._end()
        return self._task is not None

    def _tell(self, text: str, level: Qgis.MessageLevel) -> None:
        self._iface.messageBar().pushMessage(tr("Demo town"), text, level, 0)


def _add_layers(files: dict[str, str]) -> list[QgsVectorLayer]:
    """In a group of their own, each above the one before."""
    names = {"FOOTPRINTS": tr("Footprints"), "OUTPUT": tr("Buildings"), "SURFACES": tr("Surfaces")}
    project = QgsProject.instance()
    group = project.layerTreeRoot().insertGroup(0, tr("Demo town"))
    layers = [QgsVectorLayer(files[key], name) for key, name in names.items()]
    for layer in project.addMapLayers(layers, False):
        group.insertLayer(0, layer)
    return layers

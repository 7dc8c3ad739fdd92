"""Show in 3D: one click makes a terrain in the background, and then opens the view."""

from __future__ import annotations

import html
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateTransform,
    QgsProject,
    QgsRectangle,
    QgsTask,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ...i18n import tr, tr_message
from ..background_action import BackgroundAction
from ..cloud_source import CloudSource
from . import layers, view
from .terrain import Terrain, TerrainMaker, add_terrain

PLAN = [0, 1, 3, 4]  # of a box in 3D
AROUND = 0.1  # of the extent of the buildings, which the map shows on each side


class _Progress:
    """A task as the engine's feedback. What it says of the cloud was said by the run."""

    def __init__(self, task: QgsTask) -> None:
        self.setProgress, self.isCanceled = task.setProgress, task.isCanceled

    def pushInfo(self, message: str) -> None:
        pass

    def pushWarning(self, message: str) -> None:
        pass


class ShowIn3D(BackgroundAction):
    def __init__(self, iface: Any, action: QAction) -> None:
        super().__init__(iface, action, self._begin)
        action.setIcon(QIcon(str(Path(__file__).with_name("icon.svg"))))

    def _begin(self) -> None:
        if (layer := layers.buildings_meant(self._iface.activeLayer())) is None:
            text = tr("There is no layer of 3D buildings. Run Reconstruct buildings first.")
            self._tell([text], Qgis.MessageLevel.Warning)
            return
        is_own = view.has_own_terrain(QgsProject.instance())
        cloud = None if is_own else CloudSource.of(layer)
        maker = TerrainMaker(layer, cloud, layer.selectedFeatureIds())
        from_zero = not (is_own or view.can_open(self._iface))
        task = QgsTask.fromFunction(
            tr("Making the terrain"),
            lambda task: maker.make(_Progress(task), from_zero),
            on_finished=partial(self._finish, layer.id()),
        )
        self._start(task)

    def _finish(self, name: str, error: Exception | None, terrain: Terrain | None = None) -> None:
        if self._task is None:
            return
        is_cancelled = self._task.isCanceled()
        self._end()
        layer = QgsProject.instance().mapLayer(name)
        if is_cancelled or layer is None:
            return
        if terrain is None:
            self._tell([tr_message(str(error))], Qgis.MessageLevel.Critical)
        elif notes := [*self._arrange(layer, terrain), *self._open(layer, terrain)]:
            self._tell(notes, Qgis.MessageLevel.Info)

    def _arrange(self, layer: QgsVectorLayer, terrain: Terrain) -> Iterator[str]:
        """Sets up the layers and the project, and gives what the user should know of that."""
        project, shown = QgsProject.instance(), layers.best_for_3d(layer)
        layers.dress(shown, terrain.lowered)
        if hidden := layers.show_alone(shown):
            names = ", ".join(each.name() for each in hidden)
            yield tr("Unticked: {}.").format(names)
        if layer.crs().isValid() and (project.crs().isGeographic() or not project.crs().isValid()):
            project.setCrs(layer.crs())
            yield tr("The project now has the CRS of the buildings, as 3D needs.")
        if view.has_own_terrain(project):
            return
        if not terrain.is_from_cloud:
            yield tr_message(terrain.trouble) or tr("No point cloud shows the ground.")
            yield tr("The terrain is guessed from the floors.")
        if terrain.lowered:
            text = tr("This QGIS looks at a height of 0, so all is drawn {:g} lower.")
            yield text.format(terrain.lowered)
        if not view.set_terrain(project, raster := add_terrain(terrain, layer)):
            text = tr("For relief, pick the DEM {} under Configure › Terrain, then Zoom Full.")
            yield text.format(f"“{raster.name()}”")

    def _open(self, layer: QgsVectorLayer, terrain: Terrain) -> Iterator[str]:
        project, canvas, box = QgsProject.instance(), self._iface.mapCanvas(), terrain.box.copy()
        move = QgsCoordinateTransform(layer.crs(), project.crs(), project).transformBoundingBox
        seen = move(QgsRectangle(*box[PLAN].tolist()))
        box[PLAN] = seen.xMinimum(), seen.yMinimum(), seen.xMaximum(), seen.yMaximum()
        self._iface.layerTreeCanvasBridge().setCanvasLayers()  # which would come too late
        canvas.setExtent(seen.buffered(AROUND * max(seen.width(), seen.height())))
        canvas.refresh()
        if view.can_open(self._iface):
            is_open = view.open_view(self._iface, move(QgsRectangle(*terrain.extent.tolist())), box)
        else:
            is_open = view.open_by_menu(self._iface)
        if not is_open:
            yield tr("No 3D view could be opened. This QGIS may have been built without 3D.")

    def _tell(self, sentences: list[str], level: Qgis.MessageLevel) -> None:
        text = html.escape(" ".join(sentences))
        self._iface.messageBar().pushMessage(tr("Show in 3D"), text, level, 0)

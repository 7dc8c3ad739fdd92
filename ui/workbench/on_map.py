"""The current building on the map: its marks, and the tool that edits it there."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCsException, QgsFeatureRequest, QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.editing.gestures import Tool
from ...core.geometry.arrays import Floats
from ...qgis_data import to_geometry, to_shapely
from ...qgis_versions import LINE, POINT, POLYGON
from .painting import HELD, PLACE
from .pointer import REACH, Pointer

CURRENT = "#00b8d4"
AROUND = 2.5  # times its size, that the map shows around a building


class MapMarks:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.building = self._band(POLYGON, CURRENT, 3)
        self.places = self._band(POLYGON, PLACE, 2)
        self.places.setFillColor(QColor(255, 214, 10, 110))
        self.lines = self._band(LINE, CURRENT, 1)
        self.held = self._band(LINE, HELD, 2)
        self.points = self._band(POINT, HELD, 2)
        self._bands = [self.building, self.places, self.lines, self.held, self.points]

    def _band(self, kind: Any, colour: str, width: int) -> QgsRubberBand:
        band = QgsRubberBand(self._canvas, kind)
        band.setStrokeColor(QColor(colour))
        band.setFillColor(QColor(0, 0, 0, 0))
        band.setWidth(width)
        return band

    def clear(self) -> None:
        for band in self._bands:
            band.reset(POLYGON)

    def remove(self) -> None:
        for band in self._bands:
            if not sip.isdeleted(self._canvas) and not sip.isdeleted(band):
                self._canvas.scene().removeItem(band)
        self._bands = []

    def mark(
        self, layer: QgsVectorLayer, outline: shapely.Geometry, places: list[shapely.Geometry]
    ) -> None:
        self.clear()
        self.building.setToGeometry(to_geometry(outline), layer)
        parts = shapely.get_parts([None, *places])
        self.places.setToGeometry(to_geometry(shapely.multipolygons(parts)), layer)

    def mark_lines(self, layer: QgsVectorLayer, segments: Floats) -> None:
        self.lines.setToGeometry(_lines(segments), layer)

    def preview(self, layer: QgsVectorLayer, segments: Floats, points: Floats) -> None:
        self.held.setToGeometry(_lines(segments), layer)
        self.points.setToGeometry(
            to_geometry(shapely.multipoints(points) if len(points) else None), layer
        )

    def zoom_to(self, layer: QgsVectorLayer, box: QgsRectangle) -> None:
        extent = self._canvas.mapSettings().layerExtentToOutputExtent(layer, box)
        extent.scale(AROUND)
        self._canvas.setExtent(extent)
        self._canvas.refresh()


def _lines(segments: Floats) -> QgsGeometry:
    return to_geometry(shapely.multilinestrings(segments) if len(segments) else None)


class MapTool(QgsMapTool):
    """It does what the plan does. A click on another building makes that the current one."""

    picked = pyqtSignal(int)
    used = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, pointer: Pointer) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.layer: QgsVectorLayer | None = None
        self._pointer = pointer

    def _place(self, event: Any) -> tuple[Floats, float] | None:
        """In the layer's CRS, with the pointer's reach there."""
        if self.layer is None:
            return None
        pixels = event.pos(), event.pos() + QPoint(round(REACH), 0)
        try:
            here, there = (self.toLayerCoordinates(self.layer, each) for each in pixels)
        except QgsCsException:
            return None
        return np.array([here.x(), here.y()]), here.distance(there)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._pointer.finish()
        elif event.button() == Qt.MouseButton.LeftButton and (place := self._place(event)):
            is_moving = self._pointer.gestures.tool == Tool.MOVE
            self._pointer.press(*place, event.modifiers())
            if is_moving and not self._pointer.gestures.grip:
                self._pick(*place[0])

    def canvasDoubleClickEvent(self, event: Any) -> None:
        if self._pointer.gestures.clicked:
            self.canvasPressEvent(event)

    def canvasMoveEvent(self, event: Any) -> None:
        if place := self._place(event):
            self._pointer.move(*place)

    def canvasReleaseEvent(self, event: Any) -> None:
        self._pointer.release()
        self.used.emit()

    def _pick(self, x: float, y: float) -> None:
        request = QgsFeatureRequest(QgsRectangle(x, y, x, y).buffered(1e-3))
        for feature in self.layer.getFeatures(request) if self.layer is not None else ():
            if shapely.intersects_xy(shapely.get_parts(to_shapely(feature.geometry())), x, y).any():
                self.picked.emit(feature.id())
                return

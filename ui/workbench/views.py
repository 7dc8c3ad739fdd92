"""The view that turns, and what the plan shares with it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QWidget

from ...core.editing.picture import PAPER, Camera, Dots, picture
from ...core.editing.scene import Scene
from ...core.geometry.arrays import Floats
from ...i18n import tr
from .painting import (
    INK,
    draw_picture,
    draw_scale,
    draw_segments,
    pixel_of,
    zoom_of,
)

SCALES = (0.2, 400.0)  # pixels per metre
TILT = 55.0  # degrees


class PictureView(QWidget):
    """Its picture is kept until the scene, the camera or the size changes."""

    clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(110, 110)
        self.scene: Scene | None = None
        self._camera: Camera | None = None  # one that the user chose
        self._framed: Camera | None = None
        self._kept: QPixmap | None = None

    @property
    def pixels(self) -> tuple[int, int]:
        return self.width(), self.height()

    @property
    def camera(self) -> Camera:
        if self._framed is None or self._framed.size != self.pixels:
            blank = Camera(np.zeros(3), 1, self.pixels)
            self._framed = self.framed(self.scene) if self.scene else blank
        if self._camera and self._camera.size != self.pixels:
            self._camera = replace(self._camera, size=self.pixels)
        return self._camera or self._framed

    def framed(self, scene: Scene) -> Camera:
        raise NotImplementedError

    def show_scene(self, scene: Scene | None, is_same: bool) -> None:
        """On the same building, a view that the user chose stays."""
        camera = self._camera if is_same else None
        if camera and scene:
            camera = replace(camera, centre=camera.centre + self.shift_to(scene))
        self.scene, self._framed = scene, None
        self.look(camera)

    def shift_to(self, scene: Scene) -> Floats:
        """What must be added to local places, since a frame moves with its outline."""
        return scene.subject.frame.to_local((self.scene or scene).subject.frame.origin)

    def look(self, camera: Camera | None) -> None:
        self._camera, self._kept = camera, None
        self.update()

    def redraw(self) -> None:
        self.look(self._camera)

    def frame(self) -> None:
        self.look(None)

    def zoomed(self, factor: float) -> float:
        return float(np.clip(self.camera.scale * factor, *SCALES))

    def dots_of(self, scene: Scene) -> Dots:
        return scene.dots

    def draw_under(self, painter: QPainter, scene: Scene) -> None:
        """What is kept with the picture."""

    def draw_over(self, painter: QPainter, scene: Scene) -> None:
        """What changes with the pointer."""

    def resizeEvent(self, event: Any) -> None:
        self.redraw()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        if not self.scene:
            painter.fillRect(self.rect(), QColor(*PAPER))
            return
        if self._kept is None:
            self._kept = QPixmap(self.size() * self.devicePixelRatioF())
            self._kept.setDevicePixelRatio(self.devicePixelRatioF())
            under = QPainter(self._kept)
            draw_picture(
                under, picture(self.scene.subject.faces, self.dots_of(self.scene), self.camera)
            )
            self.draw_under(under, self.scene)
            draw_scale(under, self.camera.scale, self)
            under.end()
        painter.drawPixmap(0, 0, self._kept)
        self.draw_over(painter, self.scene)


class TurningView(PictureView):
    def __init__(self) -> None:
        super().__init__()
        self.setToolTip(tr("Drag to turn it, and scroll to zoom."))
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self._angles, self._last = (0.0, TILT), np.zeros(2)

    def show_scene(self, scene: Scene | None, is_same: bool) -> None:
        if scene and not is_same:
            self._angles = scene.azimuth, TILT
        super().show_scene(scene, is_same)

    def framed(self, scene: Scene) -> Camera:
        return Camera.framing(scene.extent, self.pixels, *self._angles, 8)

    def draw_under(self, painter: QPainter, scene: Scene) -> None:
        north = self.camera.axes[1, :2] * [1, -1]
        centre = np.array([20.0, 20.0])
        draw_segments(painter, np.array([[centre - 8 * north, centre + 6 * north]]), INK, 1.5)
        painter.drawText(QPointF(*(centre + 13 * north + [-4, 4])), tr("N"))

    def mousePressEvent(self, event: Any) -> None:
        self._last = pixel_of(event)
        self.clicked.emit()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.frame()

    def mouseMoveEvent(self, event: Any) -> None:
        (across, down), self._last = pixel_of(event) - self._last, pixel_of(event)
        camera = self.camera
        self._angles = camera.azimuth + 0.8 * across, float(np.clip(camera.tilt - down / 2, 0, 90))
        self._framed = None
        self.look(replace(camera, azimuth=self._angles[0], tilt=self._angles[1]))

    def wheelEvent(self, event: Any) -> None:
        self.look(replace(self.camera, scale=self.zoomed(zoom_of(event))))
        event.accept()

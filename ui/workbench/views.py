"""The view that turns and the section, and what the plan shares with them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QWidget

from ...core.editing.picture import PAPER, Camera, dot_size, picture, splat
from ...core.editing.scene import Scene, Section, round_length
from ...core.geometry.arrays import Floats
from ...i18n import tr
from .painting import (
    FAINT,
    INK,
    SECTION,
    draw_knobs,
    draw_picture,
    draw_scale,
    draw_segments,
    draw_text,
    image_of,
    pixel_of,
    zoom_of,
)

SCALES = (0.2, 400.0)  # pixels per metre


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

    def frame(self) -> None:
        self.look(None)

    def zoomed(self, factor: float) -> float:
        return float(np.clip(self.camera.scale * factor, *SCALES))

    def draw_under(self, painter: QPainter, scene: Scene) -> None:
        """What is kept with the picture."""

    def draw_over(self, painter: QPainter, scene: Scene) -> None:
        """What changes with the pointer."""

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        if not self.scene:
            painter.fillRect(self.rect(), QColor(*PAPER))
            return
        if self._kept is None or self._kept.size() != self.size():
            self._kept = QPixmap(self.size())
            under = QPainter(self._kept)
            draw_picture(under, picture(self.scene.subject.faces, self.scene.dots, self.camera))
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
        self._angles, self._last = (25.0, 55.0), np.zeros(2)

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


class SectionView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(110, 110)
        self.setToolTip(
            tr("The points beside the dashed line in the plan, and the model along it.")
        )
        self.scene: Scene | None = None
        self.section: Section | None = None

    def show_scene(self, scene: Scene | None) -> None:
        self.scene = scene
        self.update()

    def show_section(self, section: Section) -> None:
        self.section = section
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, scene, section = QPainter(self), self.scene, self.section
        if not (scene and section):
            painter.fillRect(self.rect(), QColor(*PAPER))
            return
        size, extent = np.array([self.width(), self.height()]), section.seen(scene.extent)
        low, high = extent.min(axis=0), extent.max(axis=0)
        scale = float(((size - [44, 30]) / np.maximum(high - low, 1)).min())

        def pixels_of(seen: Floats) -> Floats:
            return (seen - (low + high) / 2) * [scale, -scale] + size / 2 + [10, -4]

        pixels, dots = np.full((size[1], size[0], 3), PAPER, np.uint8), scene.dots
        is_near = np.abs(section.offsets(dots.xyz)) < scene.band
        places = pixels_of(section.seen(dots.xyz[is_near]))
        splat(pixels, places, dots.colours[is_near], max(dot_size(dots.spacing * scale), 3))
        painter.drawImage(0, 0, image_of(pixels))
        if faces := scene.subject.faces:
            draw_segments(painter, pixels_of(section.through(faces)), INK, 1.2)
        unit = scene.subject.frame.units.height  # elevations are as the layer has them
        step = round_length(2.5 * painter.fontMetrics().height() / scale / unit * 1.6)
        for level in np.arange(np.ceil(low[1] / unit / step), high[1] / unit / step + 0.5) * step:
            y = pixels_of(np.array([0, level * unit]))[1]
            draw_segments(painter, np.array([[0, y, 6, y]]), FAINT, 1)
            draw_text(painter, 8, y + 4, f"{level + 0:g}", FAINT)
        draw_scale(painter, scale, self)
        draw_knobs(painter, np.array([[size[0] - 8.0, 8]]), SECTION, 4.5)

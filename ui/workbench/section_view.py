"""The points beside a vertical cut, and the model along it."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtWidgets import QWidget

from ...core.editing.picture import PAPER, dot_size, splat
from ...core.editing.scene import Scene, Section, round_length
from ...core.geometry.arrays import Floats
from ...i18n import tr
from .painting import (
    FAINT,
    INK,
    SECTION,
    draw_knobs,
    draw_scale,
    draw_segments,
    draw_text,
    image_of,
    pixel_of,
    zoom_of,
)

MOST_ZOOM = 30.0


class SectionView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(110, 100)
        self.setToolTip(tr("Along the dashed line in the plan. Scroll to zoom, and drag to pan."))
        self.scene: Scene | None = None
        self.section: Section | None = None
        self._zoom, self._shift, self._last = 1.0, np.zeros(2), np.zeros(2)  # in pixels

    def show_scene(self, scene: Scene | None, is_same: bool) -> None:
        self.scene = scene
        if not is_same:
            self._zoom, self._shift = 1.0, np.zeros(2)
        self.update()

    def show_section(self, section: Section) -> None:
        self.section = section
        self.update()

    def mousePressEvent(self, event: Any) -> None:
        self._last = pixel_of(event)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.show_scene(self.scene, False)

    def mouseMoveEvent(self, event: Any) -> None:
        self._shift, self._last = self._shift + pixel_of(event) - self._last, pixel_of(event)
        self.update()

    def wheelEvent(self, event: Any) -> None:
        """Zooms about the pointer."""
        zoom = float(np.clip(self._zoom * zoom_of(event), 1, MOST_ZOOM))
        place = event.position()
        place = np.array([place.x() - self.width() / 2, place.y() - self.height() / 2])
        self._shift = (place + (self._shift - place) * zoom / self._zoom) * (zoom > 1)
        self._zoom = zoom
        self.update()
        event.accept()

    def paintEvent(self, event: Any) -> None:
        painter, scene, section = QPainter(self), self.scene, self.section
        if not (scene and section):
            painter.fillRect(self.rect(), QColor(*PAPER))
            return
        faces, size = scene.subject.faces, np.array([self.width(), self.height()])
        cut, whole = section.through(faces) if faces else np.zeros((0, 2, 2)), scene.extent
        low, high = section.seen(whole).min(axis=0), section.seen(whole).max(axis=0)
        if len(cut):
            low[0], high[0] = cut[..., 0].min() - 1, cut[..., 0].max() + 1
        scale = self._zoom * float(((size - [30, 30]) / np.maximum(high - low, 1)).min())
        origin = size / 2 + [10, -4] + self._shift - (low + high) / 2 * [scale, -scale]
        pixels, dots = np.full((size[1], size[0], 3), PAPER, np.uint8), scene.dots
        is_near = np.abs(section.offsets(dots.xyz)) < scene.band
        places = section.seen(dots.xyz[is_near]) * [scale, -scale] + origin
        splat(pixels, places, dots.colours[is_near], max(dot_size(dots.spacing * scale), 3))
        painter.drawImage(0, 0, image_of(pixels))
        draw_segments(painter, cut * [scale, -scale] + origin, INK, 1.2)
        self._draw_elevations(painter, origin, scale * scene.subject.frame.units.height)
        draw_scale(painter, scale, self)
        draw_knobs(painter, np.array([[size[0] - 8.0, 8]]), SECTION, 4.5)

    def _draw_elevations(self, painter: QPainter, origin: Floats, scale: float) -> None:
        """As the layer has them. `scale` is in pixels for each of its units of height."""
        step = round_length(4 * painter.fontMetrics().height() / scale)
        first, last = (origin[1] - np.array([self.height() - 8, 8])) / scale / step
        for level in np.arange(np.ceil(first), last) * step:
            y = origin[1] - level * scale
            draw_segments(painter, np.array([[0, y, 5, y]]), FAINT, 1)
            draw_text(painter, 7, y + 4, f"{round(level, 3) + 0:g}", FAINT)

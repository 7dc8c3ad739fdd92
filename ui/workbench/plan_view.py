"""The building from above, where the user edits it and drags the section."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QPainter

from ...core.editing.gestures import Tool
from ...core.editing.picture import Camera, Dots
from ...core.editing.scene import Scene, Section
from ...core.geometry.arrays import Floats, lengths
from .painting import FAINT, HELD, INK, PLACE, SECTION, draw_knobs, draw_segments, pixel_of, zoom_of
from .pointer import REACH, Pointer
from .views import PictureView

MARGIN = 20  # pixels around the building


class PlanView(PictureView):
    section_moved = pyqtSignal(object)

    def __init__(self, pointer: Pointer) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setMinimumSize(160, 170)
        self.section: Section | None = None
        self.shows_slopes = False
        self._pointer, self._dragged, self._last = pointer, "", np.zeros(2)
        pointer.changed.connect(self.update)

    def show_scene(self, scene: Scene | None, is_same: bool) -> None:
        if scene and self.section and is_same:
            place = self.section.place + self.shift_to(scene)[:2]
            self._move_section(Section(place, self.section.way))
        elif scene:
            self._move_section(scene.section)
        super().show_scene(scene, is_same)

    def framed(self, scene: Scene) -> Camera:
        return Camera.framing(scene.extent, self.pixels, 0, 0, MARGIN)

    def dots_of(self, scene: Scene) -> Dots:
        return scene.sloped if self.shows_slopes else scene.dots

    def pixels_of(self, xy: Floats) -> Floats:
        """Of places in the layer's CRS."""
        return self._project(self.scene.subject.frame.to_local(xy)) if self.scene else xy

    def _project(self, xy: Floats) -> Floats:
        xyz = np.concatenate([xy, np.zeros((*xy.shape[:-1], 1))], axis=-1)
        return self.camera.project(xyz)[..., :2]

    def draw_under(self, painter: QPainter, scene: Scene) -> None:
        draw_segments(painter, self.pixels_of(scene.handles.beside), FAINT, 1.2)
        draw_segments(painter, self.pixels_of(scene.handles.walls), INK, 1.2)
        draw_segments(painter, self._project(scene.left_out), HELD, 1, True)
        draw_segments(painter, self._project(scene.places), PLACE, 2)
        marks = [(mark.x, mark.y) for mark in scene.subject.record.drawing.marks]
        draw_knobs(painter, self.pixels_of(np.reshape(marks, (-1, 2))), INK, 2.5)

    def draw_over(self, painter: QPainter, scene: Scene) -> None:
        ends = self._section_ends()
        draw_segments(painter, ends[None], SECTION, 1.3, True)
        draw_knobs(painter, ends, SECTION, 4.5)
        painter.setBrush(painter.pen().color())
        painter.drawEllipse(*np.rint(ends[0] - 3).astype(int).tolist(), 6, 6)  # its left end
        segments, points = self._pointer.gestures.preview()
        draw_segments(painter, self.pixels_of(segments), HELD, 2)
        draw_knobs(painter, self.pixels_of(points), HELD, 3)

    def _section_ends(self) -> Floats:
        """Where the section's line all but leaves the view."""
        section = self.section or Section(np.zeros(2), np.array([1.0, 0]))
        size = np.array(self.pixels, float)
        middle, way = np.clip(self._project(section.place), 10, size - 10), section.way * [1, -1]
        steps = (np.array([[8, 8], size - 8]) - middle) / np.where(np.abs(way) < 1e-9, 1e-9, way)
        return middle + np.outer([steps.min(axis=0).max(), steps.max(axis=0).min()], way)

    def _move_section(self, section: Section) -> None:
        self.section = section
        self.section_moved.emit(section)
        self.update()

    def _world(self, scene: Scene, pixel: Floats) -> tuple[Floats, float]:
        """The place in the layer's CRS, and the pointer's reach there."""
        frame = scene.subject.frame
        reach = REACH / self.camera.scale / frame.units.plan
        return frame.to_world(self.camera.place(*pixel)[:2]), reach

    def mousePressEvent(self, event: Any) -> None:
        self.clicked.emit()
        if not self.scene:
            return
        self._last, gestures = pixel_of(event), self._pointer.gestures
        if event.button() == Qt.MouseButton.LeftButton:
            is_moving = gestures.tool == Tool.MOVE
            self._pointer.press(*self._world(self.scene, self._last), event.modifiers())
            if is_moving and not gestures.grip:
                at_end = lengths(self._section_ends() - self._last).min() < REACH
                self._dragged = "end" if at_end else "section"
                self.mouseMoveEvent(event)
        elif event.button() == Qt.MouseButton.RightButton and gestures.clicked:
            self._pointer.finish()
        else:
            self._dragged = "view"

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if self._pointer.gestures.tool == Tool.MOVE:
            self.frame()
        elif self._pointer.gestures.clicked:
            self.mousePressEvent(event)

    def mouseMoveEvent(self, event: Any) -> None:
        if not (self.scene and self.section):
            return
        pixel, section = pixel_of(event), self.section
        xy = self.camera.place(*pixel)[:2]
        if self._dragged == "view":
            centre = self.camera.centre + self.camera.place(*self._last) - self.camera.place(*pixel)
            self.look(replace(self.camera, centre=centre))
        elif self._dragged == "section":
            self._move_section(Section(xy, section.way))
        elif self._dragged == "end" and (size := lengths(xy - section.place)):
            way = (xy - section.place) / size
            self._move_section(Section(section.place, way * (1 if way @ section.way > 0 else -1)))
        else:
            self._pointer.move(*self._world(self.scene, pixel))
        self._last = pixel

    def mouseReleaseEvent(self, event: Any) -> None:
        self._dragged = ""
        if event.button() == Qt.MouseButton.LeftButton:
            self._pointer.release()

    def wheelEvent(self, event: Any) -> None:
        """Zooms about the pointer."""
        if self.scene:
            place, camera = (
                self.camera.place(event.position().x(), event.position().y()),
                self.camera,
            )
            scale = self.zoomed(zoom_of(event))
            centre = place + (camera.centre - place) * camera.scale / scale
            self.look(replace(camera, centre=centre, scale=scale))
        event.accept()

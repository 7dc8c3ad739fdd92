"""The one pointer that the plan and the map share."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...core.editing.gestures import Gestures, Order, Tool
from ...core.editing.handles import Handles
from ...core.geometry.arrays import Floats

REACH = 9.0  # pixels within which it snaps


class Pointer(QObject):
    changed = pyqtSignal()
    ordered = pyqtSignal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.gestures = Gestures(Handles())

    def choose(self, tool: Tool) -> None:
        self.gestures.choose(tool)
        self._pass_on(None)

    def press(self, xy: Floats, reach: float, modifiers: Any) -> None:
        bends = bool(modifiers & Qt.KeyboardModifier.ShiftModifier)
        self._pass_on(self.gestures.press(xy, reach, bends))

    def move(self, xy: Floats, reach: float) -> None:
        self.gestures.move(xy, reach)
        self._pass_on(None)

    def release(self) -> None:
        self._pass_on(self.gestures.release())

    def finish(self) -> None:
        self._pass_on(self.gestures.finish())

    def take_back(self) -> None:
        self.gestures.take_back()
        self._pass_on(None)

    def _pass_on(self, order: Order | None) -> None:
        self.changed.emit()
        if order:
            self.ordered.emit(order)

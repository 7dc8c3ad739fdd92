"""Steps that span several layers. Each lies on the undo stacks of QGIS, which are kept in step."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import RoofsmithError
from ...i18n import tr


@dataclass(eq=False)
class _Step:
    title: str  # unlike that of any other
    heights: dict[str, int]  # of each layer's stack after it, by layer id
    entry: Any  # the building that it was made on
    is_done: bool = True


class History(QObject):
    """Undoing, saving or discarding one layer, wherever in QGIS, does the same to the others."""

    moved = pyqtSignal(object)  # with the building of a step that was undone or redone, or None

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._steps: list[_Step] = []
        self.saved: set[str] = set()  # the ids of the layers that edits were committed to
        self._numbers, self._is_busy = itertools.count(1), False
        self._watchers: dict[str, _Watcher] = {}

    def watch(self, layer: QgsVectorLayer) -> None:
        if layer.id() not in self._watchers:
            self._watchers[layer.id()] = watcher = _Watcher(self, layer.id())
            layer.undoStack().indexChanged.connect(watcher.on_move)
            layer.afterCommitChanges.connect(watcher.on_save)

    @contextmanager
    def step(self, title: str, layers: list[QgsVectorLayer], entry: Any) -> Iterator[None]:
        """What is done within is one step in all the layers, or on an error is not done at all."""
        title, begun = f"{title} ({next(self._numbers)})", []
        with self._working():
            try:
                for layer in layers:
                    if not (layer.isEditable() or layer.startEditing()):
                        raise unwritable(layer)
                    self.watch(layer)
                    layer.beginEditCommand(title)
                    begun.append(layer)
                yield
            except BaseException:
                for layer in begun:
                    layer.destroyEditCommand()
                raise
            for layer in layers:
                layer.endEditCommand()
                layer.triggerRepaint()
        self._steps.append(_Step(title, {k.id(): k.undoStack().index() for k in layers}, entry))

    def save(self, layers: list[QgsVectorLayer]) -> None:
        """Writes their edits, and ends the editing."""
        with self._working():
            for layer in layers:
                if layer.isEditable() and not layer.commitChanges():
                    causes = " ".join(each.strip() for each in layer.commitErrors())
                    raise RoofsmithError(
                        tr("{} cannot be written: {}").format(layer.name(), causes)
                    )
        self.moved.emit(None)  # new features have other keys now

    @contextmanager
    def _working(self) -> Iterator[None]:
        was_busy, self._is_busy = self._is_busy, True
        try:
            yield
        finally:
            self._is_busy = was_busy

    def follow(self, leader: str) -> None:
        """Brings the other layers to the steps that this one has done."""
        if self._is_busy:
            return
        entry = None
        with self._working():
            self._steps = [
                s for s in self._steps if any(_stack(s, k) is not None for k in s.heights)
            ]
            for step in self._steps:
                if (led := _stack(step, leader)) is None:
                    continue
                is_done = led.index() >= step.heights[leader]
                for name, height in step.heights.items():
                    stack = _stack(step, name)
                    if stack is not None and (stack.index() >= height) != is_done:
                        stack.setIndex(height - (not is_done))
                        QgsProject.instance().mapLayer(name).triggerRepaint()
                if step.is_done != is_done:
                    entry, step.is_done = step.entry, is_done
        self.moved.emit(entry)

    def follow_saving(self, leader: str) -> None:
        self.saved.add(leader)
        if self._is_busy:
            return
        names = {name for step in self._steps if leader in step.heights for name in step.heights}
        with self._working():
            for layer in map(QgsProject.instance().mapLayer, names - {leader}):
                if layer is not None and layer.isModified():
                    layer.commitChanges(False)
        self.moved.emit(None)


class _Watcher(QObject):
    """Hears one layer for as long as the history lasts."""

    def __init__(self, history: History, name: str) -> None:
        super().__init__(history)
        self._name = name

    def on_move(self, *_: Any) -> None:
        self.parent().follow(self._name)

    def on_save(self) -> None:
        self.parent().follow_saving(self._name)


def unwritable(layer: QgsVectorLayer) -> RoofsmithError:
    text = tr("The layer {} cannot be written to. Export it as a GeoPackage, and review that.")
    return RoofsmithError(text.format(layer.name()))


def _stack(step: _Step, name: str) -> Any:
    """The layer's undo stack, if the step is still on it."""
    layer = QgsProject.instance().mapLayer(name)
    if layer is None or name not in step.heights:
        return None
    stack = layer.undoStack()
    return stack if stack.text(step.heights[name] - 1) == step.title else None

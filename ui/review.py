"""The review panel: step through buildings, worst first, and approve, label or fix each."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QDockWidget, QLabel, QMainWindow, QScrollArea, QVBoxLayout, QWidget

from ..core.errors import RoofsmithError
from ..i18n import tr, tr_message
from ..qgis_data import values_of
from .cloud_source import CloudSource
from .workbench import family
from .workbench.bench import Bench
from .workbench.error_boxes import KEYS, ErrorBoxes
from .workbench.history import History
from .workbench.layer_bar import LayerBar
from .workbench.saving import Keeper
from .workbench.session import Session
from .workbench.tool_bar import button, row
from .workbench.words import heading_of, sentences_of


class ReviewPanel(QDockWidget):
    def __init__(self, canvas: Any, parent: QWidget | None = None) -> None:
        super().__init__(tr("Review buildings"), parent)
        self.setObjectName("RoofsmithReview")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._session: Session | None = None
        self._history, self._was_shown = History(self), False
        self._completed: set[str] = set()  # the layers whose GeoPackage was searched for companions
        self.bar, self.bench, self.errors = LayerBar(), Bench(canvas), ErrorBoxes()
        self.keeper = Keeper(self._history, self)
        self.heading, self.finding, self.notice = QLabel(), QLabel(), QLabel()
        self.layers, self.boxes = self.bar.combo, self.errors.boxes
        self._arrange()
        self.layers.currentIndexChanged.connect(self._start)
        self.bar.cloud_chosen.connect(self._choose_cloud)
        self.bench.used.connect(self.setFocus)
        self.keeper.told.connect(self._tell)
        self.visibilityChanged.connect(self._watch)
        project = QgsProject.instance()
        project.layersAdded.connect(self._add_layers)
        project.layersWillBeRemoved["QStringList"].connect(self._remove_layers)
        self._add_layers(list(project.mapLayers().values()))
        self._show()

    def _arrange(self) -> None:
        for label in (self.heading, self.finding, self.notice):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.heading.setStyleSheet("font-weight: bold")
        words = _scrolled(self.finding)  # of a fixed height, or the views would jump
        words.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.finding.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.notice.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        inner = QVBoxLayout(content := QWidget())
        inner.setContentsMargins(0, 0, 0, 0)
        inner.setSpacing(2)
        for widget in (self.heading, words, self.bench, self.errors):
            inner.addWidget(widget, int(widget is self.bench))
        self._undo = button("↶", partial(self._do, Session.undo, -1), tr("Undo (Ctrl+Z)"))
        self._redo = button("↷", partial(self._do, Session.undo, 1), tr("Redo (Ctrl+Y)"))
        self._save = button(tr("Save"), self.save, tr("Save the edits (Ctrl+S)"))
        layout = QVBoxLayout(body := QWidget())
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(2)
        layout.addWidget(self.bar)
        layout.addWidget(_scrolled(content), 1)  # or it would be higher than a laptop's screen
        layout.addWidget(self.notice)
        layout.addWidget(self.keeper)
        layout.addLayout(
            row(
                button("←", partial(self.step, -1), tr("Back (←)")),
                button(tr("Approve (V)"), self.approve, tr("It is right as it stands. Go on.")),
                button(tr("Confirm (Enter)"), self.confirm, tr("It has the ticked errors. Go on.")),
                button("→", partial(self.step, 1), tr("Skip (→)")),
                self._undo,
                self._redo,
                self._save,
            )
        )
        self.setWidget(body)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return self.bar.layer

    @property
    def session(self) -> Session | None:
        """It begins when it is first needed, since a large layer takes a moment to sort."""
        if self._session is None and (layer := self.layer) is not None:
            self._session = session = Session(layer, self._history, self)
            session.is_watched = self.isVisible()
            session.turned.connect(self._show)
            session.drawn.connect(self._show_heading)
            session.outdated.connect(self._start)
            session.told.connect(self._tell)
            session.wrote.connect(lambda: self.keeper.note(session.layers.all))
            self.bench.serve(session)
            session.show()
        return self._session

    def step(self, by: int) -> None:
        self._do(Session.step, by)

    def confirm(self) -> None:
        self._judge(False)

    def approve(self) -> None:
        self._judge(True)

    def _judge(self, is_approved: bool) -> None:
        """With the ticks as an edit that is still being built will leave them."""
        if session := self.session:
            session.when_ready(lambda: session.judge(self.errors.ticked, is_approved))

    def save(self) -> None:
        if self.session:
            self.session.when_ready(partial(self.keeper.save, self.session.layers.all))

    def close_down(self) -> None:
        """Before the plugin is unloaded."""
        project = QgsProject.instance()
        project.layersAdded.disconnect(self._add_layers)
        project.layersWillBeRemoved["QStringList"].disconnect(self._remove_layers)
        self.hide()
        self._end()
        self.bench.leave_map()
        self.bench.marks.remove()

    def _do(self, action: Any, *arguments: Any) -> None:
        if self.session:
            action(self.session, *arguments)

    def _add_layers(self, layers: list[QgsMapLayer]) -> None:
        self.bar.add(layers, is_wanted=not (self.isVisible() and self._session))
        if self._session:
            self._session.layers.find_companions()
            self._show_state()

    def _remove_layers(self, ids: list[str]) -> None:
        if self.parentWidget() and self.parentWidget().isVisible():
            self.keeper.before_removal(ids)
        if self.layers.currentData() in ids:
            self._end()
        self.bar.remove(ids)

    def _end(self) -> None:
        if self._session:
            self._session.close()
        self._session = None
        self.bench.serve(None)

    def _start(self, *_: Any) -> None:
        self._end()
        self._tell("", False)
        self._show()
        if self.isVisible():
            QTimer.singleShot(0, self._watch)  # once the layers that come or go with it have

    def _watch(self, *_: Any) -> None:
        is_watched = self.isVisible()
        if is_watched and (layer := self.layer) is not None and layer.id() not in self._completed:
            self._completed.add(layer.id())
            family.load_stored_beside(layer)
        if is_watched and not self._was_shown:
            self._was_shown = True
            QTimer.singleShot(0, self._widen)
        is_new = self._session is None
        if is_watched and self.session:
            self.setFocus()
        if self._session and not is_new and self._session.is_watched != is_watched:
            self._session.is_watched = is_watched
            self._session.show()
        if not is_watched:
            self.bench.leave_map()

    def _widen(self) -> None:
        """To where its buttons can be read, which QGIS does not see to."""
        window, wanted = self.parentWidget(), self.bench.tools.sizeHint().width() + 30
        if isinstance(window, QMainWindow) and self.width() < wanted:
            window.resizeDocks(
                [self], [min(wanted, window.width() // 2)], Qt.Orientation.Horizontal
            )

    def _choose_cloud(self, paths: tuple[str, ...]) -> None:
        if session := self.session:
            self._tell("", False)
            cloud = replace(session.cloud, paths=paths) if session.cloud else CloudSource(paths)
            session.choose_cloud(cloud)
            self.setFocus()

    def _values(self) -> dict[str, Any]:
        feature = self._session and self._session.feature
        return values_of(feature) if feature else {}

    def _show(self) -> None:
        values = self._values()
        self._show_heading()
        self._show_state()
        self.finding.setText(
            sentences_of(values)
            if values
            else tr("Load buildings that Roofsmith has reconstructed, imported or classified.")
        )
        try:
            self.errors.show_values(values)
        except RoofsmithError as error:
            self._tell(str(error), True)
        if self._session and not self._session.cloud:
            self._tell(tr("Choose the point cloud above, to see the points and to edit."), False)

    def _show_heading(self) -> None:
        session, values = self._session, self._values()
        if not (session and values):
            self.heading.setText("")
            return
        rmse = session.scene.subject.rmse if session.scene else None
        self.heading.setText(
            f"{session.at + 1} / {len(session.queue)}   {heading_of(values, rmse)}"
        )

    def _show_state(self) -> None:
        layers = self._session and self._session.layers
        self.bar.show_state(layers, self._session and self._session.cloud)
        self._undo.setEnabled(bool(layers and layers.layer.undoStack().canUndo()))
        self._redo.setEnabled(bool(layers and layers.layer.undoStack().canRedo()))
        self._save.setEnabled(bool(layers and any(each.isModified() for each in layers.all)))

    def _tell(self, words: str, is_failure: bool) -> None:
        self.notice.setText(tr_message(words))
        self.notice.setStyleSheet("color: #d01c1c" if is_failure else "")
        self._show_state()

    def _action_of(self, event: QKeyEvent) -> Any:
        """What a key does, or None."""
        key, text, keys = event.key(), event.text().upper(), QKeySequence.StandardKey
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            if event.matches(keys.Redo) or key == Qt.Key.Key_Y:
                return partial(self._do, Session.undo, 1)
            if event.matches(keys.Undo):
                return partial(self._do, Session.undo, -1)
            return self.save if event.matches(keys.Save) else None
        if event.modifiers() & Qt.KeyboardModifier.AltModifier or not self.session:
            return None
        if action := self.bench.action_of(key, text):
            return action
        if key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            return partial(self.step, -1 if key == Qt.Key.Key_Left else 1)
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            return self.confirm
        ticks = {own: self.boxes[label].toggle for label, own in KEYS.items()}
        return {**ticks, "V": self.approve}.get(text)

    def event(self, event: QEvent) -> bool:
        """While the panel has the focus, its keys come before the shortcuts of QGIS."""
        if event.type() == QEvent.Type.ShortcutOverride and self._action_of(event):
            event.accept()
            return True
        return bool(super().event(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if action := self._action_of(event):
            action()
        else:
            super().keyPressEvent(event)


def _scrolled(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area

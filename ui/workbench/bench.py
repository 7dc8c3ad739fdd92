"""The three views, the tools and the other roofs, which show and edit a session's building."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSplitter, QVBoxLayout, QWidget

from ...core.editing import roof_edits
from ...core.editing.gestures import Order, Tool
from ...core.editing.handles import Handles
from ...core.editing.others import take_roof
from ...core.editing.subject import Neighbour
from ...i18n import tr
from .dialogs import FaceDialog, FloorDialog
from .on_map import MapMarks, MapTool
from .other_roofs import OtherRoofs
from .painting import Legend
from .plan_view import PlanView
from .pointer import Pointer
from .section_view import SectionView
from .session import Session
from .tool_bar import ToolBar, button, row
from .views import TurningView
from .words import FLOOR_KEY, ROOF_KEYS, SLOPES_KEY, tool_words

WIDE = 1.1  # times their height, from which the small views stand beside the plan


class Bench(QWidget):
    used = pyqtSignal()  # by the mouse, so the panel should take the keys back

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.session: Session | None = None
        self._shown: Any = None  # the building that the views and the map were last put on
        self._earlier_tool: Any = None
        self.pointer, self.tools, self.hint = Pointer(self), ToolBar(), QLabel(wordWrap=True)
        self.plan, self.section, self.turning = PlanView(self.pointer), SectionView(), TurningView()
        self.others, self.marks = OtherRoofs(), MapMarks(canvas)
        self.map_tool = MapTool(canvas, self.pointer)
        tip = tr("Colour the plan by the way that the roof faces, which shows its ridges and hips.")
        self.legend, self.slopes = Legend(), button(f"{tr('Slopes')} ({SLOPES_KEY})", tip=tip)
        self.slopes.setCheckable(True)
        self.slopes.toggled.connect(self._show_slopes)
        self._arrange()
        self.plan.section_moved.connect(self.section.show_section)
        for signal in (self.plan.clicked, self.turning.clicked, self.map_tool.used):
            signal.connect(self.used)
        self.tools.chosen.connect(self.choose)
        self.tools.floor_asked.connect(self._ask_for_floor)
        self.tools.deletion_asked.connect(lambda: self.session and self.session.delete())
        self.others.taken.connect(self._take_roof)
        self.pointer.changed.connect(self._preview)
        self.pointer.ordered.connect(self._carry_out)
        self.map_tool.picked.connect(lambda key: self.session and self.session.go_to_feature(key))
        self._show_tool(Tool.MOVE)

    def _arrange(self) -> None:
        self._views, self._small = QSplitter(Qt.Orientation.Vertical), QSplitter()
        self._small.addWidget(self.section)
        self._small.addWidget(self.turning)
        self._views.addWidget(self.plan)
        self._views.addWidget(self._small)
        self._share_out()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.hint.setFixedHeight(2 * self.hint.fontMetrics().lineSpacing())  # or the plan jumps
        self.hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        for widget in (self.tools, self.hint, self._views):
            layout.addWidget(widget, int(widget is self._views))
        layout.addLayout(beneath := row(self.legend, self.slopes))
        beneath.setStretch(0, 1)
        layout.addWidget(self.others)

    def resizeEvent(self, event: Any) -> None:
        ways = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        is_wide = self._views.width() > WIDE * self._views.height()
        if self._views.orientation() != ways[is_wide]:
            self._views.setOrientation(ways[is_wide])
            self._small.setOrientation(ways[not is_wide])
            self._share_out()

    def _share_out(self) -> None:
        self._views.setSizes([6200, 3800])
        self._small.setSizes([5000, 5000])

    def serve(self, session: Session | None) -> None:
        self.session, self._shown = session, None
        self.map_tool.layer = session.layers.layer if session else None
        if session:
            session.turned.connect(self._mark)
            session.drawn.connect(self._draw)
            session.offered.connect(self._offer)
        self._draw()
        self._offer()
        self.marks.clear()

    def leave_map(self) -> None:
        self._shown = None
        self.marks.clear()
        if self._canvas.mapTool() is self.map_tool:
            self._canvas.unsetMapTool(self.map_tool)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                self._canvas.setMapTool(self._earlier_tool)

    def choose(self, tool: Tool) -> None:
        """It works in the plan and on the map."""
        self._show_tool(tool)
        if self.session and self._canvas.mapTool() is not self.map_tool:
            self._earlier_tool = self._canvas.mapTool()
            self._canvas.setMapTool(self.map_tool)
        self.used.emit()

    def _show_tool(self, tool: Tool) -> None:
        self.pointer.choose(tool)
        self.tools.show_tool(tool)
        self.hint.setText(tool_words()[tool].hint)
        shapes = Qt.CursorShape
        self.plan.setCursor(shapes.ArrowCursor if tool == Tool.MOVE else shapes.CrossCursor)

    def action_of(self, key: int, text: str) -> Any:
        """What a key does here, or None."""
        session, gestures = self.session, self.pointer.gestures
        if session is None:
            return None
        if key == Qt.Key.Key_Escape:
            return self._escape
        # A line may have ended by itself, and Enter must not then confirm the building.
        if gestures.is_drawing and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            return self.pointer.finish
        if key == Qt.Key.Key_Backspace or (gestures.clicked and key == Qt.Key.Key_Delete):
            return self.pointer.take_back
        if key == Qt.Key.Key_Delete:
            return session.delete
        actions = {words.key: partial(self.choose, tool) for tool, words in tool_words().items()}
        actions.update({own: partial(self._take_roof, at) for at, own in enumerate(ROOF_KEYS)})
        return {**actions, FLOOR_KEY: self._ask_for_floor, SLOPES_KEY: self.slopes.toggle}.get(text)

    def _escape(self) -> None:
        """Gives up an edit that is being built; else the line being drawn; else the tool."""
        gestures = self.pointer.gestures
        if self.session and not self.session.give_up():
            self._show_tool(gestures.tool if gestures.clicked else Tool.MOVE)

    def _mark(self) -> None:
        session = self.session
        if not (session and session.is_watched and session.feature):
            self.marks.clear()
            return
        layer, feature = session.layers.layer, session.feature
        if feature.hasGeometry():
            outline = Neighbour(session.layers.footprint(feature)).outline
            self.marks.mark(layer, outline, session.layers.places(feature))
        else:
            self.marks.clear()
        if self._shown != session.entry:
            self._shown = session.entry
            self._show_tool(Tool.MOVE)
            if feature.hasGeometry():
                self.marks.zoom_to(layer, feature.geometry().boundingBox())

    def _draw(self) -> None:
        scene, before = self.session.scene if self.session else None, self.plan.scene
        is_same = bool(scene and before and scene.subject.building.id == before.subject.building.id)
        self.plan.show_scene(scene, is_same)
        self.turning.show_scene(scene, is_same)
        self.section.show_scene(scene, is_same)
        self.pointer.gestures.handles = handles = scene.handles if scene else Handles()
        if self.session and scene:
            self.marks.mark_lines(self.session.layers.layer, handles.lines)

    def _show_slopes(self, is_wanted: bool) -> None:
        self.plan.shows_slopes = self.legend.shows_slopes = is_wanted
        self.plan.redraw()
        self.legend.update()

    def _offer(self) -> None:
        azimuth = self.plan.scene.azimuth if self.plan.scene else 0
        self.others.show_roofs(self.session.others if self.session else [], azimuth)

    def _preview(self) -> None:
        if self.session:
            self.marks.preview(self.session.layers.layer, *self.pointer.gestures.preview())

    def _take_roof(self, at: int) -> None:
        def take() -> None:
            if self.session and at < len(self.session.others):
                roof = self.session.others[at]
                self.session.edit(lambda subject, feedback: take_roof(subject, roof, feedback))

        if self.session:
            self.session.when_ready(take)  # since an edit of the outline outdates them

    def _carry_out(self, order: Order) -> None:
        if not self.session:
            return
        if order.edit is not roof_edits.set_face:
            self.session.edit(order.carry_out, order.places)
        elif (scene := self.session.scene) and scene.subject.layouts:
            dialog = FaceDialog(*roof_edits.face_at(scene.subject, order.places[0]), self)
            if dialog.exec():
                mark = dialog.mark()
                self.session.edit(lambda subject, done: roof_edits.set_face(subject, mark, done))
            dialog.deleteLater()
            self.used.emit()

    def _ask_for_floor(self) -> None:
        if self.session and self.session.scene and self.session.scene.subject.layouts:
            parts = self.session.scene.subject.building.parts
            dialog = FloorDialog(min(part.floor for part in parts), self)
            if dialog.exec():
                height = dialog.elevation.value()
                self.session.edit(lambda subject, done: roof_edits.set_floor(subject, height, done))
            dialog.deleteLater()
            self.used.emit()

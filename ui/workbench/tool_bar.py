"""The panel's buttons, and the keys that press them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QMenu, QSizePolicy, QToolButton, QWidget

from ...core.editing.gestures import Tool
from ...i18n import tr
from .words import FLOOR_KEY, tool_words

SHOWN = (
    Tool.MOVE,
    Tool.SPLIT_FACE,
    Tool.MERGE_FACES,
    Tool.REMOVE_FACE,
    Tool.SET_FACE,
    Tool.LEAVE_OUT,
)


def button(text: str, action: Callable[[], Any] | None = None, tip: str = "") -> QToolButton:
    """One that never takes the keys from the panel, and shrinks with it."""
    found = QToolButton(text=text, toolTip=tip or text)
    found.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    found.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
    found.setMinimumWidth(24)
    if action:
        found.clicked.connect(lambda _: action())
    return found


def row(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(2)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class ToolBar(QWidget):
    chosen = pyqtSignal(object)
    floor_asked = pyqtSignal()
    deletion_asked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[Tool, QToolButton] = {}
        self._building = button(
            tr("Building") + " ",
            tip=tr("Change the outline or the floor, or split, merge, draw or delete a building."),
        )
        self._building.setMenu(menu := QMenu(self))
        self._building.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        for tool, (key, title, hint) in tool_words().items():
            choose = partial(self.chosen.emit, tool)
            if tool in SHOWN:
                text = title if tool == Tool.MOVE else f"{title} ({key})"
                self.buttons[tool] = button(text, choose, f"{title} ({key}). {hint}")
                self.buttons[tool].setCheckable(True)
            else:
                menu.addAction(f"{title}\t{key}", choose)
        menu.addAction(f"{tr('Set the floor')}…\t{FLOOR_KEY}", self.floor_asked.emit)
        menu.addAction(f"{tr('Delete the building')}\t{tr('Del')}", self.deletion_asked.emit)
        self.setLayout(row(*self.buttons.values(), self._building))

    def show_tool(self, chosen: Tool) -> None:
        for tool, own in self.buttons.items():
            own.setChecked(tool == chosen)
        self._building.setDown(chosen not in SHOWN)

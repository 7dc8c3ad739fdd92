"""The errors that the user confirms, under a heading that names the ticked ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...core.faults.judging import LABEL
from ...core.faults.taxonomy import LABELS, LIKELY, MEANINGS, UNQUALIFIABLE, parse_labels
from ...i18n import tr

KEYS = dict(zip(LABELS, "U1234567890"))


class ErrorBoxes(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.boxes = {label: QCheckBox() for label in LABELS}
        self.heading = QToolButton(checkable=True, autoRaise=True)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.heading.setToolTip(tr("The keys on the left tick a box, also while the list is shut."))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        for widget in (self.heading, *self.boxes.values()):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys are the panel's
            widget.toggled.connect(self._arrange)
            layout.addWidget(widget)
        self._arrange()

    @property
    def ticked(self) -> list[str]:
        return [label for label, box in self.boxes.items() if box.isChecked()]

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Ticks the user's labels, or without any the likely errors. Odd labels are an error."""
        named = str(values.get("verdict")).split()
        for label, box in self.boxes.items():
            chance = values.get(f"p_{label.lower()}")
            code = "" if label == UNQUALIFIABLE else f"{label}: "
            percent = f" ({chance:.0%})" if isinstance(chance, float) else ""
            box.setText(f"{KEYS[label]}   {code}{tr(MEANINGS[label])}{percent}")
            box.setChecked((isinstance(chance, float) and chance >= LIKELY) or label in named)
        confirmed = parse_labels(values.get(LABEL.name), tr("This building"))
        for label, box in self.boxes.items() if confirmed is not None else ():
            box.setChecked(label in (confirmed or ()))

    def _arrange(self, *_: Any) -> None:
        is_open = self.heading.isChecked()
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.heading.setText(tr("Errors: {}").format(" ".join(self.ticked) or tr("none")))
        for box in self.boxes.values():
            box.setVisible(is_open)

"""Asks for the heights and slopes that the points cannot tell."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QWidget,
)

from ...core.model.drawing import STEEPEST, FaceMark
from ...i18n import tr

ELEVATIONS = (-2000.0, 40_000.0)  # in metres or feet


def _number(value: float, limits: tuple[float, float], decimals: int) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(*limits)
    box.setSingleStep(10.0 ** (1 - decimals))
    box.setValue(value)
    return box


class _Form(QDialog):
    def __init__(self, title: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.form = QFormLayout(self)

    def end(self, first: QDoubleSpinBox) -> None:
        kinds = QDialogButtonBox.StandardButton
        self.form.addRow(buttons := QDialogButtonBox(kinds.Ok | kinds.Cancel))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        first.setFocus()
        first.selectAll()


class FloorDialog(_Form):
    def __init__(self, floor: float, parent: QWidget) -> None:
        super().__init__(tr("Set the floor"), parent)
        self.elevation = _number(floor, ELEVATIONS, 2)
        self.form.addRow(tr("Ground elevation"), self.elevation)
        self.end(self.elevation)


class FaceDialog(_Form):
    """`now` is the face as it stands, and `fixed` what was set of it before."""

    def __init__(self, now: FaceMark, fixed: FaceMark | None, parent: QWidget) -> None:
        super().__init__(tr("Set a face"), parent)
        self._now = now
        self.has_height = QCheckBox(tr("Elevation where you clicked"))
        self.has_slope = QCheckBox(tr("Slope (°)"))
        self.has_height.setChecked(bool(fixed and fixed.height is not None))
        self.has_slope.setChecked(bool(fixed and fixed.slope is not None))
        self.elevation = _number(now.height or 0, ELEVATIONS, 2)
        self.slope = _number(now.slope or 0, (0, STEEPEST), 1)
        self.azimuth = _number(now.azimuth or 0, (0, 360), 1)
        self.azimuth.setWrapping(True)
        self.elevation.valueChanged.connect(lambda _: self.has_height.setChecked(True))
        for box in (self.slope, self.azimuth):
            box.valueChanged.connect(lambda _: self.has_slope.setChecked(True))
        self.form.addRow(self.has_height, self.elevation)
        self.form.addRow(self.has_slope, self.slope)
        self.form.addRow(tr("Azimuth (°)"), self.azimuth)
        self.form.addRow(QLabel(tr("What is not ticked comes from the points.")))
        self.end(self.elevation)

    def mark(self) -> FaceMark:
        height = self.elevation.value() if self.has_height.isChecked() else None
        tilt = (self.slope.value(), self.azimuth.value()) if self.has_slope.isChecked() else ()
        return FaceMark(self._now.x, self._now.y, height, *tilt)

"""The row of thumbnails from which another roof is taken."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon, QPainter, QPixmap
from qgis.PyQt.QtWidgets import QHBoxLayout, QSizePolicy, QToolButton, QWidget

from ...core.editing.others import OtherRoof
from ...core.editing.picture import Camera, picture
from ...i18n import tr
from .painting import draw_picture, draw_text
from .words import ROOF_KEYS, roof_titles

SIZE = (92, 60)  # pixels
TILT = 35.0  # degrees


class OtherRoofs(QWidget):
    taken = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.buttons = [QToolButton() for _ in ROOF_KEYS]
        self._shown: list[OtherRoof | None] = [None] * len(ROOF_KEYS)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        for at, button in enumerate(self.buttons):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setIconSize(QSize(*SIZE))
            button.setFixedHeight(SIZE[1] + 2 * self.fontMetrics().height() + 10)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setEnabled(False)
            button.clicked.connect(partial(lambda at, _: self.taken.emit(at), at))
            layout.addWidget(button)

    def show_roofs(self, roofs: list[OtherRoof], azimuth: float) -> None:
        for at, (button, key) in enumerate(zip(self.buttons, ROOF_KEYS)):
            roof = roofs[at] if at < len(roofs) else None
            if roof is self._shown[at]:
                continue
            self._shown[at] = roof
            button.setEnabled(roof is not None)
            button.setIcon(QIcon(_thumbnail(roof, key, azimuth)) if roof else QIcon())
            button.setText(f"{roof_titles()[roof.kind]}\n{roof.rmse:.3f} m" if roof else "")
            words = tr("Take this roof instead. It has {} faces, and an RMSE of {} m.")
            button.setToolTip(words.format(roof.roof_faces, f"{roof.rmse:.3f}") if roof else "")


def _thumbnail(roof: OtherRoof, key: str, azimuth: float) -> QPixmap:
    camera = Camera.framing(roof.faces.xyz + roof.faces.origin, SIZE, azimuth, TILT, 2)
    painter = QPainter(pixmap := QPixmap(*SIZE))
    draw_picture(painter, picture(roof.faces, None, camera), 0.7)
    draw_text(painter, 2, painter.fontMetrics().ascent(), key)
    painter.end()
    return pixmap

"""What the views share: pixels and segments on a painter, the scale bar, and the legend."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...core.editing.picture import Colours, Picture
from ...core.editing.scene import (
    FULL_COLOUR,
    GROUND,
    LEFT_OUT,
    OTHER,
    colours_by_slope,
    colours_of,
    round_length,
)
from ...core.geometry.arrays import Floats
from ...i18n import tr

INK, FAINT, SECTION, PLACE, HELD = "#222222", "#9a9a9a", "#008f7a", "#e6b400", "#d000d0"


def image_of(pixels: Colours) -> QImage:
    height, width = pixels.shape[:2]
    return QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


def draw_picture(painter: QPainter, picture: Picture, width: float = 1.2) -> None:
    painter.drawImage(0, 0, image_of(picture.pixels))
    draw_segments(painter, picture.edges, INK, width)


def draw_segments(
    painter: QPainter, segments: Floats, colour: str, width: float, is_dashed: bool = False
) -> None:
    if len(segments):
        style = Qt.PenStyle.DashLine if is_dashed else Qt.PenStyle.SolidLine
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colour), width, style))
        painter.drawLines([QLineF(*row) for row in segments.reshape(-1, 4).tolist()])


def draw_knobs(painter: QPainter, places: Floats, colour: str, radius: float) -> None:
    painter.setPen(QPen(QColor(colour), 1.5))
    painter.setBrush(QColor("white"))
    for x, y in places.tolist():
        painter.drawEllipse(QPointF(x, y), radius, radius)


def draw_text(painter: QPainter, x: float, y: float, text: str, colour: str = INK) -> None:
    """With its baseline there, on a veil that keeps it legible among points."""
    box = QRectF(painter.fontMetrics().boundingRect(text)).translated(x, y).adjusted(-2, 0, 3, 0)
    painter.fillRect(box, QColor(255, 255, 255, 200))
    painter.setPen(QColor(colour))
    painter.drawText(QPointF(x, y), text)


def draw_scale(painter: QPainter, scale: float, view: QWidget) -> None:
    """A bar at the lower right. `scale` is in pixels per metre."""
    metres = round_length(view.width() / 4 / scale)
    right, y = view.width() - 8.0, view.height() - 7.0
    left = right - metres * scale
    bar = [[left, y, right, y], [left, y, left, y - 4], [right, y, right, y - 4]]
    draw_text(painter, left + 3, y - 5, f"{metres:g} m")
    draw_segments(painter, np.array(bar), INK, 1.5)


def pixel_of(event: Any) -> Floats:
    return np.array([event.pos().x(), event.pos().y()], float)


def zoom_of(event: Any) -> float:
    """The factor by which a turn of the wheel zooms in."""
    return float(1.25 ** (event.angleDelta().y() / 120))


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shows_slopes = False
        self.setFixedHeight(self.fontMetrics().height() + 4)
        self.setToolTip(
            tr(
                "How far each of the building's points lies from the model: blue inside or below "
                "it, red outside or above it."
            )
        )

    def sizeHint(self) -> QSize:
        return QSize(300, self.height())

    def paintEvent(self, event: Any) -> None:
        painter, metrics, x = QPainter(self), self.fontMetrics(), 0
        ramp = colours_of(np.linspace(-FULL_COLOUR, FULL_COLOUR, 80))
        items: list[Any] = [f"−{FULL_COLOUR:g} m", ramp, f"+{FULL_COLOUR:g} m  "]
        kinds = [(GROUND, tr("ground")), (OTHER, tr("other")), (LEFT_OUT, tr("left out"))]
        if self.shows_slopes:
            ways = colours_by_slope(np.array([[0, 1.0], [1, 0], [0, -1], [-1, 0], [0, 0]]))
            kinds = list(zip(ways, (tr("N"), tr("E"), tr("S"), tr("W"), tr("level"))))
        for colour, name in kinds:
            items += [np.full((9, 3), colour, np.uint8), f"{name} "]
        for item in items:
            if isinstance(item, str):
                painter.drawText(x, metrics.ascent() + 2, item)
                x += metrics.horizontalAdvance(item) + 4
            else:
                painter.drawImage(x, self.height() // 2 - 4, image_of(item[None].repeat(9, axis=0)))
                x += len(item) + 4

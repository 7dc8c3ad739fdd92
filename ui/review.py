"""The review panel: step through classified buildings, worst first, and confirm or correct them."""

from __future__ import annotations

import base64
from functools import partial
from typing import Any

from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent, QPixmap
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import RoofsmithError
from ..core.faults.judging import LABEL
from ..core.faults.taxonomy import LABELS, LIKELY, MEANINGS, UNQUALIFIABLE, VALID, parse_labels
from ..i18n import tr
from ..qgis_versions import is_null

NEEDED = {"building_id", "priority", "verdict", LABEL.name}
KEYS = dict(zip(LABELS, "U1234567890"))
PICTURE = 220  # pixels


class ReviewPanel(QDockWidget):
    def __init__(self, canvas: Any, parent: QWidget | None = None) -> None:
        super().__init__(tr("Review buildings"), parent)
        self.setObjectName("RoofsmithReview")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._canvas, self._at = canvas, 0
        self._queue: list[int] = []
        self.layers, self.heading, self.picture, self.notice = (
            QComboBox(),
            QLabel(),
            QLabel(),
            QLabel(),
        )
        self.boxes = {label: QCheckBox() for label in LABELS}
        buttons = QHBoxLayout()
        for text, action in (
            (tr("Back (←)"), partial(self.step, -1)),
            (tr("Confirm (Enter)"), self.confirm),
            (tr("Skip (→)"), partial(self.step, 1)),
        ):
            buttons.addWidget(button := QPushButton(text))
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _, act=action: act())
        self.picture.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture.setToolTip(
            tr("Red: the data lies above the model. Blue: below it. Grey: beside it.")
        )
        scrolled = QVBoxLayout(content := QWidget())
        for widget in (self.heading, self.picture, *self.boxes.values()):
            scrolled.addWidget(widget)
        scrolled.addStretch()
        area = QScrollArea()  # or the panel would make the window higher than a laptop's screen
        area.setWidget(content)
        area.setWidgetResizable(True)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        for widget in (self.layers, area, *self.boxes.values()):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys are the panel's
        layout = QVBoxLayout(body := QWidget())
        layout.addWidget(self.layers)
        layout.addWidget(area, 1)
        for label in (self.heading, self.notice):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        layout.addLayout(buttons)
        layout.addWidget(self.notice)
        self.setWidget(body)
        self.layers.currentIndexChanged.connect(self._start)
        QgsProject.instance().layersAdded.connect(self._list_layers)
        QgsProject.instance().layersRemoved.connect(self._list_layers)
        self.visibilityChanged.connect(self._show)
        self._list_layers()
        self._start()

    @property
    def layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.layers.currentData() or "")

    def _list_layers(self, *_: Any) -> None:
        for at in reversed(range(self.layers.count())):
            if QgsProject.instance().mapLayer(self.layers.itemData(at)) is None:
                self.layers.removeItem(at)
        for name, layer in QgsProject.instance().mapLayers().items():
            if (
                isinstance(layer, QgsVectorLayer)
                and NEEDED.issubset(layer.fields().names())
                and self.layers.findData(name) < 0
            ):
                self.layers.addItem(layer.name(), name)

    def _start(self, *_: Any) -> None:
        """Worst first, from the first building that has no label yet."""
        features = []
        if (layer := self.layer) is not None:
            request = QgsFeatureRequest().setSubsetOfAttributes(
                ["priority", LABEL.name], layer.fields()
            )
            features = list(layer.getFeatures(request.addOrderBy('"priority"', False, False)))
        self._queue = [feature.id() for feature in features]
        self._at = next((at for at, each in enumerate(features) if not each[LABEL.name]), 0)
        self._show()

    def step(self, by: int) -> None:
        self._at = min(max(self._at + by, 0), max(len(self._queue) - 1, 0))
        self._show()

    def _show(self, *_: Any) -> None:
        layer = self.layer
        feature = (
            layer.getFeature(self._queue[self._at]) if layer is not None and self._queue else None
        )
        values = (
            {} if feature is None else dict(zip(feature.fields().names(), feature.attributes()))
        )
        values = {name: value for name, value in values.items() if not is_null(value)}
        self.notice.setText(
            tr("The keys on the left tick a box. V confirms the building as valid.")
        )
        try:
            confirmed = parse_labels(values.get(LABEL.name), tr("This building"))
        except RoofsmithError as error:
            confirmed = None
            self.notice.setText(str(error))
        named = str(values.get("verdict")).split()
        for label, box in self.boxes.items():
            chance = values.get(f"p_{label.lower()}")
            code, percent = (
                "" if label == UNQUALIFIABLE else f"{label}: ",
                "" if chance is None else f" ({chance:.0%})",
            )
            box.setText(f"{KEYS[label]}   {code}{tr(MEANINGS[label])}{percent}")
            is_predicted = (chance or 0) >= LIKELY or label in named
            box.setChecked(is_predicted if confirmed is None else label in confirmed)
        pixmap = QPixmap()
        if pixmap.loadFromData(base64.b64decode(str(values.get("residuals", "")) + "==")):
            pixmap = pixmap.scaled(PICTURE, PICTURE, Qt.AspectRatioMode.KeepAspectRatio)
        self.picture.setPixmap(pixmap)
        if layer is None or feature is None:
            self.heading.setText(
                tr("Run “Classify the errors of a city model”, and load its result.")
            )
            return
        state = (
            tr("predicted: {}").format(values.get("verdict"))
            if confirmed is None
            else tr("confirmed: {}").format(values[LABEL.name])
        )
        self.heading.setText(
            f"{self._at + 1} / {len(self._queue)}   {values.get('building_id', '')}\n{state}\n"
            f"{values.get('finding', '')}"
        )
        if self.isVisible() and feature.hasGeometry():
            extent = self._canvas.mapSettings().layerExtentToOutputExtent(
                layer, feature.geometry().boundingBox()
            )
            extent.scale(2.5)
            self._canvas.setExtent(extent)
            self._canvas.refresh()
            self._canvas.flashFeatureIds(layer, [feature.id()])
            self.setFocus()

    def confirm(self) -> None:
        """Saves at once; or, if the layer is being edited, joins those edits."""
        if (layer := self.layer) is None or not self._queue:
            return
        text = " ".join(label for label, box in self.boxes.items() if box.isChecked()) or VALID
        key, column = self._queue[self._at], layer.fields().indexOf(LABEL.name)
        if layer.isEditable():
            is_saved = layer.changeAttributeValue(key, column, text)
        else:
            is_saved = layer.dataProvider().changeAttributeValues({key: {column: text}})
        if is_saved:
            self.step(1)
        else:
            self.notice.setText(tr("The label was not saved: the layer cannot be written to."))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text = event.key(), event.text().upper()
        if key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.step(-1 if key == Qt.Key.Key_Left else 1)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter) or text == "V":
            for box in self.boxes.values():
                box.setChecked(box.isChecked() and text != "V")
            self.confirm()
        elif label := next((label for label, own in KEYS.items() if own == text), None):
            self.boxes[label].toggle()
        else:
            super().keyPressEvent(event)

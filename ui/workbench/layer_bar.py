"""Which layer is reviewed, against which cloud, and which layers are edited with it."""

from __future__ import annotations

import html
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QMenu, QSizePolicy, QToolButton, QWidget

from ...i18n import tr
from ..cloud_menu import CloudMenu
from ..cloud_source import CloudSource
from . import family
from .layers import ReviewedLayers
from .tool_bar import button, row


class LayerBar(QWidget):
    cloud_chosen = pyqtSignal(object)  # the paths

    def __init__(self) -> None:
        super().__init__()
        self.combo = QComboBox()
        self.combo.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.cloud = button(tr("Point cloud") + " ")
        self.cloud.setMenu(CloudMenu(self._choose_cloud, self))
        self.companions = button(tr("Also edit") + " ")
        self.companions.setMenu(QMenu(self))
        self.companions.menu().aboutToShow.connect(self._list_companions)
        for each in (self.cloud, self.companions):
            each.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.setLayout(layout := row(self.combo, self.cloud, self.companions))
        layout.setStretch(0, 1)
        self._layers: ReviewedLayers | None = None

    @property
    def layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self.combo.currentData() or "")

    def add(self, layers: list[QgsMapLayer], is_wanted: bool) -> None:
        """If it `is_wanted`, the newest becomes the one that is reviewed."""
        for layer in layers:
            if family.kind_of(layer) == family.Kind.BUILDINGS:
                self.combo.addItem(layer.name(), layer.id())
                if is_wanted:
                    self.combo.setCurrentIndex(self.combo.count() - 1)

    def remove(self, ids: list[str]) -> None:
        for at in reversed(range(self.combo.count())):
            if self.combo.itemData(at) in ids:
                self.combo.removeItem(at)

    def show_state(self, layers: ReviewedLayers | None, cloud: CloudSource | None) -> None:
        self._layers = layers
        for at in range(self.combo.count()):
            if (layer := QgsProject.instance().mapLayer(self.combo.itemData(at))) is not None:
                self.combo.setItemText(at, layer.name())
        others = layers.all[1:] if layers else []
        self.cloud.setEnabled(layers is not None)
        self.cloud.setToolTip(_plain([Path(each).name for each in cloud.paths] if cloud else []))
        self.companions.setEnabled(layers is not None)
        self.companions.setText(tr("Also edit") + f" ({len(others)}) ")
        self.companions.setToolTip(_plain([each.name() for each in others]))

    def _choose_cloud(self, value: Any) -> None:
        if isinstance(value, QgsMapLayer):
            value = value.source()
        if value:
            self.cloud_chosen.emit(tuple(value) if isinstance(value, list) else (value,))

    def _list_companions(self) -> None:
        menu = self.companions.menu()
        menu.clear()
        for layer in family.candidates(self._layers.layer) if self._layers else ():
            action = menu.addAction(layer.name().replace("&", "&&"), partial(self._toggle, layer))
            action.setCheckable(True)
            action.setChecked(bool(self._layers and layer in self._layers.all))
        if menu.isEmpty():
            menu.addAction(tr("No other layer has buildings or surfaces")).setEnabled(False)

    def _toggle(self, layer: QgsVectorLayer) -> None:
        if self._layers:
            chosen = self._layers.all[1:]
            self._layers.choose([k for k in chosen if k is not layer] + [layer][layer in chosen :])
            self.show_state(self._layers, CloudSource.of(self._layers.layer))


def _plain(names: list[str]) -> str:
    """A tool tip in which the user's names stay text."""
    return "<p>" + "<br>".join(map(html.escape, names[:12])) + "</p>" if names else ""

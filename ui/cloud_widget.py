"""The point cloud parameter in the Toolbox, the batch dialog and the modeler."""

from __future__ import annotations

import os
import re
from typing import Any

from processing.gui.wrappers import DIALOG_MODELER, WidgetWrapper
from qgis import core
from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from ..i18n import tr
from .cloud_menu import CloudMenu
from .cloud_parameter import SEPARATOR, as_texts

INPUTS = ("File", "String", "PointCloudLayer", "RasterLayer", "MultipleLayers")
OUTPUTS = ("File", "Folder", "String", "PointCloudLayer", "RasterLayer")


class CloudsEdit(QWidget):
    """A line of paths, and a menu that fills it."""

    def __init__(self) -> None:
        super().__init__()
        self.line = QLineEdit(self)
        self.line.setMaxLength(10_000_000)  # thousands of tiles
        self.line.setPlaceholderText(tr("LAS, LAZ, PLY, text or raster files, a folder or a layer"))
        self._menu = CloudMenu(self.choose, self)
        button = QToolButton(self)
        button.setText("…")
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setMenu(self._menu)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        layout.addWidget(button)

    def choose(self, value: Any) -> None:
        if texts := [_known_as(value)] if isinstance(value, QgsMapLayer) else as_texts(value):
            self.line.setText(f"{SEPARATOR} ".join(texts))


class CloudsWrapper(WidgetWrapper):
    """In the modeler it offers the model's inputs and outputs; elsewhere, paths and layers."""

    def createWidget(self) -> QWidget:
        if self.dialogType != DIALOG_MODELER:
            edit = CloudsEdit()
            edit.setToolTip(self.parameterDefinition().toolTip())
            return edit
        combo = QComboBox()
        combo.setEditable(True)
        for source in self.dialog.getAvailableValuesOfType(
            _classes("Parameter", INPUTS), _classes("Output", OUTPUTS)
        ):
            combo.addItem(self.dialog.resolveValueDescription(source), source)
        return combo

    def setValue(self, value: Any) -> None:
        if self.dialogType == DIALOG_MODELER:
            is_typed = isinstance(value, list) and all(isinstance(each, str) for each in value)
            self.setComboValue(SEPARATOR.join(value) if is_typed else value)
        else:
            self.widget.choose(value)

    def value(self) -> Any:
        if self.dialogType == DIALOG_MODELER:
            return self.comboValue()
        return as_texts(self.widget.line.text().strip())


def _known_as(layer: QgsMapLayer) -> str:
    """Its name, if that can mean nothing else."""
    name = layer.name()
    is_plain = bool(name) and name == name.strip() and not re.search(rf"[{SEPARATOR}./\\]", name)
    is_unique = len(QgsProject.instance().mapLayersByName(name)) == 1 and not os.path.exists(name)
    return name if is_plain and is_unique else layer.id()


def _classes(kind: str, names: tuple[str, ...]) -> list[type]:
    """Those that this version of QGIS has."""
    return [found for name in names if (found := getattr(core, f"QgsProcessing{kind}{name}", None))]

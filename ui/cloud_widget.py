"""The point cloud parameter in the Toolbox, the batch dialog and the modeler."""

from __future__ import annotations

import os
import re
from functools import partial
from typing import Any

from processing.gui.wrappers import DIALOG_MODELER, WidgetWrapper
from qgis import core
from qgis.core import QgsMapLayer, QgsPointCloudLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QToolButton,
    QWidget,
)

from ..core.cloud.raster_folder import RASTERS
from ..core.cloud.sources import READABLE
from ..i18n import tr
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
        self._menu = QMenu(self)
        self._menu.aboutToShow.connect(self._fill_menu)
        button = QToolButton(self)
        button.setText("…")
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setMenu(self._menu)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        layout.addWidget(button)

    def choose(self, value: Any) -> None:
        if texts := as_texts(value):
            self.line.setText(f"{SEPARATOR} ".join(texts))

    def _fill_menu(self) -> None:
        self._menu.clear()
        self._menu.addAction(tr("Files…"), self._pick_files)
        self._menu.addAction(tr("Folder…"), self._pick_folder)
        self._menu.addSeparator()
        for layer in QgsProject.instance().mapLayers().values():
            if isinstance(layer, QgsPointCloudLayer) or _may_be_dsm(layer):
                self._menu.addAction(
                    layer.name().replace("&", "&&"), partial(self.choose, _known_as(layer))
                )

    def _pick_files(self) -> None:
        title, endings = tr("Point clouds or DSM"), (*READABLE, ".vpc", *RASTERS)
        patterns = " ".join(f"*{ending} *{ending.upper()}" for ending in endings)
        self.choose(QFileDialog.getOpenFileNames(self, title, "", f"{title} ({patterns})")[0])

    def _pick_folder(self) -> None:
        self.choose(QFileDialog.getExistingDirectory(self, tr("Folder of point clouds")))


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


def _may_be_dsm(layer: QgsMapLayer) -> bool:
    """Web maps and photos in colour are not offered."""
    is_file = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return is_file and layer.bandCount() < 3


def _classes(kind: str, names: tuple[str, ...]) -> list[type]:
    """Those that this version of QGIS has."""
    return [found for name in names if (found := getattr(core, f"QgsProcessing{kind}{name}", None))]

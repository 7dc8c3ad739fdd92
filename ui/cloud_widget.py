"""The point cloud parameter in the Toolbox, the batch dialog and the modeler."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsPointCloudLayer, QgsProcessingContext, QgsProject
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QMenu, QToolButton, QWidget

from ..i18n import tr
from .cloud_parameter import SEPARATOR, TYPE, as_texts


class CloudsEdit(QWidget):
    """A line of paths, and a menu that fills it."""

    def __init__(self) -> None:
        super().__init__()
        self.line = QLineEdit(self)
        self.line.setMaxLength(10_000_000)  # thousands of tiles
        self.line.setPlaceholderText(tr("LAS or LAZ files, a folder, a VPC or a layer"))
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
            if isinstance(layer, QgsPointCloudLayer):
                self._menu.addAction(
                    layer.name().replace("&", "&&"), partial(self.choose, layer.id())
                )

    def _pick_files(self) -> None:
        kinds = tr("Point clouds") + " (*.las *.laz *.vpc *.LAS *.LAZ *.VPC)"
        self.choose(QFileDialog.getOpenFileNames(self, tr("Point clouds"), "", kinds)[0])

    def _pick_folder(self) -> None:
        self.choose(QFileDialog.getExistingDirectory(self, tr("Folder of point clouds")))


class CloudsWrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def createWidget(self) -> QWidget:
        self._edit = CloudsEdit()
        self._edit.setToolTip(self.parameterDefinition().toolTip())
        self._edit.line.textChanged.connect(self._changed)
        return self._edit

    def _changed(self) -> None:
        self.widgetValueHasChanged.emit(self)

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        self._edit.line.clear()
        self._edit.choose(value)

    def widgetValue(self) -> list[str]:
        return as_texts(self._edit.line.text().strip())


class CloudsFactory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return TYPE

    def createWidgetWrapper(self, parameter: Any, kind: Any) -> CloudsWrapper:
        return CloudsWrapper(parameter, kind)

    def compatibleParameterTypes(self) -> list[str]:
        return [TYPE, "file", "string", "pointcloud", "multilayer", "layer"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputFile", "outputFolder", "outputString", "outputPointCloud", "outputLayer"]


def register_widget() -> Callable[[], None]:
    """Returns what removes it again."""
    registry, factory = QgsGui.processingGuiRegistry(), CloudsFactory()
    registry.addParameterWidgetFactory(factory)
    return partial(registry.removeParameterWidgetFactory, factory)

"""A menu that offers cloud files, a folder of them, and the layers that may be a cloud."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsMapLayer, QgsPointCloudLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QFileDialog, QMenu, QWidget

from ..i18n import tr
from .cloud_parameter import file_filter


class CloudMenu(QMenu):
    """It hands on a list of files, a folder or a layer; something empty if the user gave up."""

    def __init__(self, choose: Callable[[Any], None], parent: QWidget) -> None:
        super().__init__(parent)
        self._choose = choose
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.clear()
        self.addAction(tr("Files…"), self._pick_files)
        self.addAction(tr("Folder…"), self._pick_folder)
        self.addSeparator()
        for layer in QgsProject.instance().mapLayers().values():
            if isinstance(layer, QgsPointCloudLayer) or _may_be_dsm(layer):
                self.addAction(layer.name().replace("&", "&&"), partial(self._choose, layer))

    def _pick_files(self) -> None:
        title = tr("Point clouds or DSM")
        self._choose(QFileDialog.getOpenFileNames(self.parentWidget(), title, "", file_filter())[0])

    def _pick_folder(self) -> None:
        title = tr("Folder of point clouds")
        self._choose(QFileDialog.getExistingDirectory(self.parentWidget(), title))


def _may_be_dsm(layer: QgsMapLayer) -> bool:
    """Web maps and photos in colour are not offered."""
    is_file = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
    return is_file and layer.bandCount() < 3

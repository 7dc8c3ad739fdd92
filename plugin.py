"""Adds the Processing provider and the review panel to QGIS, and takes them away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QCoreApplication, Qt, QTranslator

from .algorithms.provider import RoofsmithProvider
from .i18n import translator_for

MENU = "Roofsmith"


class RoofsmithPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._panel: Any = None
        self._provider: QgsProcessingProvider | None = None
        self._translator: QTranslator | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone, and the desktop calls `initGui`."""
        if self._provider is not None:
            return
        self._translator = translator_for(QgsApplication.locale())
        if self._translator is not None:
            QCoreApplication.installTranslator(self._translator)
        self._provider = RoofsmithProvider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .ui.review import ReviewPanel  # `qgis_process` has no use for widgets

        self.initProcessing()
        if self._panel is None:
            self._panel = ReviewPanel(self._iface.mapCanvas(), self._iface.mainWindow())
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._panel)
            self._iface.addPluginToMenu(MENU, self._panel.toggleViewAction())
            self._panel.hide()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
        if self._translator is not None:
            QCoreApplication.removeTranslator(self._translator)
        if self._panel is not None:
            self._iface.removePluginMenu(MENU, self._panel.toggleViewAction())
            self._iface.removeDockWidget(self._panel)
            self._panel.deleteLater()
        self._provider = self._translator = self._panel = None

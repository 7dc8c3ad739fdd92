"""Adds the Processing provider to QGIS, and takes it away again."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .algorithms.provider import RoofsmithProvider
from .i18n import translator_for


class RoofsmithPlugin:
    def __init__(self) -> None:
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
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
        if self._translator is not None:
            QCoreApplication.removeTranslator(self._translator)
        self._provider = self._translator = None

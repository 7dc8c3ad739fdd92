"""Adds the Processing provider to QGIS, and takes it away again."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .algorithms.provider import RoofsmithProvider
from .i18n import translator_for
from .ui.cloud_parameter import register_type, unregister_type


class RoofsmithPlugin:
    def __init__(self) -> None:
        self._provider: QgsProcessingProvider | None = None
        self._translator: QTranslator | None = None
        self._remove_widget: Callable[[], None] | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone, and the desktop calls `initGui`."""
        if self._provider is not None:
            return
        self._translator = translator_for(QgsApplication.locale())
        if self._translator is not None:
            QCoreApplication.installTranslator(self._translator)
        register_type()
        self._provider = RoofsmithProvider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .ui.cloud_widget import register_widget  # `qgis_process` has no use for widgets

        self.initProcessing()
        self._remove_widget = self._remove_widget or register_widget()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            unregister_type()
        if self._translator is not None:
            QCoreApplication.removeTranslator(self._translator)
        if self._remove_widget is not None:
            self._remove_widget()
        self._provider = self._translator = self._remove_widget = None

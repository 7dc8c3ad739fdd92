"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..ui import ICON
from .reconstruct import Reconstruct
from .roofplanes import RoofPlanes


class RoofsmithProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "roofsmith"

    def name(self) -> str:
        return "Roofsmith"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for algorithm in (Reconstruct, RoofPlanes):
            self.addAlgorithm(algorithm())

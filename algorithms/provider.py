"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..ui import ICON
from .accuracy import MeasureAccuracy
from .buildxbml import BuildXbml
from .classifyerrors import ClassifyErrors
from .detectchanges import DetectChanges
from .evaluateclassifier import EvaluateClassifier
from .exporting import Export
from .extract import Extract
from .facades import Facades
from .importing import Import
from .layered import Layered
from .reconstruct import Reconstruct
from .regularize import Regularize
from .roofplanes import RoofPlanes
from .shipped_models import shipped_models
from .trainclassifier import TrainClassifier
from .validate import Validate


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
        for algorithm in (
            Reconstruct,
            Layered,
            Facades,
            BuildXbml,
            RoofPlanes,
            Extract,
            Regularize,
            Import,
            Export,
            Validate,
            MeasureAccuracy,
            ClassifyErrors,
            TrainClassifier,
            EvaluateClassifier,
            DetectChanges,
        ):
            self.addAlgorithm(algorithm())
        for model in shipped_models():
            self.addAlgorithm(model)

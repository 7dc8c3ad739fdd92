"""What all the algorithms share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, RoofsmithError
from ..i18n import tr, tr_message
from ..qgis_versions import ADVANCED
from ..ui import icon_path
from ..ui.manual import help_url

Parameters = dict[str, Any]


@contextmanager
def user_errors() -> Iterator[None]:
    """Show the user's mistakes as messages, without a traceback."""
    try:
        yield
    except RoofsmithError as error:
        raise QgsProcessingException(tr_message(str(error))) from error


class _Translating(QgsProcessingFeedback):
    """Passes what the engine says on to the user's feedback, in the user's language."""

    def __init__(self, shown: QgsProcessingFeedback) -> None:
        super().__init__()
        self._shown = shown

    def pushInfo(self, message: str | None) -> None:
        self._shown.pushInfo(tr_message(message or ""))

    def pushWarning(self, message: str | None) -> None:
        self._shown.pushWarning(tr_message(message or ""))

    def reportError(self, message: str | None, fatalError: bool = False) -> None:
        self._shown.reportError(tr_message(message or ""), fatalError)

    def setProgress(self, percent: float) -> None:
        self._shown.setProgress(percent)

    def isCanceled(self) -> bool:
        return bool(self._shown.isCanceled())


class Algorithm(QgsProcessingAlgorithm):
    GROUP = "buildings"
    FIXED: tuple[tuple[str, Any], ...] = ()  # settings that have these values, and no parameter
    written_to: Any = None  # the `Outputs` of its run

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.name(), self.groupId())

    def helpUrl(self) -> str:
        return help_url(self.name())

    def group(self) -> str:
        return {"buildings": tr("Buildings"), "quality": tr("Quality and exchange")}[self.GROUP]

    def groupId(self) -> str:
        return self.GROUP

    def add(
        self, parameter: QgsProcessingParameterDefinition, help: str, advanced: bool = False
    ) -> None:
        parameter.setHelp(help)
        if advanced:
            parameter.setFlags(parameter.flags() | ADVANCED)
        self.addParameter(parameter)

    def add_sink(
        self, name: str, title: str, kind: Any, help: str, by_default: bool = True
    ) -> None:
        """Unless it is made `by_default`, it is skipped until the user asks for it."""
        self.add(QgsProcessingParameterFeatureSink(name, title, kind, None, True, by_default), help)

    def source(self, name: str, parameters: Parameters, context: QgsProcessingContext) -> Any:
        """The features of a layer parameter, or None if it was left empty."""
        found = self.parameterAsSource(parameters, name, context)
        if found is None and parameters.get(name):
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        return found

    def processAlgorithm(
        self,
        parameters: Parameters,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> Parameters:
        feedback = feedback or QgsProcessingFeedback()
        try:
            with user_errors():
                results = self.work(parameters, context, _Translating(feedback))
        except Cancelled:
            feedback.pushInfo(tr("Cancelled. Nothing was written."))
            return {}
        finally:  # or the context, and with it the input layers, would stay open
            outputs, self.written_to = self.written_to, None
        if outputs:
            outputs.refresh()
        feedback.setProgress(100)
        return results

    def work(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        raise NotImplementedError

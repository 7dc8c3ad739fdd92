"""How the engine reports progress and learns that it should stop."""

from __future__ import annotations

from typing import Protocol

from .errors import Cancelled


class Feedback(Protocol):
    """The part of `QgsProcessingFeedback` that the engine uses."""

    def setProgress(self, percent: float, /) -> None: ...

    def pushInfo(self, message: str, /) -> None: ...

    def pushWarning(self, message: str, /) -> None: ...

    def isCanceled(self) -> bool: ...


class Silent:
    """Feedback that shows nothing and never cancels."""

    def setProgress(self, percent: float, /) -> None:
        pass

    def pushInfo(self, message: str, /) -> None:
        pass

    def pushWarning(self, message: str, /) -> None:
        pass

    def isCanceled(self) -> bool:
        return False


SILENT = Silent()


def stop_if_cancelled(feedback: Feedback) -> None:
    if feedback.isCanceled():
        raise Cancelled


def advance(feedback: Feedback, span: tuple[float, float], done: float) -> None:
    """Show the share `done` of a stage that takes `span` of the progress bar."""
    stop_if_cancelled(feedback)
    feedback.setProgress(span[0] + (span[1] - span[0]) * done)

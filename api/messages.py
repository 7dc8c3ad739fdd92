"""The engine's warnings as Python's, and its other messages in the log `roofsmith`."""

from __future__ import annotations

import inspect
import logging
import warnings

from ..core.feedback import Silent

LOG = logging.getLogger("roofsmith")
PACKAGE = __name__.partition(".")[0]  # the plugin's folder may have any name


class RoofsmithWarning(UserWarning):
    """The work goes on, but the input or the result needs a look."""


class Messages(Silent):
    def pushInfo(self, message: str, /) -> None:
        LOG.info("%s", message)

    def pushWarning(self, message: str, /) -> None:
        """At the caller's line, and each time: `warnings.warn` is silent for a loop's next tile."""
        frame = inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").partition(".")[0] == PACKAGE:
            frame = frame.f_back
        place = (frame.f_code.co_filename, frame.f_lineno) if frame else (PACKAGE, 0)
        warnings.warn_explicit(message, RoofsmithWarning, *place)


MESSAGES = Messages()

"""Feedback on standard error."""

from __future__ import annotations

import sys
from typing import Any


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar = _bar() if not quiet and sys.stderr and sys.stderr.isatty() else None

    def setProgress(self, percent: float, /) -> None:
        if self._bar is not None:
            self._bar.update(percent - self._bar.n)

    def pushInfo(self, message: str, /) -> None:
        if not self._quiet:
            self._say(message)

    def pushWarning(self, message: str, /) -> None:
        self._say(f"Warning: {message}")

    def _say(self, line: str) -> None:
        (print if self._bar is None else self._bar.write)(line, file=sys.stderr)

    def isCanceled(self) -> bool:
        return False  # Ctrl+C raises KeyboardInterrupt

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _bar() -> Any:
    from tqdm import tqdm  # only a terminal waits for it to load

    tqdm.monitor_interval = 0  # its thread would rule out forking the workers
    return tqdm(total=100, bar_format="{percentage:3.0f}% |{bar}| {elapsed}", leave=False)

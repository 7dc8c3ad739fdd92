"""Feedback on standard error."""

from __future__ import annotations

import sys

from tqdm import tqdm

tqdm.monitor_interval = 0  # its thread would rule out forking the workers


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        layout = "{percentage:3.0f}% |{bar}| {elapsed}"
        self._bar = tqdm(total=100, bar_format=layout, disable=quiet or None, leave=False)

    def setProgress(self, percent: float, /) -> None:
        self._bar.update(percent - self._bar.n)

    def pushInfo(self, message: str, /) -> None:
        if not self._quiet:
            tqdm.write(message, file=sys.stderr)

    def pushWarning(self, message: str, /) -> None:
        tqdm.write(f"Warning: {message}", file=sys.stderr)

    def isCanceled(self) -> bool:
        return False  # Ctrl+C raises KeyboardInterrupt

    def close(self) -> None:
        self._bar.close()

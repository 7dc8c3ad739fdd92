"""Finds a Python that can be started, also from a program that embeds one."""

from __future__ import annotations

import functools
import subprocess  # nosec B404 # only Python itself is started, without a shell
import sys
from pathlib import Path

from .. import system

PROBE_SECONDS = 10.0  # a virus scanner can hold up a first start for several seconds
_PROBE = "import sys; print(sys.implementation.cache_tag, sys.maxsize)"


@functools.cache
def find_python() -> str | None:
    """An interpreter that can load the same compiled modules as this one, if there is any."""
    return next((str(path) for path in system.pythons() if _is_like_this_one(path)), None)


def _is_like_this_one(python: Path) -> bool:
    try:
        answer = subprocess.run(  # nosec B603 # a fixed command, on this installation's Python
            [str(python), "-S", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PROBE_SECONDS,
            creationflags=system.without_console(),
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.strip() == f"{sys.implementation.cache_tag} {sys.maxsize}".encode()

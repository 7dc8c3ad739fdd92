"""Finds a Python that can be started, also from a program that embeds one.

Inside QGIS on Windows and macOS, `sys.executable` is QGIS itself, and starting it opens a window.
"""

from __future__ import annotations

import functools
import subprocess  # nosec B404 # only Python itself is started, without a shell
import sys
from pathlib import Path

PROBE_SECONDS = 10.0  # a virus scanner can hold up a first start for several seconds
_PROBE = "import sys; print(sys.implementation.cache_tag, sys.maxsize)"


@functools.cache
def find_python() -> str | None:
    """An interpreter that can load the same compiled modules as this one, if there is any."""
    return next((str(path) for path in _candidates() if _is_like_this_one(path)), None)


def _candidates() -> list[Path]:
    """Links are not followed, because that would lead out of a virtual environment."""
    running, prefix = Path(sys.executable or ""), Path(sys.exec_prefix)
    paths = [
        running,
        prefix / "pythonw.exe",  # Windows; unlike python.exe, it opens no console
        prefix / "python.exe",
        prefix / "bin" / "python{}.{}".format(*sys.version_info),
        prefix / "bin" / "python3",  # older macOS builds
        running.parent / "python",  # newer ones, in Contents/MacOS
    ]
    return [
        path
        for path in dict.fromkeys(paths)
        if path.is_absolute() and path.name.lower().startswith("python") and path.is_file()
    ]


def _is_like_this_one(python: Path) -> bool:
    try:
        answer = subprocess.run(  # nosec B603 # a fixed command, on this installation's Python
            [str(python), "-S", "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=PROBE_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ).stdout
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.strip() == f"{sys.implementation.cache_tag} {sys.maxsize}".encode()

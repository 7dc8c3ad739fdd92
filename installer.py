"""Installs Python packages into a folder of their own, to fit the numpy that QGIS has.

One call of pip cannot do this: it either adds a second numpy to the folder, or takes the newest
releases whether they fit or not. The plugin runs this file, and so can a user in a terminal.
"""

from __future__ import annotations

import argparse
import importlib.util
import signal
import subprocess  # nosec B404 # only pip is started, without a shell
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

NO_PIP = "This Python has no pip. On Debian and Ubuntu, install the system package python3-pip."


def command(python: str, folder: Path, wanted: Sequence[str], kept: Sequence[str]) -> list[str]:
    return [python, __file__, str(folder), *wanted, "--keep", *kept]


def install(folder: Path, wanted: Sequence[str], kept: Sequence[str]) -> None:
    """Only ready-made wheels are taken, and the folder is untouched until all have arrived."""
    with tempfile.TemporaryDirectory() as scratch:
        limits = Path(scratch, "limits.txt")
        # No newer than QGIS's own, since that very release may have no wheel.
        limits.write_text("\n".join(kept).replace("==", "<="))
        _pip("download", "--only-binary=:all:", f"--dest={scratch}", "-c", str(limits), *wanted)
        present = {each.partition("==")[0] for each in kept}
        wheels = [
            str(wheel)
            for wheel in sorted(Path(scratch).glob("*.whl"))
            if wheel.name.partition("-")[0].lower() not in present
        ]
        _pip("install", "--no-deps", "--no-user", "--upgrade", f"--target={folder}", *wheels)


def _pip(*arguments: str) -> None:
    subprocess.run(  # nosec B603 # this Python's own pip, with the arguments as a list
        [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-input", *arguments],
        check=True,
        stdout=sys.stdout,  # Windows passes no stream on unless it is named
        stderr=subprocess.STDOUT,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("wanted", nargs="+", help="such as 'shapely>=2'")
    parser.add_argument("--keep", nargs="*", default=[], help="such as numpy==1.24.2")
    arguments = parser.parse_args()
    if importlib.util.find_spec("pip") is None:
        print(NO_PIP, file=sys.stderr)
        return 1
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that pip is stopped too
    try:
        install(arguments.folder, arguments.wanted, arguments.keep)
    except subprocess.CalledProcessError as error:
        return error.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main())

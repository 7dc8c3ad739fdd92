"""Runs the command in a process of its own, since it loads another GDAL than QGIS's."""

import subprocess
import sys
from pathlib import Path


def run_command(*arguments, **options):
    command = [Path(sys.executable).with_name("roofsmith"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)

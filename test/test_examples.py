import doctest
import importlib
import pkgutil
import subprocess
import sys

import roofsmith.core
from support import ROOT


def test_the_examples_in_docstrings_are_right():
    names = [
        found.name for found in pkgutil.walk_packages(roofsmith.core.__path__, "roofsmith.core.")
    ]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 5
    assert sum(result.failed for result in results) == 0


def test_the_reference_page_is_current(qgis_app):
    made = subprocess.run(
        [sys.executable, ROOT / "scripts/reference.py"], capture_output=True, check=True
    )
    page = (ROOT / "docs/reference.md").read_bytes()
    assert made.stdout == page, "run: .venv/bin/python scripts/reference.py > docs/reference.md"

import sys
from pathlib import Path

import pytest

from roofsmith.core import system
from roofsmith.core.workers import interpreter
from roofsmith.core.workers.interpreter import find_python

PYTHON = Path(sys.executable)


def program(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def installation(tmp_path, monkeypatch):
    """A folder whose `sys.executable` is QGIS, which leaves a trace if it is started."""
    qgis = program(tmp_path / "MacOS/QGIS", f"touch '{tmp_path}/started'")
    monkeypatch.setattr(sys, "executable", str(qgis))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    find_python.cache_clear()
    yield tmp_path
    find_python.cache_clear()
    assert not (tmp_path / "started").exists()


def test_a_plain_python_finds_itself():
    assert find_python() == sys.executable


@pytest.mark.parametrize(
    ("name", "place"),
    [("win32", "pythonw.exe"), ("darwin", "bin/python3"), ("darwin", "MacOS/python")],
)
def test_python_is_found_where_the_installers_put_it(installation, monkeypatch, name, place):
    monkeypatch.setattr(system, "NAME", name)
    monkeypatch.setattr(system, "NO_CONSOLE", 0)  # which Popen refuses here
    python = program(installation / place, f"exec '{PYTHON}' \"$@\"")
    assert find_python() == str(python)


@pytest.mark.parametrize("script", ["echo cpython-27 1", "exit 1", "exec sleep 30"])
def test_a_python_that_differs_fails_or_hangs_is_not_taken(installation, monkeypatch, script):
    monkeypatch.setattr(interpreter, "PROBE_SECONDS", 0.2)
    program(installation / "bin/python3", script)
    assert find_python() is None

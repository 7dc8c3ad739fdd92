"""pip runs for real here, but on wheels that the tests make, and without an index."""

import importlib
import os
import shlex
import subprocess
import sys
import zipfile
from unittest.mock import Mock

import numpy as np
import pyproj
import pytest
from qgis.core import QgsApplication
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QThreadPool
from qgis.PyQt.QtWidgets import QPushButton

import roofsmith
from roofsmith import dependencies
from roofsmith.dependencies import REQUIRED, Package
from roofsmith.ui.packages import PackagesDialog
from waiting import wait_until

SLATE = Package("slate", "slate", (2,))


def make_wheel(folder, name, version, needs=""):
    info = f"{name}-{version}.dist-info"
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", f"__version__ = '{version}'")
        wheel.writestr(f"{info}/METADATA", metadata + (needs and f"Requires-Dist: {needs}\n"))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The private folder. QGIS has slate 1.8, and the newest slate needs a newer numpy."""
    make_wheel(tmp_path, "slate", "2.0", "numpy>=1")
    make_wheel(tmp_path, "slate", "3.0", "numpy>=99")
    for version in (np.__version__, "99.0"):
        make_wheel(tmp_path, "numpy", version)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", tmp_path.as_uri())
    (tmp_path / "slate.py").write_text("__version__ = '1.8.5'")
    monkeypatch.syspath_prepend(tmp_path)
    private = tmp_path / "pro fil é" / "packages"
    monkeypatch.setattr(dependencies, "private_folder", lambda _: private)
    monkeypatch.setattr(dependencies, "REQUIRED", (*REQUIRED, SLATE))
    yield private
    sys.modules.pop("slate", None)


def test_what_is_absent_old_or_broken_is_missing(folder, tmp_path):
    (tmp_path / "cracked.py").write_text("raise ValueError('numpy.dtype size changed')")
    others = Package("absent", "absent"), Package("cracked", "cracked")
    assert dependencies.load(folder, (*REQUIRED, SLATE, *others)) == [SLATE, *others]


def test_the_desktop_asks_first_then_installs_and_starts(plugin, qgis_iface, folder):
    plugin.unload()
    registry, bar = QgsApplication.processingRegistry(), QgsMessageBar()
    lacking = roofsmith.classFactory(Mock(wraps=qgis_iface, messageBar=lambda: bar))
    try:
        lacking.initGui()
        assert "slate ≥ 2" in bar.currentItem().text()
        bar.currentItem().findChild(QPushButton).click()
        dialog = qgis_iface.mainWindow().findChild(PackagesDialog)
        assert not folder.exists() and registry.providerById("roofsmith") is None
        dialog.button.click()
        assert "Installing" in dialog.status.text()
        wait_until(lambda: "Installing" not in dialog.status.text())
        assert registry.algorithmById("roofsmith:reconstruct"), dialog.log.toPlainText()
        assert importlib.import_module("slate").__version__ == "2.0"
        assert sorted(path.name for path in folder.iterdir()) == ["slate", "slate-2.0.dist-info"]
    finally:
        lacking.unload()
        plugin.initGui()


def test_headless_it_prints_a_command_that_works(qgis_app, folder, capsys):
    roofsmith.classFactory(None).initProcessing()
    message, command = capsys.readouterr().err.splitlines()
    assert "slate ≥ 2" in message and not folder.exists()
    subprocess.run(shlex.split(command), check=True, timeout=60)
    assert dependencies.load(folder, [SLATE]) == []


def test_a_failed_installation_shows_why_and_can_be_tried_again(qgis_app, folder):
    dialog = PackagesDialog([Package("slate", "slate", (4,))], folder)
    dialog.button.click()
    wait_until(dialog.button.isEnabled)
    assert "failed" in dialog.status.text() and not folder.exists()
    assert "No matching distribution" in dialog.log.toPlainText()


def test_closing_the_dialog_stops_the_installation(qgis_app, folder):
    dialog = PackagesDialog([SLATE], folder)
    dialog.button.click()
    dialog.reject()
    assert dialog.button.isEnabled() and not folder.exists()


def test_pyproj_works_each_time_that_a_thread_of_qt_returns(plugin):
    pool, names = QThreadPool(), []
    pool.setMaxThreadCount(1)
    for _ in range(5):
        pool.start(lambda: names.append(pyproj.CRS.from_epsg(4326).name))
    wait_until(lambda: len(names) == 5)
    assert names == ["WGS 84"] * 5

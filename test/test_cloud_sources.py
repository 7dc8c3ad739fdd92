"""Zipped virtual point clouds, what is remote, and choosing clouds without our own widget."""

import io
import json
import shutil
import socket
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsPointCloudLayer,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QMetaObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QListView, QPushButton, QToolButton

from command import run_command
from roofsmith import api
from roofsmith.core.cloud import virtual
from roofsmith.core.cloud.sources import cloud_files
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.remote import is_remote, without_secrets
from support import TEMPORARY, memory_layer


def vpc(*links):
    return json.dumps({"features": [{"assets": {"data": {"href": link}}} for link in links]})


def zipped(entries, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return file.getvalue()


LIST = vpc("./é tiles/a.laz")
WHOLE = zipped({"all.vpc": LIST})


@pytest.fixture
def tile(gable, tmp_path):
    (tmp_path / "é tiles").mkdir()
    return shutil.copy(gable.cloud, tmp_path / "é tiles" / "a.laz")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("all.vpz", WHOLE),
        ("all.VPZ", zipped({"in/b.VPC": LIST.encode("utf-16"), "__MACOSX/in/._b.vpc": "x"})),
        ("all.vpz", LIST.encode()),
        ("all.vpc", WHOLE),
        ("all.vpz", zipped({"all.vpc": vpc("e\u0301 tiles/a.laz")})),
    ],
    ids=["plain", "from the Finder", "not zipped", "renamed", "accent apart"],
)
def test_a_vpz_and_its_folder_stand_for_its_tiles(name, content, tile, tmp_path):
    (tmp_path / name).write_bytes(content)
    shutil.copy(tile, tmp_path / "all-overview.copc.laz")
    assert cloud_files([tmp_path / name]) == cloud_files([tmp_path]) == [tile]


def test_a_vpz_is_reconstructed(run, tile, tmp_path):
    (tmp_path / "all.vpz").write_bytes(WHOLE)
    output = run("reconstruct", INPUT=tmp_path / "all.vpz", OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["volume"] for each in output.getFeatures()] == [pytest.approx(672, rel=0.04)]


BROKEN = {
    "cannot be unzipped": WHOLE[:-30],
    "holds 0 .vpc files": zipped({"a.txt": LIST}),
    "holds 2 .vpc files": zipped({"a.vpc": LIST, "b.vpc": LIST}),
    "is not a readable virtual point cloud": zipped({"a.vpc": "{"}),
    "lists no tiles": zipped({"a.vpc": vpc()}),
    "lists .*b.laz, which is missing": zipped({"a.vpc": vpc("b.laz")}),
    "lists s3://tiles/b.laz, which is not on this": zipped({"a.vpc": vpc("s3://tiles/b.laz?k=1")}),
    "unzips to 2 MB": zipped({"a.vpc": " " * 2_000_000}),
    "has a password": WHOLE.replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"),
    "is not in UTF-8": zipped({"a.vpc": "é".encode() + b"\xe9"}),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_vpz_is_named(message, tmp_path, monkeypatch):
    monkeypatch.setattr(virtual, "MOST_BYTES", 1_000_000)
    (tmp_path / "a.vpz").write_bytes(BROKEN[message])
    with pytest.raises(RoofsmithError, match=f"^{tmp_path}/a.vpz {message}"):
        cloud_files([tmp_path / "a.vpz"])


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_vpz_gives_its_tiles_or_an_error(method, tile, tmp_path):
    whole, random, refused = zipped({"all.vpc": LIST}, method), np.random.default_rng(0), 0
    for at in range(len(whole)):
        damaged = bytearray(whole)
        damaged[at] ^= int(random.integers(1, 256))
        (tmp_path / "a.vpz").write_bytes(damaged)
        try:
            assert cloud_files([tmp_path / "a.vpz"]) == [tile]
        except RoofsmithError:
            refused += 1
    assert refused > len(whole) / 2


@pytest.fixture
def server():
    """The address of one on this computer, to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        with pytest.raises(BlockingIOError):
            listener.accept()


ADDRESSES = [
    "http://ann:secret@{}/a.copc.laz?token=secret",
    "HTTPS://{}/ept.json",
    "/vsicurl/http://{}/dsm.tif",
    "/vsizip//vsicurl/http://{}/dsm.zip/dsm.tif",
    "WCS:http://{}/wcs?coverage=dsm",
    "PG:host={} password='a secret' dbname=gis",
]


@pytest.mark.parametrize("address", ADDRESSES)
def test_an_address_is_called_remote_without_its_secrets(address, server, run):
    address = address.format(server)
    with pytest.raises(QgsProcessingException, match=r"is remote.*Download or export") as in_qgis:
        run("reconstruct", INPUT=address, OUTPUT=TEMPORARY)
    with pytest.raises(RoofsmithError, match="is remote") as in_python:
        api.extract(address)
    assert "secret" not in f"{in_qgis.value} {in_python.value}"


def test_the_command_says_so_too(server, tmp_path):
    address = f"https://{server}/a.copc.laz"
    for arguments in (["extract", address, "-o", tmp_path / "a.gpkg"], ["validate", address]):
        result = run_command(*arguments)
        assert (result.returncode, f"{address} is remote" in result.stderr) == (2, True)


def refusal(run, clouds):
    """What the dialog's log shows."""
    with pytest.raises(QgsProcessingException):
        run("extract", log := QgsProcessingFeedback(), INPUT=clouds, OUTPUT=TEMPORARY)
    return log.textLog()


@pytest.mark.parametrize("kind", ["xyz", "copc"])
def test_a_remote_layer_is_named(kind, server, run, qgis_new_project):
    if kind == "xyz":
        layer = QgsRasterLayer(f"type=xyz&url=http://{server}/{{z}}/{{x}}/{{y}}", "Far", "wms")
    else:  # without its provider, which would connect
        layer = QgsPointCloudLayer("", "Far", "absent")
        layer.source = lambda: f"http://{server}/a.copc.laz"
    QgsProject.instance().addMapLayer(layer)
    assert "The layer Far is remote" in refusal(run, [layer])
    with pytest.raises(RoofsmithError, match="The layer Far is remote"):
        api.extract(layer)


def test_addresses_are_known_as_windows_spells_a_path():
    assert is_remote(r"\vsis3\tiles\a.laz")
    assert without_secrets(r"https:\localhost\a.laz") == "https://localhost/a.laz"


@pytest.mark.parametrize("path", [r"C:\gs\a.laz", r"\\nas\http\a.laz", "/vsiadata/service=1/a.laz"])
def test_a_missing_file_is_not_called_remote(path):
    with pytest.raises(RoofsmithError, match="does not exist"):
        cloud_files([path])


@pytest.fixture
def dialog(plugin, qgis_new_project, monkeypatch):
    """Opens it with the stock widget that QGIS 4.4 shows, and gives its list and its buttons."""
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    from roofsmith.ui import cloud_parameter

    monkeypatch.setattr(cloud_parameter, "HAS_WRAPPERS", False)
    monkeypatch.setitem(sys.modules, "roofsmith.ui.cloud_widget", None)  # it cannot be imported
    monkeypatch.setattr("processing.gui.ParametersPanel.iface", None)  # the tests' has no browser
    registry = QgsApplication.processingRegistry()
    window = AlgorithmDialog(registry.createAlgorithmById("roofsmith:extract"))
    wrapper = window.mainWidget().wrappers["INPUT"]

    def opened():
        wrapper.wrappedWidget().findChild(QToolButton).click()
        buttons = {button.text(): button for button in window.findChildren(QPushButton)}
        return window.findChild(QListView, "mSelectionList").model(), buttons

    yield SimpleNamespace(opened=opened, value=wrapper.parameterValue)
    window.close()


def pick(button, path):
    """Gives the filters that the file dialog had."""
    filters = []

    def answer():
        chooser = QApplication.activeModalWidget()
        filters.extend(chooser.nameFilters())
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        QMetaObject.invokeMethod(chooser, "accept")
        chooser.close()

    QTimer.singleShot(0, answer)
    button.click()
    return filters


def areas(run, clouds):
    found = run("extract", INPUT=clouds, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    return [each["outline_area"] for each in found]


def test_the_stock_widget_takes_a_file(dialog, run, tile, tmp_path):
    (tmp_path / "all.vpz").write_bytes(WHOLE)
    ours, everything = pick(dialog.opened()[1]["Add File(s)…"], tmp_path / "all.vpz")
    assert {"*.laz", "*.ply", "*.vpz", "*.tif"} < {*ours.split()}
    assert everything.endswith("(*)")
    assert areas(run, dialog.value()) == [pytest.approx(96, rel=0.05)]


def test_the_stock_widget_takes_the_clouds_of_a_folder(dialog, run, tile, tmp_path):
    for name in ("control points.csv", "report.pdf"):
        (tmp_path / name).write_text("1,2,3")
    pick(dialog.opened()[1]["Add Directory…"], tmp_path)
    assert dialog.value() == [str(tile)]
    assert areas(run, dialog.value()) == [pytest.approx(96, rel=0.05)]


def test_the_stock_widget_takes_a_layer_and_a_wrong_one_is_named(dialog, run, gable, tmp_path):
    dsm = run("extract", INPUT=gable.cloud, DSM=tmp_path / "dsm.tif", CELL_SIZE=0.5)["DSM"]
    QgsProject.instance().addMapLayers([QgsRasterLayer(dsm, "DSM"), memory_layer("Polygon")])
    listed = dialog.opened()[0]
    wrong, right = (
        listed.findItems(name, Qt.MatchFlag.MatchStartsWith)[0] for name in ("footprints", "DSM")
    )
    right.setCheckState(Qt.CheckState.Checked)
    assert areas(run, dialog.value()) == [pytest.approx(96, rel=0.15)]
    wrong.setCheckState(Qt.CheckState.Checked)
    assert "The layer footprints is no point cloud or raster" in refusal(run, dialog.value())

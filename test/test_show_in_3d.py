"""Show in 3D, as far as it goes without a screen. `scripts/screenshots` opens the real view."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from qgis._3d import Qgs3D
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QAction, QMainWindow

from roofsmith.ui.scene import view
from roofsmith.ui.scene.action import ShowIn3D
from roofsmith.ui.scene.layers import LOWERED
from support import X, Y, Z, gable_town, scanned
from waiting import wait_until

GRADIENT = 0.1


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    town = gable_town(GRADIENT)
    return SimpleNamespace(town=town, cloud=scanned(town, tmp_path_factory.mktemp("slope")))


@pytest.fixture
def desktop(plugin, qgis_canvas, qgis_new_project):
    """A stand-in for a QGIS that lets plugins open a 3D view."""
    Qgs3D.initialize()  # as the desktop does; without it, stored styles have no 3D part
    iface, action = MagicMock(), QAction()
    iface.mapCanvas.return_value, iface.activeLayer.return_value = qgis_canvas, None
    iface.mainWindow.return_value = QMainWindow()
    iface.shower = ShowIn3D(iface, action)

    def click():
        action.trigger()
        wait_until(action.isEnabled)
        said = iface.messageBar().pushMessage.call_args
        return said and said.args[1]

    iface.click = click
    yield iface
    QgsProject.instance().clear()


@pytest.fixture
def views(monkeypatch):
    opened = []
    monkeypatch.setattr(view, "open_view", lambda _, *place: not opened.append(place))
    return opened


def load(run, cloud, folder, **more):
    files = {name: folder / f"{name}.gpkg" for name in ("OUTPUT", "SURFACES")}
    run("reconstruct", INPUT=cloud, **files, **more)
    layers = [QgsVectorLayer(str(path), name) for name, path in files.items()]
    return QgsProject.instance().addMapLayers(layers)


def terrain():
    layers = QgsProject.instance().mapLayers().values()
    (found,) = (each for each in layers if isinstance(each, QgsRasterLayer))
    return found


def heights(places):
    return [terrain().dataProvider().sample(QgsPointXY(*xy), 1)[0] for xy in places.tolist()]


PLACES = np.add([[-7.5, 0.5], [6.5, 4.5], [19.5, 12.5]], [X, Y])  # the second is under the house


@pytest.mark.parametrize("ignores", [False, True])
def test_the_terrain_is_the_clouds_and_the_camera_is_on_the_buildings(
    run, slope, desktop, views, tmp_path, ignores
):
    buildings, surfaces = load(run, slope.cloud, tmp_path, IGNORE_CLASSES=ignores)
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    desktop.activeLayer.return_value = buildings
    assert desktop.click().startswith("Unticked: OUTPUT. The project now has the CRS")
    assert heights(PLACES) == pytest.approx(slope.town.ground(PLACES).tolist(), abs=0.15)
    ((scene, box),) = views
    assert (box[[0, 1, 3, 4, 5]] - [X, Y, X, Y, Z]).tolist() == pytest.approx(
        [0, 0, 12, 8, 9], abs=0.5
    )
    assert scene.contains(surfaces.extent())
    assert QgsProject.instance().crs() == buildings.crs()
    root = QgsProject.instance().layerTreeRoot()
    assert [root.findLayer(each).isVisible() for each in (buildings, surfaces)] == [False, True]
    desktop.click()
    assert terrain().name() == "Terrain"  # and only one


def test_where_the_camera_cannot_be_raised_all_is_lowered(run, slope, desktop, tmp_path):
    _, surfaces = load(run, slope.cloud, tmp_path)
    del desktop.createNewMapCanvas3D
    menu = QAction(desktop.mainWindow(), objectName="mActionNew3DMapCanvas")
    menu.triggered.connect(opened := MagicMock())
    said, lowered = desktop.click(), surfaces.customProperty(LOWERED)
    assert (opened.call_count, lowered) == (1, pytest.approx(Z - 2, abs=1))
    assert f"drawn {lowered:g} lower" in said
    true = slope.town.ground(PLACES) - lowered
    assert heights(PLACES) == pytest.approx(true.tolist(), abs=0.15)


def test_without_its_cloud_the_terrain_is_a_guess_and_says_so(run, slope, desktop, views, tmp_path):
    (cloud := tmp_path / "<b>.las").write_bytes(slope.cloud.read_bytes())
    buildings, _ = load(run, cloud, tmp_path)
    cloud.unlink()
    said = desktop.click()
    assert "&lt;b&gt;.las" in said
    assert "guessed from the floors" in said
    assert terrain().name() == "Terrain, guessed from the floors"
    assert heights(PLACES) == pytest.approx(
        [next(buildings.getFeatures())["ground_z"]] * 3, abs=0.01
    )


def test_without_buildings_it_says_what_to_do(desktop):
    assert "Run Reconstruct buildings first" in desktop.click()
    QgsProject.instance().addMapLayer(empty := QgsVectorLayer("PolygonZ", "a", "memory"))
    desktop.activeLayer.return_value = empty
    assert desktop.click() == "The layer a has no 3D buildings."

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QAction

from roofsmith.ui.demo import DemoTown
from waiting import wait_until


@pytest.fixture
def demo(plugin, qgis_canvas, monkeypatch):
    monkeypatch.setattr("roofsmith.core.synthetic.demo.LOTS", 2)
    QgsProject.instance().clear()
    action, bar = QAction("demo"), Mock()
    town = DemoTown(SimpleNamespace(mapCanvas=lambda: qgis_canvas, messageBar=lambda: bar), action)
    yield SimpleNamespace(action=action, messages=bar.pushMessage)
    town.cancel()
    QgsProject.instance().clear()


def test_the_demo_town_is_built_in_the_background_and_shown(demo, qgis_canvas):
    demo.action.trigger()
    assert not demo.action.isEnabled() and QgsProject.instance().count() == 0
    wait_until(demo.action.isEnabled)
    group = QgsProject.instance().layerTreeRoot().findGroup("Demo town")
    surfaces, buildings, footprints = (node.layer() for node in group.findLayers())
    assert [feature["status"] for feature in buildings.getFeatures()] == ["ok", "ok"]
    assert footprints.featureCount() == 2
    assert surfaces.renderer().classAttribute() == "surface_type"
    assert qgis_canvas.extent().contains(footprints.extent())


def test_a_cancelled_demo_adds_and_says_nothing(demo):
    demo.action.trigger()
    QgsApplication.taskManager().cancelAll()
    wait_until(demo.action.isEnabled)
    assert QgsProject.instance().count() == 0 and not demo.messages.called


def test_a_demo_that_fails_says_why(demo, monkeypatch):
    monkeypatch.setattr("roofsmith.ui.demo.write_demo_town", Mock(side_effect=OSError("disk full")))
    demo.action.trigger()
    wait_until(demo.action.isEnabled)
    assert demo.messages.call_args.args[1:3] == ("disk full", Qgis.MessageLevel.Critical)

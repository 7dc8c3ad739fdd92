"""Runs inside QGIS: see `scripts/screenshots`. Each `yield` lets the window work for a while."""

from __future__ import annotations

import os
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import processing
import shapely
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication, QgsProcessing, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QLineEdit, QWidget
from qgis.utils import iface

from roofsmith.core.synthetic.demo import write_demo_town

PICTURES = Path(os.environ["PICTURES"]).resolve()
Steps = Iterator[float]


def save(name: str, widget: QWidget) -> None:
    QApplication.primaryScreen().grabWindow(widget.winId()).save(str(PICTURES / f"{name}.png"))


def until(is_done: Callable[[], Any], limit: float = 200) -> Steps:
    start = last = time.monotonic()
    longest = 0.0
    while not is_done():
        yield 0.05
        longest, last = max(longest, time.monotonic() - last), time.monotonic()
        if last > start + limit:
            raise TimeoutError
    print(
        f"Waited {last - start:.1f} s. The window paused for {longest:.2f} s at most.", flush=True
    )


def layer(name: str) -> Any:
    return next(iter(QgsProject.instance().mapLayersByName(name)), None)


def run_dialog(name: str, parameters: dict[str, Any], result: str) -> Steps:
    dialog = processing.createAlgorithmDialog(f"roofsmith:{name}", parameters)
    dialog.show()
    dialog.resize(1000, 700)
    yield 1.5
    save(name, dialog)
    dialog.runButton().click()
    yield from until(lambda: layer(result) is not None)
    yield 0.5
    dialog.close()
    iface.mapCanvas().zoomToFullExtent()
    yield 1.5


def fix(window: QWidget, panel: Any) -> Steps:
    """Takes the dormer off a house, and draws it again."""
    yield 3
    gables = layer("Classified errors").getFeatures("roof_type = 'gable' and roof_faces = 3")
    panel.session.go_to_feature(min(gables, key=lambda each: each["footprint_area"]).id())
    yield from until(lambda: panel.session.is_idle)
    plan, subject = panel.bench.plan, panel.session.scene.subject
    dormer = min(subject.layouts[0].polygons, key=lambda face: face.area)
    kinds = [roof.kind.value for roof in panel.session.others]
    QTest.keyClick(panel, "qwert"[kinds.index("gable")])
    yield from until(lambda: panel.session.is_idle)
    yield 1
    save("review", window)
    QTest.keyClick(panel, "s")
    corners = subject.frame.to_world(shapely.get_coordinates(dormer))
    *ring, first = (QPoint(*each) for each in plan.pixels_of(corners).round().astype(int).tolist())
    for pixel in ring:
        QTest.mouseClick(plan, Qt.MouseButton.LeftButton, pos=pixel)
    yield 0.5
    panel.bench.plan.parentWidget().grab().save(str(PICTURES / "fix_before.png"))
    QTest.mouseClick(plan, Qt.MouseButton.LeftButton, pos=first)
    yield from until(lambda: panel.session.is_idle)
    panel.bench.plan.parentWidget().grab().save(str(PICTURES / "fix_after.png"))
    print(panel.notice.text(), flush=True)
    for each in panel.session.layers.all:
        each.rollBack()


def show_in_3d(window: QWidget) -> Steps:
    (action := next(a for a in window.findChildren(QAction) if a.text() == "Show in 3D")).trigger()
    yield from until(action.isEnabled)
    yield 2
    (view,) = (
        each
        for each in window.findChildren(QDockWidget)
        if "3D" in each.windowTitle() and each.isVisible()
    )
    view.setGeometry(0, 0, 1200, 760)
    for _ in range(55):
        buttons = view.findChildren(QWidget)
        next(each for each in buttons if each.toolTip() == "Tilt Down").click()
    next(each for each in view.findChildren(QAction) if "Navigation" in each.text()).trigger()
    yield 8
    save("3d", view)
    view.close()
    iface.messageBar().clearWidgets()


def tutorial() -> Steps:
    window, registry = iface.mainWindow(), QgsApplication.processingRegistry()
    window.setGeometry(0, 0, 1400, 860)
    window.findChild(QDockWidget, "Browser").hide()
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    toolbox.findChild(QLineEdit).setText("roofsmith")
    os.chdir(os.environ["QGIS_CUSTOM_CONFIG_PATH"])
    cloud = write_demo_town(Path())[0].name
    given = {"INPUT": cloud, "FLAT_BUILDINGS": QgsProcessing.TEMPORARY_OUTPUT}
    yield from run_dialog("reconstruct", given, "Flat buildings")
    iface.messageBar().clearWidgets()
    yield 0.5
    save("map", window)
    (flat := layer("Flat buildings")).selectByExpression("top_height > 20")
    print(f"{flat.selectedFeatureCount()} towers are selected.", flush=True)
    QgsProject.instance().layerTreeRoot().findLayer(flat).setItemVisibilityChecked(False)
    yield from show_in_3d(window)

    given = {"LAYER": layer("Buildings"), "CLOUD": cloud}
    yield from run_dialog("classifyerrors", given, "Classified errors")
    toolbox.hide()
    window.findChild(QDockWidget, "ResultsViewer").hide()
    (panel := window.findChild(QDockWidget, "RoofsmithReview")).toggleViewAction().trigger()
    yield from fix(window, panel)
    panel.hide()

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("roofsmith:facades"), window)
    designer = ModelerDialog.create(registry.createAlgorithmById("roofsmith:Reconstruct in stages"))
    for name, dialog in (("batch", batch), ("modeler", designer)):
        dialog.show()
        dialog.setGeometry(0, 0, 1300, 700 if dialog is designer else 380)
        yield 2
        save(name, dialog)
        dialog.hide()


def go_on(steps: Steps) -> None:
    try:
        QTimer.singleShot(round(1000 * next(steps)), lambda: go_on(steps))
    except StopIteration:
        os._exit(0)
    except Exception:
        print(traceback.format_exc(), flush=True)
        os._exit(1)


QTimer.singleShot(2000, lambda: go_on(tutorial()))

"""How soon the review panel shows the next building and an edit, and how long its window pauses.

workbench.py [delft] [large] [tower] [drone] [--keep FOLDER]

Each time runs from the key or the click until all three views are painted with the points.
"""

from __future__ import annotations

import argparse
import dataclasses
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from common import ROOFSMITH, SITES, files, report, timed
from qgis.core import QgsApplication, QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from scale import repeat

from roofsmith.api import qgis_layers
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.layer_files import open_document
from roofsmith.core.formats.reading import model_of
from roofsmith.core.formats.rows import Row
from roofsmith.core.formats.tables import Table, imported_table, surfaces_table
from roofsmith.ui.cloud_source import CloudSource
from roofsmith.ui.review import ReviewPanel

LOOK = 1.5  # s that a quick reviewer spends on a building
HOUSE = 300.0  # m² at most
PATIENCE = 120.0  # s, after which the panel is taken to hang


class Desk:
    """A panel on one GeoPackage, with a clock on its event loop."""

    def __init__(self, path: Path, clouds: list[Path], in_memory: bool) -> None:
        QgsProject.instance().clear()
        layers = [QgsVectorLayer(f"{path}|layername={k}", k) for k in ("buildings", "surfaces")]
        layers = [each.materialize(QgsFeatureRequest()) if in_memory else each for each in layers]
        for each in layers if in_memory else ():
            each.dataProvider().createSpatialIndex()  # as a run leaves them
        CloudSource(tuple(map(str, clouds))).keep_with(layer := layers[0])
        QgsProject.instance().addMapLayers(layers)
        self.canvas = QgsMapCanvas()
        self.canvas.setLayers([layer])
        self.canvas.show()
        self.panel = ReviewPanel(self.canvas)
        self.panel.resize(600, 800)
        self.pause, self._last = 0.0, time.perf_counter()
        self._clock = QTimer(interval=5, timeout=self._tick)
        self._clock.start()
        self.opening = self.time(self.panel.show)

    def _tick(self) -> None:
        now = time.perf_counter()
        self.pause, self._last = max(self.pause, now - self._last), now

    def wait(self, is_done: Callable[[], Any]) -> None:
        end = time.perf_counter() + PATIENCE
        while not is_done():
            if time.perf_counter() > end:
                raise TimeoutError(f"The panel has not answered for {PATIENCE:.0f} s.")
            QTimer.singleShot(2, (loop := QEventLoop()).quit)
            loop.exec()

    def look(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        self.wait(lambda: time.perf_counter() > end)

    def time(self, act: Callable[[], Any]) -> float:
        """NaN if the panel refused."""
        start, bench = time.perf_counter(), self.panel.bench
        before = bench.plan.scene
        act()

        def is_shown() -> bool:
            return bool(
                bench.session and bench.session.has_points and bench.plan.scene is not before
            )

        self.wait(lambda: is_shown() or self.panel.notice.styleSheet())
        for view in (bench.plan, bench.section, bench.turning):
            view.grab()
        if not is_shown():
            print(f"Refused: {self.panel.notice.text()}", file=sys.stderr)
        return time.perf_counter() - start if is_shown() else np.nan

    def key(self, key: Any) -> float:
        return self.time(lambda: QTest.keyClick(self.panel, key))

    def split(self) -> float:
        plan = self.panel.bench.plan
        QTest.keyClick(self.panel, Qt.Key.Key_S)
        faces = self.subject.layouts[0].polygons  # a line to a hole would part none
        face = max(faces, key=lambda each: (not each.interiors, each.area))
        xy = self.subject.frame.to_world(shapely.get_coordinates(face.point_on_surface()))
        centre = np.append(self.subject.local(xy)[0], 0)
        plan.look(dataclasses.replace(plan.camera, centre=centre, scale=30))
        x, y = plan.pixels_of(xy)[0].astype(int).tolist()

        def clicks() -> None:
            for pixel in (QPoint(x - 12, y - 8), QPoint(x + 12, y + 8)):
                QTest.mouseClick(plan, Qt.MouseButton.LeftButton, pos=pixel)
            if self.panel.bench.pointer.gestures.clicked:
                QTest.keyClick(self.panel, Qt.Key.Key_Return)

        return self.time(clicks)

    @property
    def session(self) -> Any:
        return self.panel.session

    @property
    def subject(self) -> Any:
        return self.panel.bench.plan.scene and self.panel.bench.plan.scene.subject

    def close(self) -> None:
        self._clock.stop()
        self.panel.close_down()
        for layer in QgsProject.instance().mapLayers().values():
            layer.rollBack()


def not_refused(times: list[float]) -> list[float]:
    return [round(each, 3) for each in times if np.isfinite(each)]


def review(
    name: str, path: Path, clouds: list[Path], count: int, largest: float, in_memory: bool = False
) -> None:
    desk = Desk(path, clouds, in_memory)
    first_pause, desk.pause = desk.pause, 0
    times: dict[str, list[float]] = {"split": [], "another roof": [], "approve, next": []}
    for number in range(count):
        desk.look(LOOK)
        if desk.subject.faces and desk.subject.building.outline.area <= largest:
            times["split"].append(desk.split())
            desk.wait(lambda: desk.session.others or desk.session.is_idle)
            if desk.session.others:
                times["another roof"].append(desk.key(Qt.Key.Key_Q))
        if count == 1:
            desk.wait(lambda: desk.session.is_idle)
        elif number < count - 1:
            seconds = desk.key(Qt.Key.Key_V)
            times["approve, next"] += [seconds] * (desk.subject.building.outline.area <= largest)
    if count > 1:
        times["next, without a pause"] = [desk.key(Qt.Key.Key_Right) for _ in range(count)]
    done = {what: not_refused(own) for what, own in times.items()}
    report(name, opening=desk.opening, first_pause=first_pause, pause=desk.pause, **done)
    desk.close()


def made(name: str, folder: Path) -> Path:
    if not (path := folder / f"{name}.gpkg").exists():
        timed(SITES[name].command(path))
    return path


def delft(folder: Path) -> None:
    review("delft", made("delft", folder), SITES["delft"].clouds(), 20, HOUSE)


def large(folder: Path) -> None:
    """Delft a hundred times, each copy in a file of its own, in an order that jumps among them."""
    if not (path := folder / "large.gpkg").exists():
        shifts, rng = repeat(100, folder, False), np.random.default_rng(0)
        model = model_of(open_document(made("delft", folder), None, qgis_layers, SILENT), SILENT)

        def copied(table: Table) -> Table:
            rows, at = list(table.rows()), [*table.columns, "rmse"].index("rmse")

            def copies() -> Any:
                for number, shift in enumerate(shifts):
                    for shape, (name, *values) in rows:
                        values = [f"{name}_{number}", *values]
                        if at < len(values):
                            values[1], values[at] = "ok", rng.random()
                        move = np.append(shift, 0).__add__
                        yield Row(shapely.transform(shape, move, include_z=True), values)

            return dataclasses.replace(table, rows=copies)

        for table in (imported_table(model), surfaces_table(model)):
            qgis_layers.write_table(path, copied(table))
    review("large", path, [folder / "clouds"], 20, HOUSE)
    review("temporary", path, [folder / "clouds"], 20, HOUSE, True)


def tower(folder: Path) -> None:
    review("tower", made("delft_tower", folder), SITES["delft_tower"].clouds(), 1, np.inf)


def drone(folder: Path) -> None:
    clouds = files("uav_zurich/*.laz")
    if not (path := folder / "drone.gpkg").exists():
        timed([ROOFSMITH, "reconstruct", *clouds, "-o", path])
    review("drone", path, clouds, 6, np.inf)


def main() -> None:
    parts = {part.__name__: part for part in (delft, large, tower, drone)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--keep", type=Path, help="a folder for the models and the large cloud")
    options = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or parts:
            parts[name](options.keep or Path(scratch))
    os._exit(0)  # QGIS can crash while Python shuts down


if __name__ == "__main__":
    main()

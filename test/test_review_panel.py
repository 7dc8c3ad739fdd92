"""The review panel by mouse and keys, on layers as Processing leaves them."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import processing
import pytest
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow, QMessageBox

from command import run_command
from roofsmith.core.formats.geopackage_file import connected, tables_of
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.town import write_geojson
from roofsmith.i18n import use_language
from roofsmith.qgis_versions import make_field
from roofsmith.ui.cloud_source import CloudSource
from roofsmith.ui.review import ReviewPanel
from roofsmith.ui.workbench import dialogs, saving
from support import TEMPORARY, X, Y, Z, box, layer, scanned, town_of
from waiting import wait_until

CONTROL, LEFT = Qt.KeyboardModifier.ControlModifier, Qt.MouseButton.LeftButton
BLOCKS = {"LOD": [1]}  # so that the gable is wrong, and comes first


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    town = town_of(Body.roofed((0, 0, 12, 8), 5, 45, "SN"), Body.roofed((12, 0, 16, 8), 3))
    footprints = layer(box(12, 0, 16, 8), box(0, 0, 12, 8), crs=town.crs)
    return {
        "INPUT": scanned(town, folder),
        "FOOTPRINTS": write_geojson(folder / "f.geojson", footprints),
    }


class Desk:
    def __init__(self, canvas):
        self.window = QMainWindow()
        self.panel = ReviewPanel(canvas, self.window)
        self.window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.window.resize(700, 900)

    def load(self, *layers):
        layers = [QgsVectorLayer(k, Path(k).stem) if isinstance(k, str) else k for k in layers]
        QgsProject.instance().addMapLayers(layers)
        self.window.show()
        self.settle()
        return layers

    def settle(self):
        QTest.qWait(20)
        wait_until(lambda: not self.panel.session or self.panel.session.is_idle)

    def keys(self, text, modifiers=Qt.KeyboardModifier.NoModifier):
        for key in text:
            QTest.keyClick(self.panel, key, modifiers)
        self.settle()

    def clicks(self, *places):
        plan = self.panel.bench.plan
        for x, y in plan.pixels_of(np.add(places, [X, Y]).astype(float)).round().tolist():
            QTest.mouseClick(plan, LEFT, pos=QPoint(int(x), int(y)))

    def draw_ridge(self, then=""):
        self.keys("s")
        self.clicks((0, 4.2), (12, 4.2))
        self.keys(then)


@pytest.fixture
def desk(plugin, qgis_canvas, qgis_new_project):
    found = Desk(qgis_canvas)
    yield found
    found.window.hide()
    found.panel.close_down()
    for each in QgsProject.instance().mapLayers().values():
        each.rollBack()
    QgsProject.instance().clear()
    found.window.deleteLater()


@pytest.fixture
def saved(run, site, desk, tmp_path):
    files = {"OUTPUT": tmp_path / "buildings.gpkg", "SURFACES": tmp_path / "surfaces.gpkg"}
    found = run("reconstruct", **site, **BLOCKS, **files)
    return desk.load(found["OUTPUT"], found["SURFACES"])


@pytest.fixture
def temporary(run, site, desk):
    found = run("reconstruct", **site, **BLOCKS, OUTPUT=TEMPORARY, SURFACES=TEMPORARY)
    return desk.load(found["OUTPUT"], found["SURFACES"])


def roofs(layer, name):
    return len(list(layer.getFeatures(f"building_id = '{name}' and surface_type = 'RoofSurface'")))


def gable_of(layer):
    return max(layer.getFeatures(), key=lambda each: each["volume"])


def test_an_unclassified_result_is_shown_in_its_cloud_worst_first(desk, saved):
    panel = desk.panel
    assert panel.session.feature["building_id"] == gable_of(saved[0])["building_id"]
    assert len(panel.bench.plan.scene.subject.xyz) > 900
    assert panel.bench.marks.building.asGeometry().area() == pytest.approx(96)
    image = panel.bench.plan.grab().toImage()
    pixels = (image.pixelColor(x, image.height() // 2) for x in range(image.width()))
    assert any(each.red() > 190 and each.green() < 60 for each in pixels)  # the ridge stands above


def test_a_fix_is_saved_reopened_and_exported(desk, saved, run, tmp_path):
    name = gable_of(saved[0])["building_id"]
    desk.draw_ridge()
    assert "the RMSE went from" in desk.panel.notice.text()
    desk.keys("v")
    desk.keys("s", CONTROL)
    assert not any(each.isEditable() for each in saved)
    buildings, surfaces = (QgsVectorLayer(each.source()) for each in saved)
    fixed = gable_of(buildings)
    assert (fixed["volume"], fixed["lod"]) == (pytest.approx(672, abs=2), "2.2")
    assert (fixed["review_state"], roofs(surfaces, name)) == ("edited approved", 2)
    assert "FUS" in fixed["labels"]
    path = run("export", INPUT=buildings, SURFACE_LAYER=surfaces, CITYJSON=tmp_path / "a.json")
    written = json.loads(Path(path["CITYJSON"]).read_text())["CityObjects"][name]["attributes"]
    assert (written["status"], written["roof_method"]) == ("ok", "edited")
    assert written["rmse"] == fixed["rmse"] < 0.04


def test_a_key_that_is_pressed_during_an_edit_waits_for_it(desk, saved):
    desk.draw_ridge(then="v")
    assert gable_of(saved[0])["review_state"] == "edited approved"
    assert "FUS" in gable_of(saved[0])["labels"]
    assert desk.panel.session.at == 1


def test_enter_after_a_line_that_ended_by_itself_does_not_go_on(desk, saved):
    desk.draw_ridge(then=[Qt.Key.Key_Return])
    assert (desk.panel.session.at, gable_of(saved[0])["roof_faces"]) == (0, 2)


def test_undoing_anywhere_undoes_both_layers_and_returns_to_the_building(desk, saved):
    (buildings, surfaces), name = saved, gable_of(saved[0])["building_id"]
    desk.draw_ridge()
    desk.keys([Qt.Key.Key_Right])
    surfaces.undoStack().undo()
    desk.settle()
    assert (gable_of(buildings)["lod"], roofs(surfaces, name), desk.panel.session.at) == (
        "1.2",
        1,
        0,
    )
    assert desk.panel.bench.plan.scene.subject.rmse > 0.5
    desk.keys("y", CONTROL)
    assert (gable_of(buildings)["lod"], roofs(surfaces, name)) == ("2.2", 2)
    buildings.rollBack()
    assert roofs(surfaces, name) == 1


def test_saving_one_layer_saves_the_other(desk, saved):
    desk.draw_ridge()
    saved[0].commitChanges()
    assert roofs(QgsVectorLayer(saved[1].source()), gable_of(saved[0])["building_id"]) == 2


def test_another_roof_is_taken_with_one_key(desk, saved):
    assert desk.panel.bench.others.buttons[0].text().startswith("Automatic")
    desk.keys("q")
    assert gable_of(saved[0])["roof_type"] == "gable"


def test_buildings_are_split_merged_and_deleted(desk, saved):
    buildings, surfaces = saved

    def areas():
        names = {each["building_id"] for each in surfaces.getFeatures()}
        assert sorted(names) == sorted(each["building_id"] for each in buildings.getFeatures())
        return sorted(round(each["footprint_area"]) for each in buildings.getFeatures())

    desk.keys("b")
    desk.clicks((9, 0), (9, 8))
    desk.settle()
    assert areas() == pytest.approx([24, 32, 72], abs=1)
    desk.keys("s", CONTROL)  # which gives the new feature another key
    desk.keys([Qt.Key.Key_Right, Qt.Key.Key_J])
    desk.clicks((12.5, 4))
    desk.settle()
    assert areas() == pytest.approx([56, 72], abs=1)
    desk.keys([Qt.Key.Key_Delete])
    assert areas() == pytest.approx([72], abs=1)
    assert desk.panel.session.feature["footprint_area"] == pytest.approx(72, abs=1)


def test_a_piece_that_was_split_off_and_saved_can_be_merged_again(desk, saved):
    desk.keys("b")
    desk.clicks((9, 0), (9, 8))
    desk.keys("s", CONTROL)
    desk.keys("j")
    desk.clicks((9.5, 4))
    desk.settle()
    assert sorted(round(each["footprint_area"]) for each in saved[0].getFeatures()) == [32, 96]


def test_the_floor_is_typed(desk, saved, monkeypatch):
    monkeypatch.setattr(dialogs.FloorDialog, "exec", lambda d: d.elevation.setValue(Z - 1) or 1)
    desk.keys("f")
    assert gable_of(saved[0])["ground_z"] == Z - 1


def test_a_refusal_is_shown_and_changes_nothing(desk, saved):
    desk.keys("x")
    desk.clicks((5, 5))
    desk.settle()
    assert desk.panel.notice.text().startswith("It is the only face.")
    assert not any(each.isEditable() for each in saved)


def test_in_german_a_refusal_and_the_reason_of_an_edit_are_german(desk, saved, request):
    use_language("de")
    request.addfinalizer(lambda: use_language("en"))
    desk.keys("x")
    desk.clicks((5, 5))
    desk.settle()
    assert "einzige Fläche" in desk.panel.notice.text()
    desk.draw_ridge()
    desk.settle()
    assert gable_of(saved[0])["reason"] == "Im Prüffenster bearbeitet."
    assert desk.panel.finding.text() == "Im Prüffenster bearbeitet."


def test_a_classified_layer_shows_its_finding_and_is_edited_with_its_source(desk, saved, run, site):
    given = {"LAYER": saved[0], "CLOUD": site["INPUT"], "OUTPUT": TEMPORARY, "PLACES": TEMPORARY}
    found = run("classifyerrors", **given)
    desk.window.hide()
    classified, places = desk.load(found["OUTPUT"], found["PLACES"])
    assert desk.panel.layer is classified
    assert desk.panel.finding.text() == gable_of(classified)["finding"]
    assert desk.panel.bench.marks.places.asGeometry().area() > 10
    desk.draw_ridge()
    assert [gable_of(each)["roof_faces"] for each in (classified, saved[0])] == [2, 2]
    assert not gable_of(classified)["verdict"]
    assert gable_of(classified)["priority"] == 0  # the style draws no building without one
    assert not list(places.getFeatures(f"building_id = '{gable_of(classified)['building_id']}'"))


def test_a_second_run_in_the_project_is_left_alone(desk, saved, run, site):
    found = run("reconstruct", **site, **BLOCKS, OUTPUT=TEMPORARY, SURFACES=TEMPORARY)
    others = desk.load(found["OUTPUT"], found["SURFACES"])
    desk.draw_ridge()
    assert [each.isModified() for each in (*saved, *others)] == [True, True, False, False]


def test_a_label_in_a_temporary_layer_brings_an_offer_to_save(
    desk, temporary, tmp_path, monkeypatch
):
    path = shutil.copy(desk_file(tmp_path), tmp_path / "mine.gpkg")
    monkeypatch.setattr(saving, "ask_for_file", lambda _: Path(path))
    assert not desk.panel.keeper.isVisible()
    desk.keys("v")
    assert desk.panel.keeper.isVisible()
    desk.panel.keeper.offer.click()
    assert not desk.panel.keeper.isVisible()
    assert {*saving.tables_of(Path(path))} == {"buildings", "buildings-2", "surfaces"}
    reopened = QgsVectorLayer(temporary[0].source())
    assert gable_of(reopened)["labels"] == "valid"
    assert CloudSource.of(reopened) == desk.panel.session.cloud
    desk.keys([Qt.Key.Key_Left])
    desk.draw_ridge()
    assert gable_of(temporary[0])["roof_faces"] == 2


def desk_file(folder):
    """A GeoPackage of the user's that has a table of our name already."""
    mine = QgsVectorLayer("Point?crs=EPSG:4326", "buildings", "memory")
    return processing.run("native:package", {"LAYERS": [mine], "OUTPUT": str(folder / "a.gpkg")})[
        "OUTPUT"
    ]


def test_closing_the_project_asks_about_a_temporary_review(desk, temporary, tmp_path, monkeypatch):
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Save)
    monkeypatch.setattr(saving, "ask_for_file", lambda _: tmp_path / "kept.gpkg")
    desk.draw_ridge()
    QgsProject.instance().clear()
    assert gable_of(QgsVectorLayer(f"{tmp_path}/kept.gpkg|layername=buildings"))["roof_faces"] == 2


def test_a_result_finds_its_cloud_when_the_folder_has_moved(run, site, desk, tmp_path):
    (old := tmp_path / "old").mkdir()
    cloud = shutil.copy(site["INPUT"], old)
    run("reconstruct", INPUT=cloud, OUTPUT=old / "b.gpkg", IGNORE_CLASSES=True)
    desk.load(str(old.rename(tmp_path / "new") / "b.gpkg"))
    assert desk.panel.session.has_points
    assert desk.panel.session.cloud.classes.ignore_classes


def test_the_commands_geopackage_brings_its_surfaces_and_asks_for_its_cloud_once(
    site, desk, tmp_path
):
    flags = [site["INPUT"], "--footprints", site["FOOTPRINTS"], "-o", tmp_path / "a.gpkg"]
    assert run_command("reconstruct", *flags, "--tables", "buildings", "surfaces").returncode == 0
    with connected(tmp_path / "a.gpkg") as file:
        file.execute("DELETE FROM layer_styles")  # as an earlier version wrote it
    source = f"{tmp_path}/a.gpkg|layername=buildings"
    desk.load(source)
    assert len(desk.panel.session.layers.all) == 2
    assert desk.panel.notice.text().startswith("Choose the point cloud")
    desk.panel.bar.cloud_chosen.emit((str(tmp_path / "gone.laz"),))
    desk.settle()
    assert "gone.laz" in desk.panel.notice.text()
    desk.panel.bar.cloud_chosen.emit((str(site["INPUT"]),))
    desk.settle()
    assert desk.panel.session.has_points
    assert CloudSource.of(QgsVectorLayer(source)).paths == (str(site["INPUT"]),)


def test_the_flat_layers_and_the_levels_of_a_geopackage_are_edited_too(desk, run, site, tmp_path):
    run("reconstruct", **site, GEOPACKAGE=(path := tmp_path / "all.gpkg"))
    desk.load(f"{path}|layername=buildings")
    assert len(desk.panel.session.layers.all) == 8

    def stored(table, name):
        features = QgsVectorLayer(f"{path}|layername={table}").getFeatures("building_id = 'b1'")
        return sorted(round(each[name], 1) for each in features)

    desk.panel.session.go_to_feature(gable_of(desk.panel.session.layers.layer).id())
    desk.settle()
    kinds = [roof.kind.value for roof in desk.panel.session.others]
    desk.keys("qwert"[kinds.index("flat")])
    desk.keys("s", CONTROL)
    (height,) = stored("flat_buildings", "top_height")
    assert height < 8
    assert stored("flat_buildings", "eave_height") == stored("lod22", "top_height") == [height]
    assert (stored("roof_faces", "slope"), stored("roof_faces", "plan_area")) == ([0], [96])
    assert len(stored("lod12", "volume")) == len(stored("lod13", "volume")) == 1

    desk.panel.session.go_to_feature(gable_of(desk.panel.session.layers.layer).id())
    desk.settle()
    desk.keys("b")
    desk.clicks((9, 0), (9, 8))
    desk.settle()
    desk.keys("s", CONTROL)
    counts = {k: len(QgsVectorLayer(f"{path}|layername={k}")) for k in tables_of(path)}
    assert counts.pop("surfaces") > 12
    assert counts == {**dict.fromkeys(counts, 3), "lod13": 1, "roof_faces": counts["roof_faces"]}


def test_a_layer_that_is_read_only_says_so(desk, saved):
    saved[1].setReadOnly(True)
    desk.draw_ridge()
    assert "cannot be written to" in desk.panel.notice.text()
    assert not saved[0].isModified()


def test_edits_outlive_a_new_run(desk, saved, run, site, monkeypatch):
    def answer(dialog):
        dialog.elevation.setValue(Z + 10)
        dialog.slope.setValue(0)
        return 1

    monkeypatch.setattr(dialogs.FaceDialog, "exec", answer)
    desk.draw_ridge(then="h")
    desk.clicks((6, 2))
    desk.settle()
    found = run("roofplanes", MODEL_LAYER=saved[0], ROOF_LINES=TEMPORARY, OUTLINES=TEMPORARY)
    given = {"FOOTPRINTS": found["OUTLINES"], "ROOF_LINES": found["ROOF_LINES"]}
    again = run("reconstruct", INPUT=site["INPUT"], OUTPUT=TEMPORARY, **given)["OUTPUT"]
    assert gable_of(saved[0])["volume"] == pytest.approx(336 + 480, abs=3)
    assert gable_of(again)["volume"] == pytest.approx(gable_of(saved[0])["volume"], abs=1)


def test_a_field_of_the_users_that_is_called_labels_is_not_overwritten(desk, temporary):
    temporary[0].dataProvider().addAttributes([make_field("labels", int)])
    temporary[0].updateFields()
    desk.keys("v")
    assert "needs the text field labels" in desk.panel.notice.text()
    assert (desk.panel.session.at, temporary[0].isModified()) == (0, False)


def test_the_unpacked_points_go_with_the_layer(run, site, desk, tmp_path, monkeypatch):
    found = run("reconstruct", **site, OUTPUT=TEMPORARY)["OUTPUT"]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    desk.load(found)
    scene = desk.panel.session.scene  # which would keep them alive
    assert len(scene.subject.xyz)
    assert list(tmp_path.glob("roofsmith-*"))
    QgsProject.instance().clear()
    assert not list(tmp_path.glob("roofsmith-*"))


def test_edits_that_were_discarded_are_not_offered_for_saving(desk, temporary):
    desk.draw_ridge()
    assert desk.panel.keeper.isVisible()
    temporary[0].rollBack()
    assert not desk.panel.keeper.isVisible()


def test_a_new_run_into_the_reviewed_file_starts_the_review_again(desk, saved, run, site):
    files = {"OUTPUT": saved[0].source(), "SURFACES": saved[1].source()}
    run("reconstruct", INPUT=site["INPUT"], **files)
    desk.settle()
    assert [len(desk.panel.session.queue), len(desk.panel.session.layers.all)] == [1, 2]
    assert desk.panel.session.scene.subject.rmse < 0.1

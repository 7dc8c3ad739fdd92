import base64
import dataclasses
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest

from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults import forest, shipped
from roofsmith.core.faults.taxonomy import LABELS, pose
from roofsmith.core.faults.trees import load_arrays
from roofsmith.core.settings import ProblemSettings
from roofsmith.core.synthetic.town import make_town
from roofsmith.ui.review import ReviewPanel
from support import TEMPORARY, build, scanned, written


def verdicts(layer):
    return [feature["verdict"] for feature in layer.getFeatures()]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Twelve pitched roofs. Every other one is modelled as a block, and labelled so."""
    folder, town = (
        tmp_path_factory.mktemp("mixed"),
        make_town(21, 12, ["gable", "hip", "pyramid"], trees=0),
    )
    model = build(cloud := scanned(town, folder), town.footprints())
    for at, building in enumerate(model.buildings):
        for lod in ("1.3", "2.2") if at % 2 else ():
            del building.parts[0].solids[lod]
        building.attributes.update(truth="fus" if at % 2 else "Valid", zone="ab"[at // 6])
    (folder / "m.json").write_bytes(
        written(dataclasses.replace(model, fields=["truth", "zone"]), ".json")
    )
    return {"INPUT": folder / "m.json", "CLOUD": cloud}


@pytest.mark.parametrize(
    ("problem", "flagged"),
    [
        (("1", "2", False), {"erroneous"}),
        (("2", "1", False), {"building_error"}),
        (("2", "2", True), {"building_error"}),
        (("2", "2", False), {"building_error", "facet_error"}),
        (("3", "1", True), {"BIB", "BIG"}),
        (("3", "2", True), {"BIB"}),
        (("3", "1", False), {"BIB", "BIG"}),
        (("3", "2", False), {"BIB", "FUS"}),
    ],
)
def test_each_problem_of_the_papers_table(problem, flagged):
    atomic = {label: np.array([float(label in ("BIB", "BIG", "FUS"))]) for label in LABELS}
    assert {
        label for label, value in pose(atomic, ProblemSettings(*problem)).items() if value[0]
    } == flagged


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("2.FUS.children", lambda a: a * 0, "damaged"),
        ("2.FUS.feature", lambda a: a + 999, "damaged"),
        ("versions", lambda a: a + 1, "later Roofsmith"),
        ("origin", lambda a: np.array([print]), "not a Roofsmith classifier"),
    ],
)
def test_a_damaged_classifier_is_refused(name, change, message, tmp_path):
    arrays = load_arrays(shipped.CLASSIFIER)
    np.savez(tmp_path / "c.npz", **{**arrays, name: change(arrays[name])})
    with pytest.raises(RoofsmithError, match=message):
        forest.Classifier.load(tmp_path / "c.npz")


def test_blocks_on_pitched_roofs_are_wrong_at_elod_2_only(run, mixed, tmp_path):
    judged = run("classifyerrors", OUTPUT=TEMPORARY, REPORT=tmp_path / "r.html", **mixed)["OUTPUT"]
    page = (tmp_path / "r.html").read_text()
    assert re.search(r"<title>b2: \d+ m² of points \w+ [.\d]+ m \w+ the flat face", page)
    assert "<td>FUS</td><td>Several roof faces are modelled as one</td>" in page
    assert "<th>City model</th><td>m.json</td>" in page
    assert "<th>Naming of errors</th><td>Each error</td>" in page
    assert verdicts(judged) == ["valid", "FUS"] * 6
    block = judged.getFeature(2)
    assert block["worst_facet"] == 2  # after the ground
    assert QImage.fromData(base64.b64decode(block["residuals"])).width() > 10
    assert (
        verdicts(run("classifyerrors", OUTPUT=TEMPORARY, ELOD=0, **mixed)["OUTPUT"])[1::2]
        == ["valid"] * 6
    )


def test_rasters_in_another_crs_and_resolution_serve_too(run, mixed, tmp_path):
    dsm = run("extract", INPUT=mixed["CLOUD"], CELL_SIZE=0.3, DSM=tmp_path / "dsm.tif")["DSM"]
    gdal.Warp(str(tmp_path / "warped.tif"), dsm, dstSRS="EPSG:4326").FlushCache()
    rasters = {"DSM": tmp_path / "warped.tif", "IMAGE": tmp_path / "warped.tif"}
    judged = run("classifyerrors", INPUT=mixed["INPUT"], OUTPUT=TEMPORARY, FINESSE=1, **rasters)[
        "OUTPUT"
    ]
    assert ["facet_error" in verdict for verdict in verdicts(judged)] == [False, True] * 6


@pytest.mark.parametrize("settings", [{}, {"ADD_SIMULATED": False}])
def test_a_classifier_trained_on_labels_is_used(settings, run, mixed, tmp_path):
    trained = run(
        "trainclassifier", LABEL_FIELD="truth", OUTPUT=tmp_path / "c.npz", **mixed, **settings
    )["OUTPUT"]
    assert (
        verdicts(run("classifyerrors", CLASSIFIER=trained, OUTPUT=TEMPORARY, **mixed)["OUTPUT"])
        == ["valid", "FUS"] * 6
    )
    if settings:
        with pytest.raises(QgsProcessingException, match="not trained to judge at LoD1"):
            run("classifyerrors", CLASSIFIER=trained, ELOD=0, **mixed)


def test_an_unknown_label_is_named(run, mixed, tmp_path):
    with pytest.raises(QgsProcessingException, match="Building b1 has the label 'a'"):
        run("trainclassifier", LABEL_FIELD="zone", OUTPUT=tmp_path / "c.npz", **mixed)


def test_evaluation_runs_every_study(run, mixed, tmp_path, monkeypatch):
    monkeypatch.setitem(forest.PRESETS, "roofsmith", {"n_estimators": 5})
    results = run(
        "evaluateclassifier",
        LABEL_FIELD="truth",
        ZONE_FIELD="zone",
        OUTPUT=TEMPORARY,
        REPORT=tmp_path / "r.html",
        **mixed,
    )
    found = {
        (f["study"], f["trial"]): f["f_score"]
        for f in results["OUTPUT"].getFeatures("label = 'FUS'")
    }
    for trial in (
        ("Refinement", "Shipped"),
        ("Refinement", "Refined with the labels"),
        ("Features", "All features"),
        ("Features", "RMSE alone"),
        ("Transferability", "a to b"),
        ("Generalisation", "Others to a"),
        ("Training size", "70%"),
    ):
        assert found[trial] > 0.8
    page = (tmp_path / "r.html").read_text()
    assert page.count("<svg") == 8
    assert "<title>b2: labelled FUS, judged FUS</title>" in page
    assert "<th>Field of the zones</th><td>zone</td>" in page


def test_the_shipped_model_runs_from_cloud_to_verdicts(run, gable):
    results = run(
        "Reconstruct and check", INPUT=gable.cloud, **{"classifyerrors:Buildings": TEMPORARY}
    )
    assert verdicts(results["classifyerrors:Buildings"]) == ["valid"]


def test_reviews_go_worst_first_and_are_saved_from_the_keyboard(
    run, mixed, tmp_path, qgis_canvas, qgis_new_project
):
    path = run("classifyerrors", OUTPUT=tmp_path / "judged.gpkg", **mixed)["OUTPUT"]
    panel = ReviewPanel(qgis_canvas)
    QgsProject.instance().addMapLayer(QgsVectorLayer(path))
    for key in (Qt.Key.Key_Return, Qt.Key.Key_3, Qt.Key.Key_Return, Qt.Key.Key_Right, Qt.Key.Key_V):
        QTest.keyClick(panel, key)
    saved = sorted(QgsVectorLayer(path).getFeatures(), key=lambda feature: -feature["priority"])
    labels = [feature["labels"] or None for feature in saved]
    assert sorted(filter(None, labels[:6])) == ["BIB FUS", "FUS", "valid"]
    assert not any(labels[6:])
    assert panel.minimumSizeHint().height() < 250
    again = run("classifyerrors", LAYER=path, CLOUD=mixed["CLOUD"], OUTPUT=TEMPORARY)["OUTPUT"]
    assert sum(bool(feature["labels"]) for feature in again.getFeatures()) == 3
    QgsProject.instance().clear()
    assert panel.layers.count() == 0

"""`extract` and `regularize`, alone, in a model, in a batch and in place."""

import laspy
import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)

from support import ROOT, TEMPORARY, X, Y, Z, memory_layer
from waiting import wait_until

RAGGED = shapely.Polygon(
    [(0, 0), (4, 0.1), (8, -0.1), (12, 0), (12.1, 4), (12, 8), (6, 7.9), (0, 8)]
)


def corner_counts(layer):
    return [feature.geometry().constGet().nCoordinates() - 1 for feature in layer.getFeatures()]


def test_extract_writes_outlines_classes_and_rasters(run, gable, tmp_path):
    files = {"CLASSIFIED": tmp_path / "c.laz", "DTM": tmp_path / "t.tif", "DSM": TEMPORARY}
    results = run(
        "extract", INPUT=gable.cloud, IGNORE_CLASSES=True, CELL_SIZE=1, OUTPUT=TEMPORARY, **files
    )
    (outline,) = results["OUTPUT"].getFeatures()
    assert outline["outline_area"] == pytest.approx(96, rel=0.04)
    assert outline["height"] == pytest.approx(8.6, abs=0.15)
    assert outline["confidence"] > 0.9
    before, after = (
        np.asarray(laspy.read(path).classification) for path in (gable.cloud, files["CLASSIFIED"])
    )
    assert (before == after).mean() > 0.99
    for name, height in (("DTM", Z), ("DSM", Z + 9)):
        raster = gdal.Open(results[name])
        column, row = gdal.ApplyGeoTransform(
            gdal.InvGeoTransform(raster.GetGeoTransform()), X + 6.5, Y + 4.5
        )
        cell = np.frombuffer(raster.ReadRaster(int(column), int(row), 1, 1), np.float32)
        assert cell == pytest.approx(height, abs=0.2)
        assert raster.GetSpatialRef().GetAuthorityCode(None) == "32631"


def test_extract_does_not_write_over_its_input(run, gable):
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("extract", INPUT=gable.cloud.parent, CLASSIFIED=gable.cloud)


def test_reconstruct_needs_only_the_cloud(run, gable):
    (building,) = run("reconstruct", INPUT=gable.cloud, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    assert (building["roof_type"], building["reg_status"]) == ("gable", "regularized")
    assert building["volume"] == pytest.approx(672, rel=0.04)


def test_regularize_keeps_attributes_and_can_be_run_again(run):
    polygons = memory_layer(
        "Polygon?crs=EPSG:32631&field=name:string", (RAGGED.wkt, "a'b"), ("", None)
    )
    once = run("regularize", INPUT=polygons, OUTPUT=TEMPORARY)["OUTPUT"]
    twice = run("regularize", INPUT=once, MODE=1, OUTPUT=TEMPORARY)["OUTPUT"]
    assert twice.fields().names() == ["name", "reg_status", "reg_reason", "reg_shift"]
    first, second = twice.getFeatures()
    assert (first.attributes()[:2], first["reg_shift"], second["reg_status"]) == (
        ["a'b", "regularized"],
        0,
        "kept",
    )
    assert first.geometry().constGet().nCoordinates() == 5


def test_regularize_edits_in_place(plugin, qgis_new_project):
    from processing.gui.AlgorithmExecutor import execute_in_place_run

    polygons = memory_layer("Polygon?crs=EPSG:32631&field=name:string", (RAGGED.wkt, "a"))
    QgsProject.instance().addMapLayer(polygons)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("roofsmith:regularize")
    assert execute_in_place_run(
        algorithm, {"INPUT": polygons}, context, QgsProcessingFeedback(), True
    )[0]
    assert (corner_counts(polygons), next(polygons.getFeatures()).attributes()) == ([4], ["a"])
    polygons.rollBack()


def test_the_shipped_model_opens_and_runs_with_temporary_outputs(run, gable):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "algorithms/stages.model3"))
    assert model.validate() == (True, [])
    outputs = dict.fromkeys(["reconstruct:Buildings", "regularize:Outlines"], TEMPORARY)
    results = run(model.name(), INPUT=gable.cloud.parent, IGNORE_CLASSES=True, **outputs)
    assert corner_counts(results["regularize:Outlines"]) == [4]
    (building,) = results["reconstruct:Buildings"].getFeatures()
    assert (building["roof_type"], building["lod"]) == ("gable", "2.2")


@pytest.mark.parametrize("name", ["extract", "reconstruct"])
def test_a_batch_runs_each_row(name, plugin, gable, village, tmp_path, qgis_new_project):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"roofsmith:{name}")
    dialog = BatchAlgorithmDialog(algorithm)
    panel = dialog.mainWidget()
    while panel.batchRowCount() < 2:
        panel.addRow()
    for row, site in enumerate((gable, village)):
        panel.wrappers[row][0].setParameterValue(str(site.cloud), QgsProcessingContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(tmp_path / f"{row}.gpkg")
        )
    dialog.runAlgorithm()
    wait_until(lambda: not dialog.cancelButton().isEnabled())  # newer QGIS runs it in tasks
    assert [QgsVectorLayer(str(tmp_path / f"{row}.gpkg")).featureCount() for row in (0, 1)] == [
        1,
        4,
    ]

import json

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate

from support import TEMPORARY, X, Y, Z, box, memory_layer


def test_every_output_is_written(run, village, tmp_path):
    names = {
        "OUTPUT": "b.gpkg",
        "SURFACES": "s.gpkg",
        "CITYJSON": "m.city.json",
        "CITYJSONSEQ": "m.city.jsonl",
        "CITYGML": "m.gml",
        "OBJ": "é m.obj",
    }
    files = {key: str(tmp_path / name) for key, name in names.items()}
    results = run(
        "reconstruct",
        INPUT=village.cloud.parent,
        FOOTPRINTS=village.footprints,
        ID_FIELD="name",
        CITYGML_VERSION=1,
        **files,
    )
    assert results == files
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(names.values())
    assert b"citygml/building/3.0" in (tmp_path / "m.gml").read_bytes()
    source = ogr.Open(files["OUTPUT"])
    buildings = source.GetLayer(0)
    assert buildings.GetGeomType() == ogr.wkbMultiPolygon25D
    assert buildings.GetSpatialRef().GetAuthorityCode(None) == "32631"
    found = [(f["building_id"], f["design"], f["volume"]) for f in buildings]
    assert found == [
        (b.attributes["name"], b.attributes["design"], b.measures["volume"])
        for b in village.model.buildings
    ]


def test_surfaces_have_their_area_slope_and_azimuth(run, gable):
    surfaces = run(
        "reconstruct", INPUT=[str(gable.cloud)], FOOTPRINTS=gable.footprints, SURFACES=TEMPORARY
    )["SURFACES"]
    assert surfaces.wkbType() == QgsWkbTypes.Type.MultiPolygonZ
    found = sorted(
        (f["surface_type"], f["azimuth"] or 0, f["slope"], f["area"])
        for f in surfaces.getFeatures()
    )
    assert [row[0] for row in found] == ["GroundSurface"] + ["RoofSurface"] * 2 + [
        "WallSurface"
    ] * 4
    true = [
        (0, 0, 96),
        (0, 45, 67.9),
        (180, 45, 67.9),
        (0, 90, 60),
        (90, 90, 56),
        (180, 90, 60),
        (270, 90, 56),
    ]
    assert np.array([row[1:] for row in found]) == pytest.approx(np.array(true), abs=0.8)


def test_a_geopackage_opens_styled_in_2d_and_3d(run, gable, tmp_path):
    run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, OUTPUT=tmp_path / "b.gpkg")
    layer = QgsVectorLayer(str(tmp_path / "b.gpkg"))
    assert layer.renderer().classAttribute() == "status"
    assert layer.fields().field("rmse").alias() == "RMSE (m)"
    assert 'alt-clamping="absolute"' in layer.getStyleFromDatabase("1")[0]


def test_temporary_layers_load_styled(plugin, gable, qgis_new_project):
    import processing

    given = {"INPUT": str(gable.cloud), "FOOTPRINTS": str(gable.footprints), "SURFACES": TEMPORARY}
    layer = QgsProject.instance().mapLayer(
        processing.runAndLoadResults("roofsmith:reconstruct", given)["SURFACES"]
    )
    assert layer.renderer().classAttribute() == "surface_type"
    assert layer.renderer3D().type() == "rulebased"


def test_selection_curves_and_attributes_carry_over(run, gable, tmp_path, qgis_new_project):
    disc = f"CurvePolygon(CircularString({X + 3} {Y + 4}, {X + 9} {Y + 4}, {X + 3} {Y + 4}))"
    fields = "field=fid:long&field=built:date&field=volume:string"
    footprints = memory_layer(
        f"CurvePolygon?crs=EPSG:32631&{fields}",
        (box(0, 0, 12, 8).wkt, 1, None, None),
        (disc, 2**53 + 1, QDate(1931, 5, 4), None),
    )
    QgsProject.instance().addMapLayer(footprints)
    footprints.selectByIds([2])
    selected = QgsProcessingFeatureSourceDefinition(footprints.id(), True)
    run(
        "reconstruct",
        INPUT=gable.cloud,
        FOOTPRINTS=selected,
        ID_FIELD="fid",
        OUTPUT=tmp_path / "b.gpkg",
        CITYJSON=tmp_path / "b.json",
    )
    (feature,) = QgsVectorLayer(str(tmp_path / "b.gpkg")).getFeatures()
    assert (feature["source_fid"], feature["built"]) == (2**53 + 1, QDate(1931, 5, 4))
    assert feature["footprint_area"] == pytest.approx(9 * np.pi, rel=0.005)
    attributes = json.loads((tmp_path / "b.json").read_text())["CityObjects"][f"b{2**53 + 1}"][
        "attributes"
    ]
    assert (attributes["built"], attributes["source_volume"]) == ("1931-05-04", None)


def test_an_invalid_footprint_does_not_stop_the_run(run, gable):
    bow = f"Polygon(({X} {Y}, {X + 12} {Y + 8}, {X + 12} {Y}, {X} {Y + 8}, {X} {Y}))"
    footprints = memory_layer("Polygon?crs=EPSG:32631", (bow,), ("",), (box(0, 0, 12, 8).wkt,))
    buildings = run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=footprints, OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    assert [f["lod"] == "2.2" for f in buildings.getFeatures()] == [True, False, True]
    assert buildings.getFeature(2)["status"] == "bad_footprint"


def test_a_dtm_and_the_settings_reach_the_engine(run, gable, tmp_path):
    raster = gdal.GetDriverByName("GTiff").Create(
        str(tmp_path / "dtm.tif"), 10, 10, 1, gdal.GDT_Float32
    )
    raster.SetGeoTransform([X - 20, 5, 0, Y + 30, 0, -5])
    raster.SetProjection(gable.town.crs.to_wkt())
    raster.GetRasterBand(1).Fill(Z - 2)
    del raster
    given = {"DTM": tmp_path / "dtm.tif", "LOD": [1], "LOD1_HEIGHT": 1, "BUILDING_CLASSES": "6, 17"}
    buildings = run(
        "reconstruct", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, OUTPUT=TEMPORARY, **given
    )["OUTPUT"]
    (feature,) = buildings.getFeatures()
    assert (feature["ground_z"], feature["ground_source"], feature["lod"]) == (Z - 2, "dtm", "1.2")
    assert feature["volume"] == pytest.approx(96 * 11, rel=0.01)


@pytest.mark.parametrize("percent", [10, 50, 90])
def test_a_cancelled_run_leaves_earlier_files_whole(percent, plugin, village, tmp_path):
    from qgis.core import QgsApplication

    files = {"OUTPUT": tmp_path / "b.gpkg", "CITYJSON": tmp_path / "b.json"}
    for path in files.values():
        path.write_text("earlier")
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: feedback.cancel() if done >= percent else None)
    given = {
        k: str(v)
        for k, v in {"INPUT": village.cloud, "FOOTPRINTS": village.footprints, **files}.items()
    }
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("roofsmith:reconstruct")
    assert algorithm.run(given, QgsProcessingContext(), feedback)[0] == {}
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 2


def test_mistakes_get_a_message_without_a_traceback(run, gable, tmp_path):
    mistakes = [
        ({"INPUT": tmp_path / "gone.laz"}, "gone.laz does not exist"),
        ({"INPUT": tmp_path}, "holds no LAS or LAZ file"),
        ({"CRS": "EPSG:32632"}, "do not overlap"),
        ({"BUILDING_CLASSES": "roof"}, "no list of whole numbers"),
        ({"OUTPUT": tmp_path / "a.fgb", "SURFACES": tmp_path / "a.fgb"}, "Two outputs"),
        ({"OUTPUT": gable.footprints}, "is an input"),
        ({"CITYJSON": tmp_path / "no" / "a.json"}, "folder does not exist"),
    ]
    for given, message in mistakes:
        with pytest.raises(QgsProcessingException, match=message) as raised:
            run("reconstruct", **{"INPUT": gable.cloud, "FOOTPRINTS": gable.footprints, **given})
        assert "Traceback" not in str(raised.value)

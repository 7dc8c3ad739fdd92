"""The command runs in a process of its own, since it loads another GDAL than QGIS's."""

import json

import pytest
from osgeo import gdal, ogr

from command import run_command as roofsmith
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.synthetic.town import write_geojson
from support import X, Y, Z, box, written


def test_the_ending_picks_the_format_and_workers_change_nothing(village, tmp_path):
    job = "reconstruct", village.cloud, "--footprints", village.footprints, "--lod", "1.2", "2.2"
    first = roofsmith(*job, "-o", tmp_path / "a.city.json", "-o", tmp_path / "a.gpkg")
    assert (first.returncode, first.stderr.splitlines()[0]) == (0, "4 buildings: 4 at LoD2.2.")
    assert roofsmith(*job, "-o", tmp_path / "b.json", "--jobs", 2).returncode == 0
    assert (tmp_path / "a.city.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    hip = json.loads((tmp_path / "b.json").read_text())["CityObjects"]["b0"]
    assert [geometry["lod"] for geometry in hip["geometry"]] == ["1.2", "2.2"]
    source = ogr.Open(str(tmp_path / "a.gpkg"))
    faces = sum(len(b.parts[0].best.surfaces) for b in village.model.buildings)
    counts = [(layer.GetName(), len(layer)) for layer in source]
    assert counts[:2] == [("buildings", 4), ("surfaces", faces)]


def test_attributes_keep_their_values_beside_nulls(gable, tmp_path):
    values = {"big": 2**62 + 1, "yes": True, "day": "1931-05-04", "text": "屋根", "share": 0.5}
    features = [Footprint(box(0, 0, 12, 8), values), Footprint(None, dict.fromkeys(values))]
    footprints = write_geojson(tmp_path / "f.geojson", Footprints(features, gable.town.crs))
    roofsmith("reconstruct", gable.cloud, "--footprints", footprints, "-o", tmp_path / "a.gpkg")
    source = ogr.Open(str(tmp_path / "a.gpkg"))
    found = [{name: feature[name] for name in values} for feature in source.GetLayer("buildings")]
    assert found == [{**values, "day": "1931/05/04"}, dict.fromkeys(values)]


def test_a_dtm_gives_the_floor(gable, tmp_path):
    raster = gdal.GetDriverByName("GTiff").Create(
        str(tmp_path / "dtm.tif"), 5, 10, 1, gdal.GDT_Float32
    )
    raster.SetGeoTransform([X - 20, 5, 0, Y + 30, 0, -5])  # it covers half of the house
    raster.GetRasterBand(1).Fill(Z + 1)
    del raster
    roofsmith(
        "reconstruct",
        gable.cloud,
        "--footprints",
        gable.footprints,
        "--dtm",
        tmp_path / "dtm.tif",
        "-o",
        tmp_path / "a.json",
    )
    (building,) = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert building["attributes"]["ground_z"] == Z + 1


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["-o", "a.txt"], "names no known format"),
        (["--crs", "nowhere"], "not a known coordinate reference system"),
        (["--layer", "other"], "cannot be read as a polygon layer"),
        (["--dtm", "gone.tif"], "cannot be read as a DTM"),
        (["--lod1-step", "0"], "out of range"),
    ],
)
def test_bad_input_exits_with_2(more, message, gable, tmp_path):
    result = roofsmith(
        "reconstruct",
        gable.cloud,
        "--footprints",
        gable.footprints,
        "-o",
        tmp_path / "a.json",
        *more,
    )
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_validate_exits_with_1_and_reports_the_codes(village, tmp_path):
    model = json.loads(written(village.model, ".json"))
    (tmp_path / "a.json").write_text(json.dumps(model))
    assert roofsmith("validate", tmp_path / "a.json").returncode == 0
    model["CityObjects"]["b2"]["geometry"][-1]["boundaries"][0].pop()
    (tmp_path / "a.json").write_text(json.dumps(model))
    assert (
        roofsmith("validate", tmp_path / "a.json", "--report", tmp_path / "r.json").returncode == 1
    )
    assert json.loads((tmp_path / "r.json").read_text())["objects"] == {
        "b1": [],
        "b2": [302],
        "b3": [],
        "b4": [],
    }
    assert roofsmith("validate", village.cloud).returncode == 2


def test_extract_and_regularize_give_the_footprint(gable, tmp_path):
    rasters = "--dtm", tmp_path / "t.tif", "--dsm", tmp_path / "s.tif"
    roofsmith("extract", gable.cloud, "--ignore-classes", "-o", tmp_path / "a.gpkg", *rasters)
    roofsmith("regularize", tmp_path / "a.gpkg", "-o", tmp_path / "b.geojson")
    (outline,) = json.loads((tmp_path / "b.geojson").read_text())["features"]
    assert (len(outline["geometry"]["coordinates"][0]), outline["properties"]["outline_id"]) == (
        5,
        1,
    )
    terrain = gdal.Open(str(tmp_path / "t.tif"))
    assert terrain.GetRasterBand(1).ComputeRasterMinMax(False) == pytest.approx((Z, Z), abs=0.15)

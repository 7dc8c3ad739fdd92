"""The commands `accuracy` and `classifyerrors`."""

import importlib.metadata
import json
import shutil
import subprocess
import sys

import pytest
import shapely.affinity
from osgeo import gdal, ogr

from command import run_command
from roofsmith import api
from support import ROOT, TEMPORARY

pytestmark = pytest.mark.usefixtures("qgis_app")


@pytest.fixture
def street(tmp_path):
    return shutil.copytree(ROOT / "test/released/9641190", tmp_path / "street")


def rows_of(path, layer="buildings"):
    source = ogr.Open(str(path))
    return [each.items() for each in source.GetLayer(layer)]


def test_accuracy_against_a_cloud_a_model_and_outlines(gable, tmp_path):
    model = api.reconstruct(gable.cloud, gable.footprints)
    api.write(model, tmp_path / "a.gpkg")
    raised = shapely.affinity.translate(model[0].geometry, zoff=0.5)
    api.write(api.read(raised, crs=model.crs), tmp_path / "b.json")
    moved = shapely.affinity.translate(gable.town.houses[0].footprint, 1)
    api.write(api.read(moved, crs=model.crs), tmp_path / "c.shp")
    given = "--cloud", gable.cloud, "--reference", "b.json", "--outlines", "c.shp"
    outputs = "-o", "d.gpkg", "--report", "d.json"
    result = run_command("accuracy", "a.gpkg", *given, *outputs, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "Completeness by area: 0.917" in result.stderr
    (row,) = rows_of(tmp_path / "d.gpkg")
    names = "rmse", "ref_hausdorff", "corner_rmse", "completeness"
    assert [row[name] for name in names] == pytest.approx([0.03, 0.5, 1, 11 / 12], abs=0.005)
    assert len(rows_of(tmp_path / "d.gpkg", "surfaces")) == 7
    report = json.loads((tmp_path / "d.json").read_text())
    assert [report["objects"]["b0"][name] for name in names] == [row[name] for name in names]
    assert report["inputs"] == {
        "model": ["a.gpkg"],
        "clouds": [gable.cloud.name],
        "reference": ["b.json"],
        "outlines": ["c.shp"],
    }
    assert report["roofsmith"] == importlib.metadata.version("roofsmith")


def test_classifyerrors_gives_what_the_release_gave_in_qgis(street):
    given = "--dsm", "dsm.tif", "--classifier", "classifier.npz", "--report", "a.json"
    result = run_command("classifyerrors", "labelled.gpkg", *given, "-o", "a.gpkg", cwd=street)
    assert result.returncode == 0
    assert result.stderr.splitlines()[-1].endswith("Verdicts: 3 valid, 1 BIB.")
    names = "building_id", "verdict", "labels", "p_bib", "note"
    before, after = rows_of(street / "labelled.gpkg", 0), rows_of(street / "a.gpkg")
    assert [[row[n] for n in names] for row in after] == [[row[n] for n in names] for row in before]
    assert json.loads((street / "a.json").read_text())["counts"] == {"valid": 3, "BIB": 1}


def test_blocks_on_pitched_roofs_are_found_by_rasters_in_another_crs(street, run):
    blocks = api.reconstruct(street / "street.laz", street / "footprints.geojson", lod=1.2)
    api.write(blocks, street / "a.json")
    gdal.Warp(str(street / "b.tif"), str(street / "dsm.tif"), dstSRS="EPSG:4326", width=600)
    gdal.Translate(str(street / "c.tif"), str(street / "b.tif"), bandList=[1, 1, 1])
    given = "--dsm", "b.tif", "--image", "c.tif", "--finesse", 1, "--report", "a.html"
    result = run_command("classifyerrors", "a.json", *given, "-o", "a.gpkg", cwd=street)
    assert result.returncode == 0, result.stderr
    rows = rows_of(street / "a.gpkg")
    assert [row["verdict"] for row in rows] == ["erroneous", "valid", "erroneous", "erroneous"]
    assert (street / "a.html").read_text().count("<td>erroneous</td>") == 3
    rasters = {"DSM": street / "b.tif", "IMAGE": street / "c.tif"}
    layer = run("classifyerrors", INPUT=street / "a.json", FINESSE=0, OUTPUT=TEMPORARY, **rasters)
    in_qgis = [each["priority"] for each in layer["OUTPUT"].getFeatures()]
    assert [row["priority"] for row in rows] == pytest.approx(in_qgis, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("accuracy labelled.gpkg", "Give --cloud, --reference or --outlines"),
        (
            "accuracy footprints.geojson --cloud street.laz",
            "footprints.geojson: The layer does not",
        ),
        ("validate facades.xbml", "Build them with buildxbml first"),
        ("classifyerrors labelled.gpkg -o labelled.gpkg", "is an input"),
        ("classifyerrors labelled.gpkg --dsm facades.xbml", "cannot be read as a DSM"),
    ],
)
def test_bad_input_exits_with_2(arguments, message, street):
    result = run_command(*arguments.split(), cwd=street)
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)
    assert message in result.stderr


def test_a_command_does_not_wait_for_what_it_may_not_need_to_load():
    script = """
import atexit, sys, roofsmith.cli
slow = ["rasterio", "pyogrio", "lxml", "requests", "roofsmith.console.extract"]
slow += [f"roofsmith.core.{name}" for name in ("accuracy", "faults", "facade", "formats.gltf")]
atexit.register(lambda: print([name for name in slow if name in sys.modules]))
roofsmith.cli.main(["reconstruct", "--help"])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("\n[]\n")

"""Inputs on which other tools fail, where no other test has them."""

import json
import shutil

import numpy as np
import pytest
import shapely
from lxml import etree

from command import run_command
from roofsmith.core.cloud.points import Points
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import Cancelled
from roofsmith.core.model import Status
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import write_geojson
from support import Log, Z, box, build, layer, roofs, scanned

HOUSE = box(0, 0, 12, 8)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_footprint_with_a_few_points_has_a_reason_and_low_support(count, gable, tmp_path):
    points = Scanner().scan(gable.town)
    is_kept = points.classes == 2
    inner = shapely.contains_xy(HOUSE.buffer(-1), *points.xyz[:, :2].T) & (points.classes == 6)
    is_kept[np.random.default_rng(0).choice(np.flatnonzero(inner), count, False)] = True
    write_cloud(points[is_kept], gable.town.crs, tmp_path / "a.las")
    (building,) = build(tmp_path, layer(HOUSE)).buildings
    assert building.status == (Status.DOUBTFUL if count >= 3 else Status.NO_POINTS)
    assert "point" in building.reason
    assert building.measures.get("support", 0) < 0.5


def test_footprints_in_another_projected_crs(gable):
    dutch = CRS.from_epsg(28992)
    moved = shapely.transform(HOUSE, Reprojection(gable.town.crs, dutch))
    model = build(gable.cloud, layer(moved, crs=dutch))
    assert model.crs == gable.town.crs
    assert model.buildings[0].measures["volume"] == pytest.approx(672, rel=0.015)


@pytest.mark.parametrize(("east", "north"), [(1, 0), (0, 1), (-1, 0), (0, -1), (0.7, 0.7)])
def test_a_footprint_shifted_by_a_metre_keeps_its_roof_and_shows_the_misfit(east, north, gable):
    shifted = box(east, north, 12 + east, 8 + north)
    true, moved = (build(gable.cloud, layer(each)).buildings[0] for each in (HOUSE, shifted))
    solid = moved.parts[0].best
    assert (moved.measures["roof_type"], len(roofs(solid))) == ("gable", 2)
    assert not solid_errors(solid)
    assert moved.measures["ridge_z"] == pytest.approx(Z + 9, abs=0.05)
    assert "may be shifted" in moved.reason
    assert not true.reason
    if not (east and north):
        assert moved.measures["uncovered_share"] > true.measures["uncovered_share"] + 0.01
        assert moved.measures["support"] < true.measures["support"]


def test_awkward_ids_become_legal_and_the_originals_stay(run, gable, tmp_path):
    names = ["a/b", "a b", "", None, "x", "x", "7"]
    features = [Footprint(HOUSE, {"name": name}) for name in names]
    source = write_geojson(tmp_path / "f.geojson", Footprints(features, gable.town.crs))
    files = {"CITYJSON": tmp_path / "a.json", "CITYGML": tmp_path / "a.gml"}
    run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=source, ID_FIELD="name", **files)
    objects = json.loads(files["CITYJSON"].read_bytes())["CityObjects"]
    assert [each["attributes"]["name"] for each in objects.values()] == names
    assert list(objects) == ["a_b", "a_b-2", "b", "b-2", "x", "x-2", "b7"]
    ids = etree.parse(files["CITYGML"]).xpath("//*[local-name()='Building']/@*[local-name()='id']")
    assert ids == list(objects)


def test_a_dense_drone_cloud_gives_a_plain_roof_and_can_be_cancelled(gable, tmp_path):
    cloud = scanned(gable.town, tmp_path, density=600, is_drone=True)
    (building,) = build(cloud, layer(HOUSE), whole := Log()).buildings
    assert len(roofs(building.parts[0].best)) == 2
    assert building.measures["volume"] == pytest.approx(672, rel=0.015)
    with pytest.raises(Cancelled):
        build(cloud, layer(HOUSE), Log(cancel_after=whole.checks // 2))


@pytest.mark.parametrize("code", [7, 18])
def test_noise_is_ignored_even_where_it_forms_a_surface(code, gable, tmp_path):
    points = Scanner().scan(gable.town)
    echo = points.xyz[points.classes == 6] + [0, 0, 15 if code == 18 else -15]
    write_cloud(Points.join([points, Points.of(echo, code)]), gable.town.crs, tmp_path / "a.las")
    noisy, clean = (build(c, layer(HOUSE)).buildings[0].measures for c in (tmp_path, gable.cloud))
    for name in ("ground_z", "ridge_z", "point_count"):
        assert noisy[name] == pytest.approx(clean[name], abs=0.01)


def test_paths_with_spaces_and_accents(run, gable, tmp_path):
    (folder := tmp_path / "Relevé été 屋根 #1 (50%)").mkdir()
    cloud = shutil.copy(gable.cloud, folder / "nuage é.LAZ")
    footprints = shutil.copy(gable.footprints, folder / "bâti ż.geojson")
    outputs = {"OUTPUT": folder / "é 1.gpkg", "CITYGML": folder / "é 1.gml"}
    run("reconstruct", INPUT=cloud, FOOTPRINTS=footprints, **outputs)
    written = "-o", folder / "é 2.gpkg", "-o", folder / "é 2.GML"
    assert run_command("reconstruct", folder, "--footprints", footprints, *written).returncode == 0
    for given in ({"LAYER": folder / "é 1.gpkg"}, {"INPUT": folder / "é 1.gml"}):
        run("validate", REPORT=folder / "é.html", **given)
        assert "1 of 1 objects are valid" in (folder / "é.html").read_text("utf-8")
    assert run_command("validate", folder / "é 2.GML").returncode == 0

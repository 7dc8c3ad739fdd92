"""Clouds as users have them."""

import json
import shutil

import numpy as np
import pytest
import shapely

from roofsmith.core.cloud.points import Points
from roofsmith.core.cloud.sources import cloud_files
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.model import Status
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from support import Log, X, Z, box, build, layer

US_FOOT = 1200 / 3937


@pytest.fixture(scope="module")
def points(gable):
    return Scanner().scan(gable.town)


def volume(model):
    return model.buildings[0].measures["volume"]


def test_a_building_across_two_tiles_is_the_same_as_in_one(gable, points, tmp_path):
    is_west = points.xyz[:, 0] < X + 5
    write_cloud(points[is_west], gable.town.crs, tmp_path / "b.LAZ")
    write_cloud(points[~is_west], None, tmp_path / "a.las")
    shutil.copy(tmp_path / "b.LAZ", tmp_path / "b.copc.laz")
    whole, tiled = (build(c, gable.town.footprints()).buildings[0] for c in (gable.cloud, tmp_path))
    assert tiled.measures == whole.measures


def test_a_vpc_names_its_tiles_relative_to_itself(gable, tmp_path):
    (tmp_path / "é tiles").mkdir()
    tile = shutil.copy(gable.cloud, tmp_path / "é tiles" / "a.laz")
    items = [{"assets": {"data": {"href": "./é tiles/a.laz"}}}]
    (tmp_path / "all.vpc").write_text(json.dumps({"features": items}), encoding="utf-8-sig")
    assert cloud_files([tmp_path / "all.vpc", tile]) == [tile]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.vpc", b"{}", "not a readable virtual point cloud"),
        (
            "a.vpc",
            b'{"features": [{"assets": {"data": {"href": "b.laz"}}}]}',
            "b.laz, which is missing",
        ),
        ("a.las", b"x y z", "a.las cannot be read"),
        ("a.las", b"", "a.las cannot be read"),
    ],
)
def test_an_unreadable_cloud_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RoofsmithError, match=message):
        build(tmp_path / name, layer(box(0, 0, 1, 1)))


@pytest.mark.parametrize("name", ["cut.las", "cut.laz"])
def test_a_truncated_cloud_is_refused(name, gable, points, tmp_path):
    write_cloud(points, gable.town.crs, tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30_000])
    with pytest.raises(RoofsmithError, match=name):
        build(tmp_path / name, gable.town.footprints())


def test_a_cloud_without_a_crs_takes_the_footprints(gable, points, tmp_path):
    write_cloud(points, None, tmp_path / "a.las")
    model = build(tmp_path, gable.town.footprints(), log := Log())
    assert model.crs == gable.town.crs
    assert "no CRS" in log.warnings[0]


def test_footprints_in_degrees_are_reprojected_but_lend_no_crs(gable, points, tmp_path):
    degrees = CRS.from_epsg(4326)
    moved = layer(
        shapely.transform(box(0, 0, 12, 8), Reprojection(gable.town.crs, degrees)), crs=degrees
    )
    write_cloud(points, None, tmp_path / "a.las")
    with pytest.raises(RoofsmithError, match="Set the point cloud's CRS"):
        build(tmp_path, moved)
    assert volume(build(tmp_path, moved, inputs={"crs": gable.town.crs})) == pytest.approx(
        672, rel=0.015
    )


def test_a_cloud_in_degrees_is_projected(gable, points, tmp_path):
    degrees = CRS.from_epsg(4326)
    xyz = np.column_stack([Reprojection(gable.town.crs, degrees)(points.xyz), points.xyz[:, 2]])
    write_cloud(Points.of(xyz, points.classes), degrees, tmp_path / "a.las")
    model = build(tmp_path, gable.town.footprints())
    assert model.crs == gable.town.crs
    assert volume(model) == pytest.approx(672, rel=0.015)


@pytest.mark.parametrize(
    ("code", "plan", "height"),
    [
        ("EPSG:2263", US_FOOT, US_FOOT),
        ("EPSG:26918+6360", 1, US_FOOT),
        ("EPSG:2263+5703", US_FOOT, 1),
    ],
)
def test_feet_give_the_same_house_in_the_inputs_units(code, plan, height, points, tmp_path):
    write_cloud(
        Points.of(points.xyz / [plan, plan, height], points.classes), CRS(code), tmp_path / "a.las"
    )
    model = build(tmp_path, layer(shapely.transform(box(0, 0, 12, 8), lambda xy: xy / plan)))
    assert volume(model) == pytest.approx(672, rel=0.015)
    assert model.buildings[0].measures["ridge_z"] * height == pytest.approx(Z + 9, abs=0.05)
    assert model.extent[5] * height == pytest.approx(Z + 9, abs=0.05)


def test_inputs_that_do_not_overlap_show_both_extents(gable):
    with pytest.raises(RoofsmithError, match=r"x 501000 to 501010.*x 499990 to 500022"):
        build(gable.cloud, layer(box(1000, 0, 1010, 10)))


@pytest.mark.parametrize(("code", "settings"), [(12, {}), (17, {"building_classes": (17,)})])
def test_roof_points_in_other_classes(code, settings, gable, points, tmp_path):
    classes = np.where(points.classes == 6, code, points.classes).astype(np.uint8)
    classes[np.flatnonzero(points.classes == 6)[:50]] = 6
    write_cloud(Points.of(points.xyz, classes), gable.town.crs, tmp_path / "a.las")
    model = build(tmp_path, gable.town.footprints(), **settings)
    assert volume(model) == pytest.approx(672, rel=0.015)


@pytest.mark.parametrize(("cleared", "source"), [(6, "nearest_ground"), (50, "lowest_point")])
def test_a_floor_without_ground_beside_it_is_flagged(cleared, source, gable, points, tmp_path):
    near = shapely.contains_xy(box(0, 0, 12, 8).buffer(cleared), *points.xyz[:, :2].T)
    write_cloud(points[(points.classes != 2) | ~near], gable.town.crs, tmp_path / "a.las")
    building = build(tmp_path, gable.town.footprints()).buildings[0]
    is_guess = source == "lowest_point"
    assert building.measures["ground_source"] == source
    assert building.status == (Status.DOUBTFUL if is_guess else Status.OK)
    assert building.measures["ground_z"] == pytest.approx(Z, abs=0.3)
    assert "ground" in building.reason

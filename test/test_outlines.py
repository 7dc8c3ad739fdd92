"""Outlines traced in simulated clouds."""

import dataclasses

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.outline.layer import regularize
from roofsmith.core.outline.spurs import without_spurs
from roofsmith.core.settings import ExtractSettings
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town
from support import DATA, Log, box, build, needs_data, scanned, town_of


def traced(cloud, **settings):
    found = extract(Survey.open([cloud], Log()), ExtractSettings(**settings))
    return found.outlines.features


def shapes(cloud, **settings):
    return [feature.geometry for feature in traced(cloud, **settings)]


@pytest.mark.parametrize(("preset", "limit"), [("auto", 0.1), ("drescek", 0.3)])
def test_corners_from_a_drone_cloud(preset, limit, tmp_path):
    town = make_town(6, 4, ["gable", "cross_gable", "courtyard", "l_plan"], trees=0)
    cloud = scanned(town, tmp_path, density=100, noise=0.02, wall_share=0, is_drone=True)
    found = [
        shape for shape in shapes(cloud, ignore_classes=True, preset=preset) if shape.area > 30
    ]
    corners = shapely.get_coordinates([each.geometry for each in regularize(found, town.crs)])
    true = shapely.get_coordinates([house.footprint for house in town.houses])
    assert len(corners) == len(true) or preset == "drescek"  # which keeps smooth bits of clutter
    assert np.sqrt(np.mean(cKDTree(corners).query(true)[0] ** 2)) < limit


@pytest.mark.parametrize("density", [2, 10])
def test_outlines_are_neither_too_small_nor_too_large(density, tmp_path):
    town = make_town(1, 6, ["hip"], trees=0)
    found = shapes(scanned(town, tmp_path, density=density, wall_share=0))
    assert sum(shapely.area(found)) == pytest.approx(
        sum(h.footprint.area for h in town.houses), rel=0.025
    )


def test_a_hole_without_ground_is_a_dark_roof_and_no_courtyard(tmp_path):
    town = town_of(Body.roofed((0, 0, 20, 20), 6))
    points = Scanner().scan(town)
    write_cloud(
        points[~shapely.contains_xy(box(5, 5, 12, 12), *points.xyz[:, :2].T)],
        town.crs,
        tmp_path / "a.las",
    )
    (dark,) = traced(tmp_path)
    (whole,) = traced(scanned(town, tmp_path))
    assert dark.geometry.area == pytest.approx(400, rel=0.02)
    assert dark.attributes["confidence"] < whole.attributes["confidence"]


@pytest.mark.parametrize(
    ("settings", "count"), [({}, 1), ({"min_area": 110}, 0), ({"min_height": 9}, 0)]
)
def test_the_smallest_area_and_height(settings, count, gable):
    assert len(traced(gable.cloud, **settings)) == count


def test_a_spur_that_one_row_of_points_makes_is_dropped_but_a_wing_is_not():
    house = shapely.box(0, 0, 12, 8) | shapely.box(0, 8, 3, 12)
    shed = shapely.box(20, 0, 22, 6)
    found = without_spurs([house | shapely.box(12, 3, 16, 4.5), shed], spacing=1.0)
    assert shapely.area(shapely.symmetric_difference(found, [house, shed])) == pytest.approx(
        [0, 0], abs=1e-6
    )
    assert without_spurs([house | shapely.box(12, 3, 16, 4.5)], spacing=0.3)[0].area == 114


def test_a_bare_cloud_gives_the_true_houses(tmp_path):
    town = make_town(8, 4, ["gable", "hip", "courtyard", "cross_gable"], trees=0)
    model = build(scanned(town, tmp_path), None, ignore_classes=True)
    assert len(model.buildings) == 4
    for house in town.houses:
        (building,) = [b for b in model.buildings if b.parts[0].outline.intersects(house.footprint)]
        assert building.measures["roof_faces"] == len(house.roof_faces())
        assert house.corner_error(building.parts[0].best) < 0.4


def test_footprints_on_a_cloud_without_classes_leave_the_trees_out(tmp_path):
    town = make_town(8, 6, ["gable", "hip"], trees=3)
    points = Scanner().scan(town)
    write_cloud(
        dataclasses.replace(points, classes=0 * points.classes), town.crs, tmp_path / "a.las"
    )
    model = build(tmp_path, town.footprints())
    errors = [h.corner_error(b.parts[0].best) for h, b in zip(town.houses, model.buildings)]
    assert max(errors) < 0.15
    assert {b.measures["ground_source"] for b in model.buildings} == {"ground_points"}


@needs_data
def test_a_lake_and_a_forest_give_no_building():
    model = build(DATA / "no_buildings", None, log := Log(), ignore_classes=True)
    assert model.buildings == []
    assert log.warnings[-1].startswith("No building was found in the cloud. What stands in it")

"""Flight strips that are offset."""

import laspy
import numpy as np
import pytest
from scenes import HOUSE, VOLUME, Scene

from roofsmith.core.cloud.points import BUILDING, Points
from roofsmith.core.cloud.strips import aligned
from support import build


def hip(rng, count, noise=0.03):
    xy = rng.uniform(0, (12, 8), (count, 2))
    z = 0.7 * np.minimum(xy, (12, 8) - xy).min(axis=1)
    return np.column_stack([xy, z + rng.normal(0, noise, count)])


def in_strips(xyz, strip):
    points = Points.of(xyz, BUILDING)
    return Points(xyz, points.classes, points.clues, passes=strip.astype(np.uint32) << 16)


@pytest.mark.parametrize("seed", range(12))
def test_the_strips_come_together_and_their_mean_stays(seed):
    rng = np.random.default_rng(seed)
    true, strip = hip(rng, 1200), rng.integers(2 + seed % 3, size=1200)
    shifts = rng.uniform(-0.15, 0.15, (4, 3)) + np.outer([0.1, -0.1, 0, 0], [0, 0, 1])
    given = true + shifts[strip]
    found, _ = aligned(in_strips(given, strip), np.ones(1200, bool))
    assert found.xyz.mean(axis=0) == pytest.approx(given.mean(axis=0), abs=1e-9)
    assert (found.xyz - true).std(axis=0).max() < 0.025


@pytest.mark.parametrize("seed", range(20))
def test_strips_that_agree_are_not_moved(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(40, 1500))
    xyz = hip(rng, count, rng.uniform(0, 0.08))
    points = in_strips(xyz, rng.integers(3, size=count))
    assert aligned(points, np.ones(count, bool)) == (points, 0)


def test_a_flat_roof_tells_only_the_offset_in_height():
    rng = np.random.default_rng(0)
    xyz, strip = rng.uniform(0, (12, 8, 0.1), (800, 3)), np.arange(800) % 2
    given = xyz + np.outer(strip, [0.2, 0.1, 0.25])
    found, offset = aligned(in_strips(given, strip), np.ones(800, bool))
    assert offset == pytest.approx(0.25, abs=0.01)
    assert np.abs(found.xyz - given)[:, :2].max() < 0.005


@pytest.mark.parametrize(("told_by", "step"), [("point_source_id", 1), ("gps_time", 300)])
def test_a_gable_under_offset_strips_is_the_gable(told_by, step, tmp_path):
    scene = Scene(12, angle=0).gable()
    cloud = laspy.read(scene.write(tmp_path / "a.las", noise=0.02))
    is_second = scene.some(0.5)
    cloud.xyz += np.outer(is_second - 0.5, [0, 0.25, 0.2])
    cloud[told_by] = 1000 + step * is_second
    cloud.write(tmp_path / "a.las")
    (house,) = build(tmp_path / "a.las", scene.footprints(HOUSE)).buildings
    assert house.measures["volume"] == pytest.approx(VOLUME, rel=0.003)
    assert (house.measures["roof_faces"], house.status) == (2, "ok")
    assert house.measures["rmse"] < 0.025
    assert "flight strips lay 0.32 m apart" in house.reason

"""Points in boxes, step lines, and planes that follow a redrawn outline, against known truth."""

import numpy as np
import pytest

from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.neighbourhoods import in_boxes
from roofsmith.core.roof.detection import Detection
from roofsmith.core.roof.planes import heights
from roofsmith.core.roof.topology import Kind, build_graph
from roofsmith.core.settings import PlaneSettings

SETTINGS = PlaneSettings()


def scanned(height, width=12):
    """A roof of that width and 8 m deep, with points 0.25 m apart."""
    rng = np.random.default_rng(0)
    x, y = np.mgrid[0.125:width:0.25, 0.125:8:0.25].reshape(2, -1)
    x, y = (each + rng.uniform(-0.05, 0.05, len(each)) for each in (x, y))
    return np.column_stack([x, y, height(x, y) + rng.normal(0, 0.01, len(x))])


def gable(x, y):
    return 9 - 0.7 * np.abs(y - 4)


@pytest.mark.parametrize("seed", range(20))
def test_boxes_hold_the_points_in_them_and_on_their_edges(seed):
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 30, (seed**2, 2)) * 0.1
    low = rng.integers(-10, 40, (50, 2)) * 0.1
    high = low + rng.integers(-2, 20, (50, 2)) * 0.1
    truth = np.argwhere(((low[:, None] <= xy) & (xy <= high[:, None])).all(axis=2))
    assert sorted(np.column_stack(in_boxes(xy, low, high)).tolist()) == truth.tolist()


def test_each_step_of_a_roof_gets_its_line_whether_square_or_askew():
    xyz = scanned(lambda x, y: 5.0 + 2 * (x > 3) + 2 * (x > 6 + y / 2))
    found = Detection.of(xyz, True, SETTINGS, SILENT)
    edges = build_graph(found.planes, found.sample, np.zeros(1)).edges
    assert {edge.kind for edge in edges} == {Kind.STEP}
    levels = found.planes.coefficients[:, 2].round()
    for pair, x_at in ([7, 5], lambda y: 3), ([9, 7], lambda y: 6 + y / 2):
        own = [edge.ends for edge in edges if levels[list(edge.planes)].tolist() == pair]
        x, y = max(own, key=lambda ends: np.ptp(ends[:, 1])).T
        assert np.ptp(y) > 6
        assert x == pytest.approx(x_at(y), abs=0.15)


def test_new_points_join_the_planes_beside_them_and_strays_do_not():
    xyz = scanned(gable, 30)
    found = Detection.of(xyz[xyz[:, 0] < 29], True, SETTINGS, SILENT)
    added = np.vstack([xyz[xyz[:, 0] > 29], [29.5, 4, 15]])
    amended = found.amended(found.sample.xyz[:, 0] > 1, added, SETTINGS, SILENT)
    points, planes = amended.sample.xyz, amended.planes
    assert (points[:, 0].min(), points[:, 0].max()) == pytest.approx((1.1, 29.9), abs=0.1)
    assert len(planes) == 2
    assert (planes.labels[points[:, 0] > 29] >= 0).all()
    assert heights(planes.coefficients[planes.labels], points) == pytest.approx(
        points[:, 2], abs=0.1
    )
    assert np.abs(points[amended.sample.neighbours] - points[:, None]).max() < 1


def test_a_plane_goes_with_its_points():
    found = Detection.of(scanned(lambda x, y: 5.0 + 2 * (x > 2), 30), True, SETTINGS, SILENT)
    amended = found.amended(found.sample.xyz[:, 0] > 2, np.zeros((0, 3)), SETTINGS, SILENT)
    assert len(found.planes) == 2
    assert amended.planes.coefficients == pytest.approx(np.array([[0, 0, 7]]), abs=0.01)


def test_planes_are_not_kept_when_half_of_the_points_change():
    found = Detection.of(scanned(gable), True, SETTINGS, SILENT)
    assert found.amended(found.sample.xyz[:, 0] > 6, np.zeros((0, 3)), SETTINGS, SILENT) is None


def test_new_points_on_another_level_get_their_own_plane():
    xyz = scanned(lambda x, y: 7.0 - 2 * (x > 11))
    found = Detection.of(xyz[xyz[:, 0] < 11], True, SETTINGS, SILENT)
    everything = np.ones(len(found.sample.xyz), bool)
    amended = found.amended(everything, xyz[xyz[:, 0] > 11], SETTINGS, SILENT)
    assert heights(amended.planes.coefficients, np.array([11.5, 4])) == pytest.approx(
        [7, 5], abs=0.01
    )

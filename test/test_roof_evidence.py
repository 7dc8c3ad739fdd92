"""Points in boxes, step lines, and planes that follow a redrawn outline, against known truth."""

import numpy as np
import pytest
import shapely

from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.neighbourhoods import (
    BLOCK,
    first_of_voxels,
    in_boxes,
    local_planes,
    nearest,
    nearest_among,
    voxels,
)
from roofsmith.core.roof.cells import cut
from roofsmith.core.roof.detection import Detection
from roofsmith.core.roof.extension import extend
from roofsmith.core.roof.planes import _fit, _may_agree, _willing, heights, moments
from roofsmith.core.roof.sample import prepare
from roofsmith.core.roof.segment import ALIGNED, Thresholds, grow_regions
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
@pytest.mark.parametrize("few", [0, 10**6])
def test_boxes_hold_the_points_in_them_and_on_their_edges(seed, few, monkeypatch):
    monkeypatch.setattr("roofsmith.core.geometry.neighbourhoods.FEW_PAIRS", few)
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 30, (seed**2, 2)) * 0.1
    low = rng.integers(-10, 40, (50, 2)) * 0.1
    high = low + rng.integers(-2, 20, (50, 2)) * 0.1
    truth = np.argwhere(((low[:, None] <= xy) & (xy <= high[:, None])).all(axis=2))
    assert sorted(np.column_stack(in_boxes(xy, low, high)).tolist()) == truth.tolist()


@pytest.mark.parametrize(("asked", "count"), [(0, 1), (5, 1), (5, 4), (400, 1), (400, 4)])
def test_the_nearest_points_are_found_for_few_and_for_many(asked, count):
    rng = np.random.default_rng(asked)
    points, others = rng.random((900, 3)), rng.random((asked, 3))
    apart = np.linalg.norm(others[:, None] - points, axis=2)
    distances, found = nearest_among(points, others, count)
    assert found.ravel().tolist() == apart.argsort()[:, :count].ravel().tolist()
    assert distances.ravel() == pytest.approx(np.sort(apart)[:, :count].ravel())


@pytest.mark.parametrize("count", [0, 1, 500])
def test_voxels_come_in_the_order_of_their_places(count):
    xyz = np.random.default_rng(count).uniform(-3, 3, (count, 3))
    places = [tuple(each) for each in np.floor(xyz).tolist()]
    occupied = sorted({*places})
    first, voxel = voxels(xyz, 1.0)
    assert first.tolist() == first_of_voxels(xyz, 1.0).tolist() == [*map(places.index, occupied)]
    assert voxel.tolist() == [*map(occupied.index, places)]


def test_each_of_many_points_gets_the_normal_of_its_own_neighbourhood():
    outwards = np.random.default_rng(0).normal(size=(2 * BLOCK + 5, 3))
    outwards /= np.linalg.norm(outwards, axis=1)[:, None]
    normals = local_planes(outwards, nearest(outwards, 10)[1])[0]
    assert np.abs((normals * outwards).sum(axis=1)).min() > 0.99
    assert normals[:, 2].min() >= 0


def grown_point_by_point(sample, limits):
    labels, tried = np.full(len(sample.xyz), -1), set()
    for seed in np.argsort(sample.roughness, kind="stable"):
        if seed in tried or sample.roughness[seed] >= limits.tolerance:
            continue
        members, front, fitted = {seed}, [seed], 4
        centre, normal = sample.xyz[seed], sample.normals[seed]
        while front:
            near = {k for k in sample.neighbours[front].ravel() if labels[k] < 0} - members
            near = [k for k in near if abs((sample.xyz[k] - centre) @ normal) < limits.tolerance]
            members.update(near)
            if len(members) > 1.5 * fitted:
                fitted, own = len(members), sample.xyz[[*members]]
                centre, normal = own.mean(axis=0), np.linalg.eigh(np.cov(own.T))[1][:, 0]
            front = [k for k in near if abs(sample.normals[k] @ normal) > ALIGNED]
        tried |= members
        if len(members) >= limits.min_points:
            labels[[*members]] = labels.max() + 1
    return labels


@pytest.mark.parametrize("seed", range(3))
def test_regions_grow_as_they_would_point_by_point(seed):
    xyz, rng = scanned(gable), np.random.default_rng(seed)
    xyz[:, 2] += rng.normal(0, 0.15, len(xyz)) * (xyz[:, 0] > 8)
    sample, limits = prepare(xyz, 0), Thresholds(0.08, 6)
    labels = grow_regions(sample, limits, SILENT)
    assert labels.max() > 3
    assert labels.tolist() == grown_point_by_point(sample, limits).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_no_regions_that_would_merge_are_ruled_out_by_their_tilt(seed):
    rng, count = np.random.default_rng(seed), 60
    xy = rng.normal(size=(count, 20, 2)) * rng.uniform(0.05, 0.6, (count, 1, 2))
    z = (xy * rng.normal(0, 0.4, (count, 1, 2))).sum(axis=2) + rng.normal(0, 0.02, (count, 20))
    sums = moments(np.dstack([xy, z]).reshape(-1, 3), np.arange(count).repeat(20), count)
    (fits, grips), pairs = _fit(sums), np.array(np.triu_indices(count, 1))
    left, willing = _may_agree(fits, grips, pairs, 0.08), _willing(sums, fits, pairs, 0.08)
    assert 0 < len(willing) < left.shape[1] < pairs.shape[1]
    assert _willing(sums, fits, left, 0.08).tolist() == willing.tolist()


def test_lines_join_their_like_and_run_on_to_what_they_meet():
    outline = shapely.Polygon([(0, 0), (20, 0), (20, 6), (12, 6), (12, 10), (0, 10)])
    ridge, beside = [[2, 3], [8, 3]], [[7, 3.1], [15, 3.1]]
    off_wall, across = [[12.1, 3.2], [12.05, 5.8]], [[5, 6], [5, 8]]
    lines = np.array([ridge, beside, off_wall, across])
    found = extend(lines, np.array([True, False, False, False]), outline, 0.5)
    truth = [[[-0.01, 3], [20.01, 3]], [[12, -0.01], [12, 6.3]], [[5, 2.99], [5, 10.01]]]
    assert found == pytest.approx(np.array(truth))


@pytest.mark.parametrize("has_island", [False, True])
def test_each_edge_of_a_cut_has_its_cells_on_their_sides(has_island):
    outline = shapely.box(0, 0, 10, 10).difference(shapely.box(1, 4, 3, 6))
    lines = [shapely.LineString([(2, -1), (2, 11)]), shapely.LineString([(-1, 1), (11, 2)])]
    cells = cut(outline, np.array(lines + [shapely.box(6, 6, 8, 8).boundary] * has_island))
    start, end = cells.xy[cells.edges.T]
    leftwards = 1e-3 * (end - start)[:, ::-1] * [-1, 1]
    assert len(cells) == 4 + has_island
    assert cells.locate((start + end) / 2 + leftwards).tolist() == cells.left.tolist()
    assert cells.locate((start + end) / 2 - leftwards).tolist() == cells.right.tolist()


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

"""The shortcuts through rasters and hash tables give what the plain ways give."""

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial.distance import cdist

from roofsmith.core.cloud import floor, grid
from roofsmith.core.cloud.in_plan import are_clear, highest_points, inside
from roofsmith.core.cloud.points import Points, Region
from roofsmith.core.cloud.twins import originals
from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.windows import closed, highest_around, lowest_around, opened
from roofsmith.core.quality.distance import signed_distances
from roofsmith.core.quality.faces import Faces
from roofsmith.core.screening.eaves import _filled


@pytest.mark.parametrize("span", range(1, 20))
def test_window_filters_agree_with_scipy(span):
    random = np.random.default_rng(span)
    for shape in ((12, 17), (4, 9), (1, 1)):
        values = np.where(random.random(shape) < 0.03, -np.inf, random.random(shape))
        wanted = ndimage.grey_opening(values, span, mode="constant", cval=-np.inf)
        assert np.array_equal(opened(values, span), wanted)
        if span % 2:
            for ours, theirs in (
                (highest_around, ndimage.maximum_filter),
                (lowest_around, ndimage.minimum_filter),
            ):
                assert np.array_equal(ours(values, span), theirs(values, span, mode="nearest"))


@pytest.mark.parametrize("count", [0, 40, 3000])
@pytest.mark.parametrize("reach", [0.05, 0.4, 2.5])
def test_places_are_clear_where_no_point_is_within_reach(count, reach):
    random = np.random.default_rng(count)
    xy, places = random.normal(0, 4, (count, 2)), random.uniform(-5, 15, (600, 2))
    assert np.array_equal(are_clear(places, xy, reach), (cdist(places, xy) > reach).all(axis=1))


@pytest.mark.parametrize("seed", range(5))
def test_many_points_are_inside_as_shapely_has_it(seed):
    random = np.random.default_rng(seed)
    xy = random.uniform(-1, 21, (30_000, 2)).round(1)  # so that some lie on the outline
    crack = shapely.LineString(random.uniform(0, 20, (3, 2))).buffer(0.05)
    shape = shapely.box(0, 0, 20, 20) - shapely.box(4, 4, 7, 9) - crack
    polygon = max(shapely.get_parts(shape), key=lambda each: each.area)
    assert np.array_equal(inside(polygon, xy), shapely.contains_xy(polygon, *xy.T))


@pytest.mark.parametrize("copies", [1, 1000])
def test_of_equally_high_points_in_a_cell_the_first_counts(copies):
    xyz = np.array([[0.1, 0.1, 1], [0.2, 0.9, 3], [0.7, 0.2, 3], [-0.5, 0.5, 2]] * copies)
    assert highest_points(xyz, 1.0).tolist() == [3, 1]


def test_points_are_sorted_by_x_then_y_then_z():
    xyz = np.random.default_rng(0).integers(-6, 6, (300, 3)).astype(float)
    assert Points.of(xyz, 0).by_position().xyz.tolist() == sorted(xyz.tolist())


def test_every_copy_among_many_points_is_found():
    xyz = np.random.default_rng(0).uniform(0, 50, (20_000, 3)).round(3)
    points = Points.of(np.vstack([xyz, xyz[:500], xyz[:20]]), 0)
    found = originals(points, np.zeros(len(points), np.int64))
    assert found.tolist() == [*range(20_000), *range(500), *range(20)]


def test_a_region_holds_the_cells_of_boxes_that_overlap_touch_or_lie_apart():
    region = Region(np.array([[1, 1, 2, 9], [1, 9, 2, 10], [1, 17, 2, 18], [1, 33, 9, 34]]))
    xy = np.array([[4, y] for y in (-4, 4, 12, 20, 28, 36, 44)] + [[12, 4], [12, 36]])
    assert region.holds(xy).tolist() == [0, 1, 1, 1, 0, 1, 0, 0, 1]


def test_distances_of_many_points_to_a_floor_of_tiles():
    corners = np.array([[x, y, 0.0] for x in range(11) for y in range(11)])
    tiles = [[[at, at + 11, at + 12, at + 1]] for at in range(110) if at % 11 < 10]
    xyz = np.random.default_rng(0).uniform(-4, 14, (20_000, 3))
    nearest = xyz.clip([0, 0, 0], [10, 10, 0])
    found = signed_distances(xyz, Faces(corners, tiles), SILENT)[0]
    assert found == pytest.approx(np.copysign(np.linalg.norm(xyz - nearest, axis=1), xyz[:, 2]))


@pytest.mark.parametrize("siftings", [0, 3])
def test_the_lowest_of_each_cell_is_the_same_for_an_old_numpy(siftings, monkeypatch):
    monkeypatch.setattr(grid, "SIFTINGS", siftings)
    random = np.random.default_rng(0)
    index, values = random.integers(0, 11, 500), random.random(500)
    wanted = [values[index == cell].min() for cell in range(11)]
    found = grid.Grid(np.zeros(2), 1.0, (3, 4)).lowest(index, values).ravel()
    assert np.array_equal(found, [*wanted, np.nan], equal_nan=True)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.7])
def test_a_gap_takes_the_height_of_the_nearest_cell(share):
    random = np.random.default_rng(0)
    tops = np.where(random.random((20, 23)) < share, random.random((20, 23)), np.nan)
    known = np.isfinite(tops := np.pad(tops, 1, constant_values=np.nan))
    wanted = np.where(closed(known, 3), tops[grid.nearest_known(known)], -np.inf)
    assert np.array_equal(_filled(tops), wanted)


def test_a_slope_is_carried_on_to_the_walls():
    xy = np.random.default_rng(0).uniform(-3, 9, (1500, 2))
    xy = xy[~inside(outline := shapely.box(0, 0, 6, 6), xy)]
    levels = floor.along_walls(outline, np.column_stack([xy, xy @ [0.1, -0.05]]))
    stations = shapely.get_coordinates(shapely.segmentize(outline, floor.STATION))
    assert levels == pytest.approx(stations @ [0.1, -0.05], abs=0.02)

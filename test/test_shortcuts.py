"""The quick ways of tracing and regularising give what the plain ways give."""

import threading
import time

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial import Delaunay, cKDTree

from roofsmith.core.cloud.cells import Cells
from roofsmith.core.cloud.grid import Grid
from roofsmith.core.cloud.ground import _median_of_five, smooth_patches
from roofsmith.core.cloud.in_plan import are_inside
from roofsmith.core.errors import Cancelled
from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.arrays import components
from roofsmith.core.geometry.neighbourhoods import voxels
from roofsmith.core.outline.nearness import furthest, neighbourhoods, samples, strays
from roofsmith.core.outline.trace import FINEST, LANE, WIDE, alpha_shapes
from roofsmith.core.workers.tasks import Watching
from roofsmith.core.workers.threads import side_by_side, with_threads

seeded = pytest.mark.parametrize("seed", range(3))


def yard(rng):
    """Wings at any angle, with a courtyard."""
    wings = shapely.LineString(rng.uniform(0, 12, (5, 2))).buffer(2, quad_segs=2)
    return wings.union(shapely.box(2, 2, 10, 10)).difference(shapely.box(5, 5, 8, 7))


@seeded
def test_points_are_inside_as_shapely_has_them_even_on_the_boundary(seed):
    rng = np.random.default_rng(seed)
    shape = yard(rng)
    xy = np.vstack([rng.uniform(-9, 20, (20_000, 2)), samples(shape, 0.1)])
    assert (are_inside(shape, xy) == shapely.contains_xy(shape, *xy.T)).all()


@pytest.mark.parametrize(("seed", "cells"), [(0, 10**7), (1, 10**7), (2, 0)])
def test_an_alpha_shape_is_the_union_of_all_small_triangles(seed, cells, monkeypatch):
    monkeypatch.setattr("roofsmith.core.outline.trace.MAX_SMALL_CELLS", cells)
    rng = np.random.default_rng(seed)
    shape, xy, alpha = yard(rng), rng.uniform(-2, 14, (15_000, 2)), 0.45
    xy = xy[shapely.contains_xy(shape, *xy.T)]
    xy = xy[voxels(xy, FINEST)[0]]
    corners = xy[Delaunay(xy).simplices]
    triangles = shapely.polygons(corners)
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).prod(axis=1)
    plain = shapely.union_all(triangles[sides <= 4 * alpha * shapely.area(triangles)])
    found = shapely.union_all(alpha_shapes(xy, xy[:0], alpha, SILENT, shape))
    assert found.symmetric_difference(plain).area < 1e-6


@seeded
def test_an_alpha_shape_of_few_points_lacks_the_wide_triangles_over_ground(seed):
    rng = np.random.default_rng(seed)
    shape, xy, alpha = yard(rng), rng.uniform(-2, 14, (2200, 2)), 0.52
    xy, ground = xy[shapely.contains_xy(shape, *xy.T)], rng.uniform(-2, 14, (500, 2))
    xy = xy[voxels(xy, FINEST)[0]]
    corners = xy[Delaunay(xy).simplices]
    triangles = shapely.polygons(corners)
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).prod(axis=1)
    radii = sides / (4 * shapely.area(triangles))
    is_lane = (radii > WIDE * alpha) & (cKDTree(ground).query(corners.mean(1))[0] <= LANE * alpha)
    assert (is_lane & (radii <= alpha)).sum() > 20
    plain = shapely.union_all(triangles[(radii <= alpha) & ~is_lane])
    found = shapely.union_all(alpha_shapes(xy, ground, alpha, SILENT, shape))
    assert found.symmetric_difference(plain).area < 1e-6


def test_outlines_are_neighbours_by_their_walls_and_not_by_their_boxes():
    wing = shapely.box(0, 0, 40, 40).difference(shapely.box(8, 8, 41, 41))
    shapes = np.array([wing, shapely.box(20, 20, 30, 30), shapely.box(9.9, 12, 14, 16)])
    assert [own.tolist() for own in neighbourhoods(shapes, np.ones((3, 2)))] == [[0, 2], [1]]


@pytest.mark.parametrize("rows", [2, 3, 9])
def test_the_median_of_five_is_that_of_scipy(rows):
    values = np.random.default_rng(rows).normal(size=(rows, 50))
    assert (_median_of_five(values) == ndimage.median_filter(values, (5, 1), mode="mirror")).all()


def test_a_block_on_a_slope_is_a_patch_of_its_own():
    is_block = np.pad(np.ones((7, 6), bool), [(5, 8), (6, 4)])
    assert (smooth_patches(0.3 * np.arange(16) + 5 * is_block, 1.0) == is_block).all()


@seeded
def test_patches_of_cells_are_the_components_of_their_links(seed):
    rng = np.random.default_rng(seed)
    xyz = rng.permutation(np.column_stack([*np.indices((40, 30)).reshape(2, -1), np.zeros(1200)]))
    cells, members = Cells.measure(xyz, SILENT), rng.random(1200) < 0.4
    own, slot = np.nonzero(members[:, None] & members[cells.window] & cells.adjoins)
    plain, found = components(1200, own, cells.window[own, slot]), cells.patches(members)
    assert len(set(zip(plain, found))) == plain.max() + 1 == found.max() + 1 == len(set(found))


@seeded
def test_a_line_strays_only_beyond_its_greatest_distance(seed):
    rng = np.random.default_rng(seed)
    line, other = yard(rng).boundary, yard(rng).boundary
    most = shapely.distance(shapely.points(samples(line, 0.005)), other).max()
    assert len(strays(line, other, 0.999 * most))
    assert not len(strays(line, other, 1.02 * most))
    coarse = shapely.distance(shapely.points(samples(line, 0.25)), other).max()
    assert furthest(line, other, 0.25) == pytest.approx(coarse)


def test_a_grid_is_sampled_bilinearly_and_level_beyond_its_edges():
    rng = np.random.default_rng(0)
    grid, values = Grid(np.array([4.0, -2.0]), 2.0, (5, 3)), rng.normal(size=(5, 3))
    xy = rng.uniform(-6, 18, (40_000, 2))
    at = ((xy - grid.origin) / grid.cell - 0.5).T
    plain = ndimage.map_coordinates(values, at, order=1, mode="nearest")
    assert np.allclose(grid.sample(values, xy), plain)


def test_threads_give_their_results_in_order_and_stop_when_cancelled():
    meeting, begun = threading.Barrier(2, timeout=20), []

    def doubled(number):
        meeting.wait()
        return 2 * number

    def slowly(number):
        begun.append(number)
        time.sleep(0.01)

    assert with_threads(2, side_by_side, doubled, range(6), SILENT) == [0, 2, 4, 6, 8, 10]
    assert side_by_side(lambda _: threading.get_ident(), [0], SILENT) == [threading.get_ident()]
    with pytest.raises(Cancelled):
        with_threads(2, side_by_side, slowly, range(2000), Watching(lambda: bool(begun)))
    assert 0 < len(begun) < 2000

"""The quick ways of tracing and regularising give what the plain ways give."""

import numpy as np
import pytest
import shapely
from scipy import ndimage
from scipy.spatial import Delaunay

from roofsmith.core.cloud.grid import Grid
from roofsmith.core.cloud.in_plan import are_inside
from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.neighbourhoods import voxels
from roofsmith.core.outline.nearness import furthest, samples, strays
from roofsmith.core.outline.trace import FINEST, alpha_shapes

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

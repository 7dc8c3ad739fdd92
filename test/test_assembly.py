"""From a labelled partition to a solid, whatever the labels and planes."""

import itertools

import numpy as np
import pytest
import shapely

from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry import arrays
from roofsmith.core.quality.faces import Faces
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.roof import cells as cutting
from roofsmith.core.roof.extrude import extrude
from roofsmith.core.roof.labelling import Energy, _Expansions, minimise
from roofsmith.core.roof.mincut import cheapest_choice
from roofsmith.core.roof.plan import Plan
from roofsmith.core.roof.planes import heights, moments
from roofsmith.core.roof.tidy import tidy
from roofsmith.core.roof.weld import weld
from support import roofs

SQUARE = shapely.box(0, 0, 10, 10)
CROSS = np.array([[[5, -1], [5, 11]], [[-1, 5], [11, 5]]], float)


def cut(outline, lines):
    return cutting.cut(outline, shapely.linestrings(lines))


def centres(cells):
    return shapely.get_coordinates(shapely.centroid(cells.polygons))


@pytest.mark.parametrize("seed", range(60))
def test_any_labelling_extrudes_to_a_valid_solid_of_the_right_volume(seed):
    random = np.random.default_rng(seed)
    outline = SQUARE.difference(shapely.box(4, 4, 6, 7)) if seed % 2 else SQUARE
    # Whole metres make many lines pass through one point, and through the outline's corners.
    lines = random.integers(-1, 12, (7, 2, 2)).astype(float)
    cells = cut(outline, lines[(lines[:, 0] != lines[:, 1]).any(axis=1)])
    planes = random.uniform([-0.4, -0.4, 9], [0.4, 0.4, 12], (4, 3))
    labels = random.integers(0, 4, len(cells))
    plan = Plan.dissolve(cells, labels)
    tidy(plan, 0.1)
    solid = extrude(plan, planes, 0, "2.2")
    volume = shapely.area(cells.polygons) @ heights(planes[labels], centres(cells))
    assert solid_errors(solid) == []
    assert Faces.of(solid).volume == pytest.approx(volume, rel=0.005)


def test_a_chequerboard_is_mended_where_its_high_blocks_touch():
    cells = cut(SQUARE, CROSS)
    labels = (centres(cells) > 5).sum(axis=1) % 2
    solid = extrude(Plan.dissolve(cells, labels), np.array([[0, 0, 3.0], [0, 0, 6.0]]), 0, "1.3")
    assert solid_errors(solid) == []
    assert Faces.of(solid).volume == pytest.approx(450, abs=0.01)


def test_a_gable_has_seven_faces_and_ten_vertices():
    cells = cut(SQUARE, CROSS[:1])
    plan = Plan.dissolve(cells, (centres(cells)[:, 0] > 5).astype(int))
    solid = extrude(plan, np.array([[1, 0, 3.0], [-1, 0, 13.0]]), 0, "2.2")
    assert (len(solid.surfaces), len(solid.vertices)) == (7, 10)


def test_a_cut_that_grazes_the_outline_leaves_no_sliver():
    cells = cut(SQUARE, np.array([[[-1, -0.0002], [11, 0.0008]]]))
    plan = Plan.dissolve(cells, (centres(cells)[:, 1] > 1).astype(int))
    tidy(plan, 0.25)
    solid = extrude(plan, np.array([[0, 0, 3.0], [0, 0, 6.0]]), 0, "1.3")
    assert (solid_errors(solid), len(solid.surfaces)) == ([], 6)


def test_welding_closes_a_gap_and_keeps_the_faces_planar():
    cells = cut(SQUARE, CROSS[:1])
    labels = (centres(cells)[:, 0] > 5).astype(int)
    planes = np.array([[1, 0.004, 3.0], [-1, 0, 13.05]])
    xy = np.random.default_rng(0).uniform(0, 10, (400, 2))
    side = (xy[:, 0] > 5).astype(int)
    sums = moments(np.column_stack([xy, heights(planes[side], xy)]), side, 2)
    plan = Plan.dissolve(cells, labels)
    solid = extrude(plan, weld(plan, planes, sums, 0.25), 0, "2.2")
    assert (len(solid.surfaces), len(roofs(solid))) == (7, 2)
    assert Faces.of(solid).warp.max() < 1e-4


def random_energy(seed, planes):
    """Of eight cells."""
    random = np.random.default_rng(seed)
    sides = np.array(
        [pair for pair in itertools.combinations(range(8), 2) if random.random() < 0.4]
    )
    costs = random.uniform(0, 0.3, (3, len(sides)))
    return Energy(
        random.random((8, planes)),
        sides,
        random.random((len(sides), 2, 2)),
        random.random((planes, 3)),
        *costs,
        0,
        np.ones(8),
    )


def total(energy, labels):
    boundary = energy.boundary(np.arange(len(energy.sides)), *labels[energy.sides].T)
    return energy.misfit[np.arange(8), labels].sum() + boundary.sum()


CHOICES = np.array([*itertools.product([0, 1], repeat=8)])


@pytest.mark.parametrize("seed", range(20))
def test_graph_cuts_find_the_best_of_all_labellings_with_two_planes(seed):
    energy = random_energy(seed, 2)
    best = min(total(energy, labels) for labels in CHOICES)
    assert total(energy, minimise(energy, SILENT)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_each_expansion_in_turn_is_the_best_that_its_plane_can_make(seed, monkeypatch):
    monkeypatch.setattr("roofsmith.core.roof.labelling.FEW_CELLS", 1)
    energy = random_energy(seed, 4)
    energy.misfit[[seed, seed - 1], [1, 2]] = np.inf
    labels = energy.misfit.argmin(axis=1)
    moves = _Expansions(energy, labels)
    for plane in 0, 1, 2, 3, 0, 1:
        best = min(total(energy, np.where(choice, plane, labels)) for choice in CHOICES)
        moves.expand(plane)
        assert total(energy, labels) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_minimum_cut_is_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    p, q = rng.permuted(np.tile(np.arange(10), (30, 1)), axis=1)[:, :2].T
    gain, links = rng.normal(0, 1, 10), rng.exponential(0.4, 30)
    choices = np.array(list(itertools.product([False, True], repeat=10)))
    costs = choices @ gain + (choices[:, q] != choices[:, p]) @ links
    assert cheapest_choice(gain, p, q, links) == np.flatnonzero(choices[costs.argmin()]).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_small_graphs_get_the_components_that_scipy_gives(seed, monkeypatch):
    pairs = np.random.default_rng(seed).integers(0, 60, (2, 10 * seed))
    ours = arrays.components(60, *pairs)
    monkeypatch.setattr(arrays, "SMALL_GRAPH", 0)
    assert ours.tolist() == arrays.components(60, *pairs).tolist()

"""The errors that comparing a model with the true buildings shows."""

import numpy as np
import pytest
import shapely

from roofsmith.core.faults.inject import simplify
from roofsmith.core.faults.reference import errors_of
from roofsmith.core.faults.sketch import Sketch

SOUTH, NORTH = (0, 1, 5), (0, -1, 13)  # a gable of 12 by 8 m, with its ridge at 9 m


def sketch(*faces):
    shapes = [shapely.box(*shape) if isinstance(shape, tuple) else shape for shape, _ in faces]
    return Sketch(np.array(shapes), np.array([plane for _, plane in faces], float), 0)


def gable(west=0, east=12, ridge=4):
    return sketch(((west, 0, east, ridge), SOUTH), ((west, ridge, east, 8), NORTH))


def with_dormer(west=4, east=7):
    dormer = shapely.box(west, 5, east, 8)
    north = shapely.box(0, 4, 12, 8) - dormer
    return sketch(((0, 0, 12, 4), SOUTH), (north, NORTH), (dormer, (0, 0, 8)))


def halved():
    return sketch(((0, 0, 5, 4), SOUTH), ((5, 0, 12, 4), SOUTH), ((0, 4, 12, 8), NORTH))


@pytest.mark.parametrize(
    ("model", "neighbours", "truths", "sizes"),
    [
        (gable(), [], [gable()], {}),
        (gable(east=12.3), [], [gable()], {}),
        (gable(), [], [gable(east=7), gable(west=7)], {"BUS": 40}),
        (gable(east=7), [gable(west=7)], [gable()], {"BOS": 40}),
        (gable(east=13), [], [gable()], {"BIB": 8}),
        (gable(east=16), [], [gable()], {"BIT": 32}),
        (gable(), [], [with_dormer()], {"FUS": 9}),
        (gable(), [], [with_dormer(1, 11)], {"FUS": 30}),
        (halved(), [], [gable()], {"FOS": 20}),
        (gable(ridge=5), [], [gable()], {"FIB": 12}),
        (with_dormer(), [], [gable()], {"FIT": 9}),
        (sketch(((0, 0, 12, 4), (0, 1, 5.5)), ((0, 4, 12, 8), NORTH)), [], [gable()], {"FIG": 48}),
        (gable(30, 42), [], [gable()], {"unqualifiable": 96}),
    ],
)
def test_each_error_is_told_with_its_size(model, neighbours, truths, sizes):
    assert errors_of(model, neighbours, truths).sizes == pytest.approx(sizes, abs=0.5)


def test_several_errors_hold_at_once():
    assert errors_of(gable(west=-1), [], [with_dormer()]).sizes.keys() == {"BIB", "FUS"}


def test_a_block_is_right_at_elod_1_unless_its_height_is_wrong():
    right, high = (errors_of(sketch(((0, 0, 12, 8), (0, 0, z))), [], [gable()]) for z in (7.8, 11))
    assert (right.needs_a_person("1"), right.needs_a_person("2")) == (False, True)
    assert "BIG" in high.sizes
    assert high.needs_a_person("1")


def test_the_line_score_is_the_share_of_the_lines_that_agree():
    errors = errors_of(halved(), [], [gable()])
    whole = 3 * 12 + 4 * 32**0.5
    precision = (whole + 0.6) / (whole + 32**0.5)
    assert errors.line_f1 == pytest.approx(2 * precision / (precision + 1), abs=0.01)
    assert errors_of(gable(), [], [gable()]).line_f1 == 1


def test_a_simplified_model_lacks_a_dormer_or_an_annex():
    rng = np.random.default_rng(2)
    annexed = sketch(((0, 0, 12, 8), (0, 0, 6)), ((12, 0, 16, 3), (0, 0, 3)))
    for truth, sizes in ((with_dormer(), {"FUS": 9}), (annexed, {"BIT": 12})):
        assert errors_of(simplify(truth, rng), [], [truth]).sizes == pytest.approx(sizes, abs=0.5)
    assert simplify(gable(), rng) is None

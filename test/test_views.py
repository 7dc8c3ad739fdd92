"""What the views draw, and what the pointer does in them."""

import numpy as np
import pytest

from editing import site_of, subject_of
from roofsmith.core.editing import outline_edits, roof_edits
from roofsmith.core.editing.gestures import Gestures, Tool
from roofsmith.core.editing.picture import PAPER, Camera, Dots, picture
from roofsmith.core.editing.scene import RAMP, Scene, Section, colours_of
from support import X, Y, Z, box, build

REACH = 0.3
RED = (255, 0, 0)


@pytest.fixture(scope="module")
def scene(gable):
    model = build(gable.cloud, gable.town.footprints())
    return Scene.of(subject_of(model, site_of(model, gable.cloud)), [box(8, 1, 10, 2)])


def local(scene, *xyz):
    return scene.subject.frame.to_local(np.add(xyz, [X, Y, Z]))


def test_from_above_the_model_covers_its_footprint(scene):
    camera = Camera(local(scene, (6, 4, 0))[0], 10, (200, 100))
    found = picture(scene.subject.faces, None, camera)
    rows, columns = np.nonzero((found.pixels != PAPER).any(axis=2))
    assert (columns.min(), columns.max(), rows.min(), rows.max()) == (40, 159, 10, 89)
    assert len(rows) == 120 * 80


def test_the_model_hides_the_points_and_edges_behind_it(scene):
    camera = Camera(local(scene, (6, 4, 4))[0], 10, (200, 140), azimuth=0, tilt=90)
    for y, shows in ((-1, True), (9, False)):
        dots = Dots(local(scene, (6, y, 2)), np.array([RED], np.uint8), np.zeros(1), 0.3)
        found = picture(scene.subject.faces, dots, camera)
        assert (found.pixels == RED).all(axis=2).any() == shows
    oblique = picture(scene.subject.faces, None, Camera(camera.centre, 10, (300, 300), 40, 80))
    upright = oblique.edges[np.abs(np.diff(oblique.edges[:, :, 0])[:, 0]) < 0.01]
    assert len(np.unique(upright[:, 0, 0].round())) == 3  # of its four corners


@pytest.mark.parametrize("seed", range(10))
def test_any_camera_paints_the_area_that_the_faces_show(scene, seed):
    rng, faces = np.random.default_rng(seed), scene.subject.faces
    camera = Camera.framing(scene.extent, (300, 240), rng.uniform(0, 360), rng.uniform(0, 90), 5)
    shown = np.maximum(faces.vector_areas @ camera.axes[:, 2], 0).sum()  # the house is convex
    painted = (picture(faces, None, camera).pixels != PAPER).any(axis=2).sum()
    assert painted / camera.scale**2 == pytest.approx(shown, rel=0.01)


def test_a_section_across_the_ridge_is_the_gable(scene):
    section = Section(local(scene, (5, 0, 0))[0, :2], np.array([0.0, 1]))
    corners = np.unique(
        (section.through(scene.subject.faces) - [0, Z]).round(1).reshape(-1, 2), axis=0
    )
    assert corners.tolist() == [[0, 0], [0, 5], [4, 9], [8, 0], [8, 5]]


def test_the_first_section_runs_down_the_slope_at_the_error(scene):
    assert scene.section.place == pytest.approx(local(scene, (9, 1.5, 0))[0, :2])
    assert np.abs(scene.section.way) == pytest.approx([0, 1], abs=0.01)


def test_colours_run_from_blue_inside_to_red_outside():
    assert colours_of(np.array([-3, 0, np.nan, 0.5])).tolist() == RAMP[[0, 2, 2, 4]].tolist()


def clicks(scene, tool, *places):
    gestures = Gestures(scene.handles, tool)
    return gestures, [gestures.press(np.add(place, [X, Y]), REACH) for place in places]


def test_a_line_snaps_square_and_ends_on_the_edge_that_it_reaches(scene):
    _, (first, order) = clicks(scene, Tool.SPLIT_FACE, (5, 0.2), (5.1, 3.9))
    assert (first, order.edit) == (None, roof_edits.split_face)
    assert order.arguments[0] - [X, Y] == pytest.approx(np.array([[5, 0], [5, 4]]), abs=0.02)


def test_a_ring_closes_square_on_its_first_corner(scene):
    places = (14, 0), (18, 0.1), (18.1, 3), (14.1, 3.1), (14.1, 0.1)
    _, (*_, order) = clicks(scene, Tool.DRAW_BUILDING, *places)
    expected = [[14, 0], [18, 0], [18, 3], [14, 3], [14, 0]]
    assert order.arguments[0] - [X, Y] == pytest.approx(np.array(expected), abs=0.001)


def test_a_click_on_a_line_merges_the_faces_beside_it(scene):
    _, (order,) = clicks(scene, Tool.MERGE_FACES, (5, 4.1))
    faces = {scene.subject.layouts[0].face_at(scene.subject.local(k)) for k in order.arguments}
    assert faces == {0, 1}


@pytest.mark.parametrize(
    ("start", "bends", "edit"),
    [
        ((0.1, 0.1), False, outline_edits.move_outline_corner),
        ((5, 0.1), False, outline_edits.move_wall),
        ((5, 0.1), True, outline_edits.bend_wall),
        ((0.1, 4.1), False, roof_edits.move_roof_corner),
        ((5, 4.1), False, roof_edits.move_roof_edge),
        ((5, 4.1), True, roof_edits.bend_roof_edge),
    ],
)
def test_a_drag_moves_what_it_holds_and_a_click_nothing(scene, start, bends, edit):
    gestures, xy = Gestures(scene.handles), np.add(start, [X, Y])
    for step, expected in ((0.05, None), (1, edit)):
        gestures.press(xy, REACH, bends)
        gestures.move(xy + step, REACH)
        assert len(gestures.preview()[1])
        order = gestures.release()
        assert (order and order.edit) is expected

"""Every house is found, and only houses."""

import numpy as np
import pytest
import shapely
from scenes import HOUSE, Scene

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.settings import ExtractSettings
from support import Log

NEXT_DOOR = (18, 0, 28, 8)


def found_in(scene, folder, noise=0.03, **settings):
    """The outlines, and the class that each point was given."""
    survey = Survey.open([scene.write(folder / "a.las", noise=noise)], Log())
    found = extract(survey, ExtractSettings(**settings))
    classes = found.store.classes_in_order(survey.count)
    return [each.geometry for each in found.outlines.features], np.array(classes)


@pytest.mark.parametrize(("pitch", "rounding", "noise"), [(0.4, 1, 0.04), (0.5, 1.5, 0.07)])
def test_a_gable_with_a_rounded_ridge_is_found(pitch, rounding, noise, tmp_path):
    scene = Scene(8)
    scene.block(HOUSE, 106 - pitch * np.hypot(scene.y - 4, rounding))
    (outline,), _ = found_in(scene, tmp_path, noise, ignore_classes=True)
    assert outline.area == pytest.approx(96, rel=0.04)


def test_a_shallow_hip_of_scattered_points_is_found_between_trees(tmp_path):
    scene = Scene(8)
    scene.block(HOUSE, 104 + 0.22 * np.min([scene.x, scene.y, 12 - scene.x, 8 - scene.y], axis=0))
    scene.tree(16, 4, 4, 111).tree(-4, 6, 4, 110)
    (outline,), _ = found_in(scene, tmp_path, 0.06, ignore_classes=True)
    assert outline.area == pytest.approx(96, rel=0.08)


def test_the_pulses_that_graze_an_eave_are_building_but_do_not_widen_it(tmp_path):
    scene = Scene(8).block((-0.7, -0.7, 12.7, 8.7), 105)
    scene.echo((scene.z > 100) & ~scene.within(HOUSE), 100, 2)
    (outline,), classes = found_in(scene, tmp_path, ignore_classes=True)
    assert (classes[scene.returns == 12] == 6).mean() > 0.9
    assert outline.area == pytest.approx(96, rel=0.08)


@pytest.mark.parametrize("ignore_classes", [True, False])
@pytest.mark.parametrize(("width", "count"), [(1.2, 2), (2.0, 2), (3.5, 1)])
def test_a_hedge_or_a_narrow_canopy_joins_no_two_houses(width, count, ignore_classes, tmp_path):
    scene = Scene(8).gable(eave=103).gable(NEXT_DOOR, 103).block((12, 2, 18, 2 + width), 102.8)
    outlines, _ = found_in(scene, tmp_path, ignore_classes=ignore_classes)
    assert len(outlines) == count
    area = 96 + 80 + (6 * width if count == 1 else 0)
    assert shapely.area(outlines).sum() == pytest.approx(area, rel=0.04)

"""Classes, copies, surveys and no-data values: which points a building is made from."""

import datetime

import laspy
import numpy as np
import pytest
from scenes import HOUSE, UTM, VOLUME, Scene, doubts, volumes

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.cloud.writing import write_classified
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.model import Status
from roofsmith.core.model.footprints import Footprint, Footprints
from support import Log, build

EAST = (42, 0, 54, 8)
OLD, NEW = datetime.date(2014, 6, 1), datetime.date(2023, 6, 1)
both_ways = pytest.mark.parametrize("has_footprints", [True, False])


def built(folder, has_footprints, *boxes, log=None):
    return build(folder, Scene().footprints(*boxes) if has_footprints else None, log).buildings


@both_ways
@pytest.mark.parametrize(("code", "strays"), [(1, 0), (1, 10), (5, 0)])
def test_a_tile_without_buildings_is_classified_beside_one_with_them(
    code, strays, has_footprints, tmp_path
):
    Scene().gable().write(tmp_path / "west.las")
    east = Scene(box=(30, -12, 66, 20)).gable(EAST, code=code)
    east.classes[east.rng.choice(len(east.z), strays)] = 6
    east.write(tmp_path / "east.las")
    found = built(tmp_path, has_footprints, HOUSE, EAST)
    assert volumes(found) == pytest.approx([VOLUME, VOLUME], rel=0.04)


def test_building_points_scattered_over_a_roof_do_not_stop_the_search(tmp_path):
    scene = Scene().gable(code=1)
    scene.classes[scene.within(HOUSE) & scene.some(0.25)] = 6
    assert volumes(scene.built(tmp_path)) == pytest.approx([VOLUME], rel=0.04)


def test_a_tile_with_few_buildings_keeps_its_classes(tmp_path):
    scene = Scene().gable((0, 0, 4, 4), 103).tree(18, 4, 11, 118, code=1)
    survey = Survey.open([scene.write(tmp_path / "a.las")], Log())
    classes = extract(survey, feedback=(log := Log())).store.classes_in_order(survey.count)
    assert "Deriving the building points." in log.infos
    assert np.array_equal(classes, scene.classes)


def test_a_few_ground_points_do_not_stop_the_search_for_the_ground(tmp_path):
    scene = Scene().gable().unclassify(())
    scene.classes[:5] = 2
    (house,) = scene.built(tmp_path, HOUSE)
    assert (house.status, house.measures["ground_source"]) == (Status.OK, "ground_points")


@pytest.mark.parametrize("form", ["files", "one file", "other grid", "raw copy"])
def test_copies_of_points_count_once(form, tmp_path):
    cloud = laspy.read(Scene(2).gable().write(tmp_path / "0.las"))
    (single,) = built(tmp_path, False)
    if form == "one file":
        cloud[np.tile(np.arange(len(cloud)), 4)].write(tmp_path / "0.las")
    else:
        if form == "other grid":
            cloud.change_scaling([0.01] * 3)
        if form == "raw copy":
            cloud.classification[:] = 0
        for number in (1, 2, 3):
            cloud.write(tmp_path / f"{number}.las")
    (house,) = built(tmp_path, False)
    assert house.measures == single.measures


def test_the_classified_cloud_gives_copies_the_class_of_their_original(tmp_path):
    cloud = laspy.read(Scene(4).gable().unclassify(()).write(tmp_path / "0.las"))
    cloud.write(tmp_path / "1.las")
    survey = Survey.open([tmp_path], Log())
    classes = extract(survey).store.classes_in_order(survey.count)
    write_classified(survey, classes, tmp_path / "out.laz", Log())
    one, other = np.split(np.array(laspy.read(tmp_path / "out.laz").classification), 2)
    assert np.array_equal(one, other)
    assert (one == 6).sum() == pytest.approx(4 * 96, rel=0.03)


@both_ways
@pytest.mark.parametrize("form", ["flown", "saved", "merged", "raw"])
def test_a_building_takes_the_newest_survey_and_says_so(form, has_footprints, tmp_path):
    old, new = Scene(12, seed=1).block((-2, 0, 15, 10), 115), Scene().gable()
    for scene, name, date in ((old, "b.las", OLD), (new, "a.las", NEW)):
        dates = {"saved": date} if form == "saved" else {"flown": date, "saved": OLD}
        (scene.unclassify(()) if form == "raw" else scene).write(tmp_path / name, **dates)
    if form == "merged":
        with laspy.open(tmp_path / "a.las", "a") as file:
            file.append_points(laspy.read(tmp_path / "b.las").points)
        (tmp_path / "b.las").unlink()
    (house,) = built(tmp_path, has_footprints)
    assert (house.status, *volumes([house])) == (Status.OK, pytest.approx(VOLUME, rel=0.04))
    assert "built from the survey of 2023-06-01" in house.reason


@both_ways
def test_a_building_that_the_newest_survey_shows_gone_is_not_built(has_footprints, tmp_path):
    Scene(seed=1).gable().write(tmp_path / "old.las", OLD)
    Scene().write(tmp_path / "new.las", NEW)
    assert sum(volumes(built(tmp_path, has_footprints))) == 0


@pytest.mark.parametrize(("later", "rise"), [(NEW, 0.05), (OLD + datetime.timedelta(2), 0.3)])
def test_surveys_that_agree_and_strips_of_one_survey_both_count(later, rise, tmp_path):
    Scene(seed=1).gable().write(tmp_path / "a.las", OLD)
    second = Scene().gable()
    second.z += rise
    second.write(tmp_path / "b.las", later)
    (house,) = built(tmp_path, True)
    assert house.measures["point_count"] == pytest.approx(2 * 8 * 96, rel=0.03)
    assert "survey" not in house.reason


def test_a_newer_survey_of_half_a_building_leaves_it_whole_and_in_doubt(tmp_path):
    Scene(seed=1).gable().write(tmp_path / "old.las", OLD)
    Scene(box=(-12, -12, 5, 20)).block(HOUSE, 112).write(tmp_path / "new.las", NEW)
    (house,) = built(tmp_path, True)
    assert (doubts(house), *volumes([house])) == (["surveys_differ"], pytest.approx(720, rel=0.02))
    assert "built from the survey of 2014-06-01" in house.reason


def test_tiles_of_other_dates_that_only_meet_are_one_cloud(tmp_path):
    for name, box, date in (("a.las", (-12, -12, 6, 20), OLD), ("b.las", (6, -12, 30, 20), NEW)):
        Scene(box=box).gable().unclassify(()).write(tmp_path / name, saved=date)
    (house,) = built(tmp_path, False)
    assert (house.reason, *volumes([house])) == ("", pytest.approx(VOLUME, rel=0.04))


def test_two_surveys_without_dates_are_not_taken_for_glass(tmp_path):
    Scene(seed=1).block(HOUSE, 115).write(tmp_path / "a.las")
    Scene().gable().write(tmp_path / "b.las")
    assert doubts(built(tmp_path, True)[0]) == ["two_surfaces"]


@both_ways
@pytest.mark.parametrize("marker", [-9999, -32768, 32767, -999, -3.4028235e38, 1e30, 0])
def test_no_data_in_a_text_cloud_is_no_height(marker, has_footprints, tmp_path):
    scene = Scene(4).gable()
    z = np.where(scene.some(0.05) | (scene.x < -8), marker, scene.z)
    rows = np.column_stack([scene.placed(np.column_stack([scene.x, scene.y])), z])
    np.savetxt(tmp_path / "dsm.xyz", rows, "%.10g")
    (house,) = built(tmp_path, has_footprints)
    assert (house.status, *volumes([house])) == (Status.OK, pytest.approx(VOLUME, rel=0.04))


def test_no_data_in_a_las_file_is_no_height_whatever_its_class(tmp_path):
    scene = Scene().gable()
    scene.z[scene.some(0.1)] = -9999
    scene.z[scene.some(0.01)] = 32767
    scene.write(tmp_path / "a.las", noise=0)
    (house,) = built(tmp_path, False, log=(log := Log()))
    assert volumes([house]) == pytest.approx([VOLUME], rel=0.04)
    assert f"{(np.abs(scene.z) > 999).sum():,} points have no-data values" in log.warnings[0]


def test_a_cloud_of_no_data_alone_is_refused(tmp_path):
    scene = Scene(1)
    scene.z[:] = -9999
    with pytest.raises(RoofsmithError, match=r"No point of .*a\.las has a height"):
        build(scene.write(tmp_path / "a.las", noise=0), None)


@pytest.mark.parametrize("marker", [-9999, -32768, -3.4e38, 99999, "-9999,0"])
def test_no_data_in_a_ground_field_is_no_floor(marker, tmp_path):
    scene = Scene(2).gable()
    layer = Footprints(
        [Footprint(scene.footprints().features[0].geometry, {"g": marker})], UTM, ["g"]
    )
    model = build(scene.write(tmp_path / "a.las"), layer, log := Log(), {"ground_field": "g"})
    assert model.buildings[0].measures["ground_z"] == pytest.approx(100, abs=0.1)
    assert "no-data" in log.warnings[0]


@pytest.mark.parametrize(("share", "source"), [(3, "dtm"), (1, "ground_points")])
def test_undeclared_no_data_in_a_terrain_model_is_no_floor(share, source, tmp_path):
    def terrain(xy):
        return np.where(np.arange(len(xy)) // 5 % share == 0, -32768, 100.0)

    scene = Scene(2).gable()
    model = build(
        scene.write(tmp_path / "a.las"), scene.footprints(), None, {"dtm": (terrain, UTM)}
    )
    measures = model.buildings[0].measures
    assert (measures["ground_source"], round(measures["ground_z"])) == (source, 100)


@pytest.mark.parametrize("is_classified", [True, False])
def test_roofs_alone_give_their_buildings_with_a_doubt_about_the_floor(is_classified, tmp_path):
    scene = Scene().gable().block((18, 0, 28, 8), 104).gable((0, 12, 12, 19), 110)
    scene.keep(scene.classes == 6).unclassify((6,) if is_classified else ())
    found = scene.built(tmp_path)
    assert [doubts(each) for each in found] == [["floor_guessed"]] * 3
    ridges = sorted(each.measures["ridge_z"] for each in found)
    assert ridges == pytest.approx([104, 109, 112.6], abs=0.1)


def test_a_small_clip_that_a_terrace_cuts_in_two_has_its_ground(tmp_path):
    scene = Scene(box=(0, -6, 20, 14)).gable((-1, 0, 21, 8)).unclassify(())
    (terrace,) = scene.built(tmp_path)
    assert terrace.measures["footprint_area"] == pytest.approx(160, rel=0.05)
    assert terrace.measures["ground_z"] == pytest.approx(100, abs=0.1)
    assert "floor_guessed" not in doubts(terrace)


def test_the_lowest_roof_is_not_taken_for_the_floor(tmp_path):
    scene = Scene().gable().block((12, 0, 16, 6), 103)
    (house,) = scene.keep(scene.classes == 6).unclassify(()).built(tmp_path)
    assert house.measures["ground_z"] == pytest.approx(100.5, abs=0.1)
    assert house.measures["footprint_area"] == pytest.approx(120, rel=0.05)


@both_ways
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Scene(2).unclassify(()), "may be a terrain model"),
        (lambda: Scene(2).gable(code=2), "All its points are ground"),
        (lambda: Scene(4).tree(6, 4, 7, 115), "as trees do"),
        (lambda: Scene(0.02, box=(-90, -90, 90, 90)).gable(code=1), "m apart"),
        (lambda: Scene(2).block((-99, -99, 99, 99), 101, 7), "classed as noise"),
    ],
)
def test_where_nothing_is_found_the_message_gives_the_cause(make, cause, has_footprints, tmp_path):
    make().write(tmp_path / "a.las")
    assert sum(volumes(built(tmp_path, has_footprints, log=(log := Log())))) == 0
    assert cause in log.warnings[-1]

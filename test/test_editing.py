"""Each edit of the workbench, on a house whose true shape is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from editing import after, site_of, subject_of
from roofsmith.core.crs import Reprojection, parse
from roofsmith.core.editing import building_edits
from roofsmith.core.editing import outline_edits as outlines
from roofsmith.core.editing import roof_edits as roofs
from roofsmith.core.editing.others import other_roofs, take_roof
from roofsmith.core.editing.reviewing import verdict_values
from roofsmith.core.editing.site import Refused
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults.labels import as_made
from roofsmith.core.faults.priority import judged
from roofsmith.core.feedback import SILENT
from roofsmith.core.formats.edit_record import EditRecord
from roofsmith.core.model import Status
from roofsmith.core.model.drawing import FaceMark
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from support import X, Y, Z, box, build, gable_town, layer, scanned, town_of

GABLE = Body.roofed((0, 0, 12, 8), 5, 45, "SN")  # 672 m³
ANNEX = Body.roofed((12, 0, 16, 8), 3)  # 96 m³


def at(*places):
    return np.add(places[0] if len(places) == 1 else places, [X, Y])


def ring(west, south, east, north):
    return at((west, south), (east, south), (east, north), (west, north))


def opened(tmp_path, *bodies, footprints=None, lines=(), **settings):
    """The first building of a run, which may have been given wrong footprints or lines."""
    town = town_of(*bodies)
    cloud = scanned(town, tmp_path)
    given = Footprints([Footprint(shapely.LineString(at(*each))) for each in lines])
    model = build(cloud, footprints or town.footprints(), None, {"roof_lines": given}, **settings)
    return subject_of(model, site_of(model, cloud))


def done(subject, edit, *arguments):
    return after(subject, edit(subject, *arguments, SILENT))


def facts(subject):
    measures = subject.building.measures
    return measures["roof_faces"], pytest.approx(measures["volume"], abs=2.5)


def labels(subject):
    return subject.building.attributes["labels"]


def test_the_panel_measures_as_the_run_did(village):
    site = site_of(village.model, village.cloud)
    for number, building in enumerate(village.model.buildings):
        subject = subject_of(village.model, site, number)
        assert len(subject.xyz) == building.measures["point_count"]
        assert subject.rmse == pytest.approx(building.measures["rmse"], abs=0.001)


def test_points_above_the_model_are_positive(tmp_path):
    subject = opened(tmp_path, GABLE, lod=("1.2",), lod1_height="minimum")
    is_high = subject.xyz[:, 2] > Z + 8
    assert subject.distances[is_high].min() > 2


def test_a_line_makes_a_gable_of_a_block(tmp_path):
    block = opened(tmp_path, GABLE, lod=("1.2",))
    house = done(block, roofs.split_face, at((4, 4.2), (8, 4.2)))
    assert facts(house) == (2, 672)
    measures = house.building.measures
    assert (measures["roof_type"], measures["roof_method"]) == ("gable", "edited")
    assert measures["rmse"] == pytest.approx(house.rmse, abs=0.001) == pytest.approx(0.03, abs=0.01)
    assert (house.building.status, house.building.reason) == ("ok", "Edited in the review panel.")
    assert house.building.attributes["review_state"] == "edited"
    assert "FUS" in labels(house)


def test_a_ring_makes_a_face_within_a_face(tmp_path):
    flat = opened(
        tmp_path, Body.roofed((0, 0, 12, 8), 5), Body.roofed((3, 3, 6, 5), 7), lod=("1.2",)
    )
    corners = ring(3, 3, 6, 5)
    assert facts(done(flat, roofs.split_face, np.vstack([corners, corners[:1]]))) == (2, 492)


def test_a_line_that_overshoots_a_little_does_not_cut_the_next_face(tmp_path):
    house = opened(tmp_path, GABLE)
    assert facts(done(house, roofs.split_face, at((6, -1), (6, 4.6)))) == (3, 672)


def test_a_split_and_its_merge_imply_no_error(tmp_path):
    house = done(opened(tmp_path, GABLE), roofs.split_face, at((6, 1), (6, 3)))
    house = done(house, roofs.merge_faces, at((2, 2)), at((10, 2)))
    assert facts(house) == (2, 672)
    assert labels(house) is None


def test_faces_that_an_edit_does_not_touch_stay_where_they_are(tmp_path):
    house = opened(tmp_path, GABLE, ANNEX)
    split = done(house, roofs.split_face, at((14, 2), (14, 6)))
    old, new = (
        {*map(tuple, each.building.parts[0].best.vertices.round(3))} for each in (house, split)
    )
    assert {each for each in old if each[2] > Z + 4} <= new


def test_a_dormer_is_removed(tmp_path):
    house = opened(tmp_path, GABLE, Body.roofed((4, 1, 8, 4), 8.2))
    assert house.building.measures["roof_faces"] == 3
    assert facts(done(house, roofs.remove_face, at((6, 2)))) == (2, 672)


def test_the_ridge_goes_on_over_a_removed_hip(tmp_path):
    house = opened(tmp_path, Body.roofed((0, 0, 12, 8), 5, 45, "SNE"))
    house = done(house, roofs.remove_face, at((11.5, 4)))
    assert (facts(house), house.building.measures["roof_type"]) == ((2, 672), "gable")


@pytest.mark.parametrize(
    ("edit", "places"),
    [
        (roofs.move_roof_edge, [(10, 3), (12, 5)]),
        (roofs.move_roof_corner, [(10, 0), (14, 0.5)]),
        (roofs.bend_roof_edge, [(10, 4), (14, 4)]),
    ],
)
def test_a_misplaced_step_is_moved(tmp_path, edit, places):
    """Each edit gives the upper face 16 m² more."""
    bodies = Body.roofed((0, 0, 12, 8), 6), ANNEX
    house = opened(tmp_path, *bodies, lines=[[(10, 0), (10, 8)]])
    assert facts(house) == (2, 624)
    house = done(house, edit, *at(*places))
    assert facts(house) == (2, 672)


def test_a_face_keeps_the_height_that_it_was_given(tmp_path):
    house = opened(tmp_path, GABLE, ANNEX)
    house = done(house, roofs.set_face, FaceMark(X + 14, Y + 2, Z + 4))
    assert (facts(house), labels(house)) == ((3, 800), "FIG")
    house = done(house, roofs.move_roof_edge, at((12, 2)), at((11.9, 2)))
    now, fixed = roofs.face_at(house, at((15, 6)))
    assert (now.height, fixed.height) == (pytest.approx(Z + 4, abs=0.01), Z + 4)
    freed = done(house, roofs.set_face, FaceMark(X + 15, Y + 6))
    assert roofs.face_at(freed, at((15, 6))) == (
        FaceMark(X + 15, Y + 6, pytest.approx(Z + 3, abs=0.02), 0, 0),
        None,
    )


def test_a_slope_alone_leaves_the_height_to_the_points(tmp_path):
    house = done(
        opened(tmp_path, GABLE, ANNEX), roofs.set_face, FaceMark(X + 13, Y + 1, None, 5, 90)
    )
    now = roofs.face_at(house, at((14, 4)))[0]
    assert (now.height, now.slope, now.azimuth) == (pytest.approx(Z + 3, abs=0.03), 5, 90)


def test_a_footprint_without_points_gets_a_roof_by_its_height(tmp_path):
    empty = opened(tmp_path, GABLE, footprints=layer(box(14, 0, 19, 4)))
    assert (empty.building.status, list(other_roofs(empty, SILENT))) == (Status.NO_POINTS, [])
    shed = done(empty, roofs.set_face, FaceMark(X + 15, Y + 2, Z + 3))
    assert (facts(shed), shed.building.measures["doubts"]) == ((1, 60), "few_points")


def test_the_floor_is_set_and_outlasts_a_new_outline(tmp_path):
    house = done(opened(tmp_path, GABLE), roofs.set_floor, Z - 2)
    assert (facts(house), labels(house)) == ((2, 672 + 192), "BIG")
    house = done(house, outlines.move_wall, at((12, 2)), at((11, 2)))
    measures = house.building.measures
    assert (measures["ground_z"], measures["ground_source"]) == (Z - 2, "edited")
    assert not measures.get("doubts")


def test_a_face_goes_with_the_points_that_are_left_out(tmp_path):
    house = opened(tmp_path, GABLE, Body.roofed((4, 0.5, 7, 3), 11))
    house = done(house, roofs.leave_out, ring(3.6, 0.1, 7.4, 3.4))
    assert facts(house) == (2, 672)
    assert house.rmse < 0.04
    assert "are left out" in house.building.reason
    assert done(house, roofs.bring_back, at((5, 2))).rmse > 0.5


@pytest.mark.parametrize(
    ("edit", "arguments", "implied"),
    [
        (outlines.move_wall, [at((10.5, 2)), at((12, 3))], "BIB"),
        (outlines.redraw_outline, [ring(0, 0, 12, 8)], "BIB"),
        (outlines.add_piece, [ring(9, 0, 12, 8)], "BIB"),
    ],
)
def test_the_roof_goes_on_over_a_longer_outline(tmp_path, edit, arguments, implied):
    house = done(opened(tmp_path, GABLE, footprints=layer(box(0, 0, 10.5, 8))), edit, *arguments)
    assert (facts(house), labels(house)) == ((2, 672), implied)
    assert len(house.building.parts[0].outline.exterior.coords) == 5


def test_an_added_annex_gets_a_roof_of_its_own(tmp_path):
    house = opened(tmp_path, GABLE, ANNEX, footprints=layer(box(0, 0, 12, 8)))
    house = done(house, outlines.add_piece, ring(11, 0, 16, 8))
    assert (facts(house), labels(house)) == ((3, 768), "BIT")
    assert facts(done(house, outlines.cut_piece, ring(12, -1, 17, 9))) == (2, 672)


def test_an_outline_gets_a_corner_and_loses_one(tmp_path):
    house = opened(tmp_path, Body.roofed((0, 0, 12, 8), 5))
    house = done(house, outlines.bend_wall, at((6, 0)), at((6, 2)))
    assert facts(house) == (1, 420)
    house = done(house, outlines.move_outline_corner, at((6, 2)), at((12, 0)))
    assert (facts(house), len(house.layouts[0].walls)) == ((1, 480), 4)


def test_a_building_is_split(tmp_path):
    house = opened(tmp_path, GABLE)
    change = building_edits.split_building(house, at((8, 2), (8, 6)), SILENT)
    volumes = [each.measures["volume"] for each in (change.edited, *change.added)]
    assert volumes == pytest.approx([448, 224], abs=2)
    assert [each.attributes.get("labels") for each in (change.edited, *change.added)] == [
        "BUS",
        None,
    ]


def test_two_halves_merge_into_one_gable(tmp_path):
    half = opened(tmp_path, GABLE, footprints=layer(box(0, 0, 6, 8), box(6.1, 0, 12, 8)))
    change = building_edits.merge_buildings(half, at((9, 4)), SILENT)
    house = after(half, change)
    assert (facts(house), labels(house), len(house.layouts)) == ((2, 672), "BOS", 1)
    assert [each.id for each in (*change.gone, *house.record.before)] == ["b2", "b1", "b2"]


def test_a_missed_building_stops_at_its_neighbour(tmp_path):
    house = opened(tmp_path, GABLE, ANNEX, footprints=layer(box(0, 0, 12, 8)))
    change = building_edits.draw_building(house, ring(11, 0, 16, 8), SILENT)
    (annex,) = change.added
    assert (change.edited, annex.measures["footprint_area"]) == (None, 32)
    assert (annex.status, annex.measures["volume"]) == (Status.OK, pytest.approx(96, abs=2))


def test_an_outline_that_is_pushed_into_a_neighbour_is_doubted(tmp_path):
    house = opened(tmp_path, GABLE, footprints=layer(box(0, 0, 6, 8), box(6, 0, 12, 8)))
    house = done(house, outlines.move_wall, at((6, 2)), at((9, 2)))
    assert house.building.measures["doubts"] == "overlap"


def test_other_roofs_differ_and_one_is_taken(tmp_path):
    block = opened(tmp_path, Body.roofed((0, 0, 12, 8), 5, 40, "WSEN"), lod=("1.2",))
    found = list(other_roofs(block, SILENT))
    assert 3 <= len(found) <= 5
    assert {"gable", "flat"} <= {each.kind.value for each in found}
    assert len({(each.roof_faces, round(each.rmse, 3)) for each in found}) == len(found)
    house = done(block, take_roof, found[0])
    assert house.building.measures["roof_type"] == "hip"
    assert house.rmse == pytest.approx(found[0].rmse)


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        (roofs.split_face, [at((20, 0), (20, 8))], "parts no face"),
        (roofs.merge_faces, [at((2, 2)), at((9, 2))], "two faces that touch"),
        (roofs.set_floor, [Z + 5], "under the lowest edge"),
        (roofs.set_face, [FaceMark(X + 2, Y + 2, Z + 1)], "down to the floor"),
        (roofs.set_face, [FaceMark(X + 2, Y + 2, None, 89)], "impossible"),
        (roofs.leave_out, [ring(20, 0, 22, 2)], "None of its points"),
        (outlines.cut_piece, [ring(-1, -1, 13, 9)], "Too little"),
        (building_edits.split_building, [at((0.05, 1), (0.05, 7))], "too small"),
        (building_edits.merge_buildings, [at((2, 2))], "beside it"),
        (building_edits.draw_building, [ring(500, 0, 510, 8)], "no points there"),
        (building_edits.draw_building, [ring(0, 0, 5000, 8)], "too large"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_reason(gable, edit, arguments, words):
    model = build(gable.cloud, gable.town.footprints())
    with pytest.raises(Refused, match=words):
        edit(subject_of(model, site_of(model, gable.cloud)), *arguments, SILENT)


def test_a_cloud_in_feet_and_without_classes_is_edited_in_its_own_units(tmp_path):
    town, foot, crs = gable_town(), 1200 / 3937, parse("EPSG:2263")
    points = Scanner().scan(town)
    points = replace(points, xyz=points.xyz / foot, classes=np.ones(len(points), np.uint8))
    write_cloud(points, crs, cloud := tmp_path / "feet.las")
    footprint = shapely.transform(box(0, 0, 12, 8), lambda xy: xy / foot)
    model = build(cloud, layer(footprint, crs=crs), lod=("1.2",))
    house = subject_of(model, site_of(model, cloud))
    house = done(house, roofs.split_face, at((4, 4.2), (8, 4.2)) / foot)
    assert facts(house) == (2, 672)
    house = done(house, roofs.set_face, FaceMark(*(at((6, 2)) / foot), (Z + 10) / foot, 0))
    assert facts(house) == (2, 336 + 480)


def test_training_sees_a_fixed_building_as_it_was_made(tmp_path):
    town = gable_town()
    model = build(cloud := scanned(town, tmp_path), town.footprints(), lod=("1.2",))
    block = subject_of(model, site_of(model, cloud))
    change = building_edits.split_building(
        done(block, roofs.split_face, at((4, 4), (8, 4))), at((8, 2), (8, 6)), SILENT
    )
    fields = list(change.edited.attributes)
    (old,) = as_made(
        replace(model, buildings=[change.edited, *change.added], fields=fields)
    ).buildings
    assert np.array_equal(old.parts[0].best.vertices, block.building.parts[0].best.vertices)
    assert {"BUS", "FUS"} <= {*old.attributes["labels"].split()}


def test_a_record_of_version_1_is_read(village):
    """Users have such texts in their layers, so this one must never change."""
    text = """{"version":1,"crs":"","actions":["set_face"],"implied":["FIG"],
        "marks":[[1,2,9.5,null,null]],"left_out":["POLYGON ((0 0, 2 0, 0 2, 0 0))"],
        "before":[{"id":"a","status":"doubtful","doubts":"poor_fit","roof_method":"planes",
        "parts":[{"outline":"POLYGON ((0 0, 4 0, 0 4, 0 0))","floor":1,"lod":"2.2",
        "vertices":[[0,0,5],[4,0,5],[0,4,5]],"surfaces":[["RoofSurface",[[0,1,2]]]]}]}]}"""
    record = EditRecord.of(
        replace(village.model.buildings[0], attributes={"edit_record": text}), None
    )
    assert (record.implied, record.drawing.marks) == (("FIG",), [FaceMark(1, 2, 9.5)])
    assert (record.drawing.left_out[0].area, record.before[0].outline.area) == (2, 8)
    assert record.before[0].measures == {"doubts": "poor_fit", "roof_method": "planes"}


def test_a_record_follows_its_layer_into_another_crs(tmp_path):
    house = done(opened(tmp_path, GABLE), roofs.set_face, FaceMark(X + 6, Y + 2, Z + 7.5))
    (mark,) = EditRecord.of(house.building, other := parse("EPSG:32632")).drawing.marks
    moved = Reprojection(house.site.crs, other)(at((6, 2))[None])[0]
    assert (mark.x, mark.y, mark.height) == pytest.approx((*moved, Z + 7.5))


@pytest.mark.parametrize(
    ("text", "words"),
    [("{", "is damaged"), ("[1]", "is damaged"), (json.dumps({"version": 2}), "newer Roofsmith")],
)
def test_a_record_that_cannot_be_read_is_named(village, text, words):
    building = replace(village.model.buildings[0], attributes={"edit_record": text})
    with pytest.raises(RoofsmithError, match=words):
        EditRecord.of(building, None)


def test_approving_makes_a_building_ok_until_it_is_taken_back(village):
    values = {"status": "doubtful", "doubts": "poor_fit"}
    values |= verdict_values(values, ["FUS"], True)
    assert (values["status"], values["labels"], values["review_state"]) == (
        "ok",
        "valid",
        "approved",
    )
    approved = replace(village.model.buildings[0], attributes=values)
    assert judged(approved, 0.9).status == Status.OK
    values |= verdict_values(values, ["FUS"], False)
    assert (values["status"], values["labels"], values["review_state"]) == ("doubtful", "FUS", None)
    assert "status" not in verdict_values({"status": "doubtful", "doubts": "invalid"}, [], True)


def test_approving_a_fix_keeps_what_was_wrong():
    found = verdict_values({"status": "ok", "review_state": "edited"}, ["FUS"], True)
    assert found == {"labels": "FUS", "review_state": "edited approved"}

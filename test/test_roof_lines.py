"""Roofs from lines that a person drew."""

import json

import numpy as np
import processing
import pytest
import shapely
from qgis.core import QgsProcessingException, QgsProcessingFeedback

from command import run_command
from roofsmith import api
from roofsmith.core.drawn.snapping import snapped
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.model import Status
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.settings import RunSettings
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.replicas import wireframe
from roofsmith.core.synthetic.town import write_geojson
from support import TEMPORARY, Log, X, Y, Z, box, build, layer, memory_layer, scanned, town_of

RIDGE = [(0, 4), (12, 4)]
FIELDS = "field=line_type:string&field=face_z:double&field=face_slope:double"


def lines(*chains, **values):
    shapes = [shapely.LineString(np.add(chain, [X, Y])) for chain in chains]
    return Footprints([Footprint(shape, values) for shape in shapes], None, list(values))


def drawn(site, given, log=None, footprints=None, **settings):
    footprints = footprints or site.town.footprints()
    return build(site.cloud, footprints, log, {"roof_lines": given}, **settings).buildings


def wkt(chain):
    return shapely.LineString(np.add(chain, [X, Y])).wkt


@pytest.mark.parametrize(
    "chains",
    [
        [RIDGE],
        [[(0.9, 4.3), (11.2, 3.8)]],  # short of both gables, and askew
        [[(-2, 4.2), (15, 4.1)]],  # over both
        [[(0, 4.1), (5.8, 3.9)], [(6.2, 4.2), (12, 4)]],  # in two strokes
        [RIDGE, [(0.1, 4.2), (11.9, 4.15)]],  # twice
        [RIDGE, [(0.3, 0.3), (11.7, 0.3), (11.7, 7.7), (0.3, 7.7), (0.3, 0.3)]],  # with the eaves
        [RIDGE, [(6, 0), (6, 8)]],  # with a line that has one plane on both sides
    ],
)
def test_a_rough_ridge_is_put_where_the_planes_meet(gable, chains):
    (house,) = drawn(gable, lines(*chains))
    assert (house.status, house.measures["roof_method"]) == (Status.OK, "lines")
    assert (house.measures["roof_faces"], house.measures["roof_type"]) == (2, "gable")
    assert house.measures["volume"] == pytest.approx(672, abs=2)
    xyz = house.parts[0].best.vertices
    assert xyz[xyz[:, 2] > Z + 8, 1:] == pytest.approx(np.tile([Y + 4, Z + 9], (2, 1)), abs=0.03)


def test_planes_that_do_not_meet_on_a_line_make_a_step_there(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 6), Body.roofed((12, 0, 16, 8), 3))
    given = {"roof_lines": lines([(11.7, 0.3), (11.7, 7.6)])}
    (house,) = build(scanned(town, tmp_path), town.footprints(), inputs=given).buildings
    assert house.measures["volume"] == pytest.approx(8 * (11.7 * 6 + 4.3 * 3), abs=1.5)


def test_a_line_far_from_the_ridge_is_followed_and_doubted(gable):
    (house,) = drawn(gable, lines([(0, 5.5), (12, 5.5)]))
    xyz = house.parts[0].best.vertices
    assert np.abs(xyz[:, 1] - Y - 5.5).min() < 0.5
    assert "poor_fit" in house.measures["doubts"]


def test_a_drawn_face_is_kept_however_little_it_pays(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 5), Body.roofed((3, 3, 5, 4.5), 5.15))
    cloud, ring = scanned(town, tmp_path), [(3, 3), (5, 3), (5, 4.5), (3, 4.5), (3, 3)]
    assert build(cloud, town.footprints()).buildings[0].measures["roof_faces"] == 1
    (house,) = build(cloud, town.footprints(), inputs={"roof_lines": lines(ring)}).buildings
    assert house.measures["roof_faces"] == 2
    assert house.measures["ridge_z"] == pytest.approx(Z + 5.15, abs=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_rough_wireframes_give_the_true_roofs(village, seed):
    rng, segments = np.random.default_rng(seed), []
    for house in village.town.houses:
        corners, edges = wireframe(house)
        segments += list(corners[np.array(edges), :2] - [X, Y])
    rough = np.array(segments) + rng.uniform(-0.21, 0.21, (len(segments), 2, 2))
    for found, true in zip(drawn(village, lines(*rough), lod=("2.2",)), village.model.buildings):
        assert (found.status, found.measures["roof_method"]) == (Status.OK, "lines")
        assert found.measures["roof_faces"] == true.measures["roof_faces"]
        assert found.measures["volume"] == pytest.approx(true.measures["volume"], rel=0.005)


@pytest.mark.parametrize("seed", range(25))
def test_scribbles_never_give_an_invalid_solid(gable, seed):
    rng = np.random.default_rng(seed)
    strokes = rng.uniform([-2, -2], [14, 10], (rng.integers(1, 12), rng.integers(2, 5), 2))
    (house,) = drawn(gable, lines(*strokes.round(seed % 3)))
    assert house.lod == "2.2"
    assert [solid_errors(solid) for solid in house.parts[0].solids.values()] == [[], [], []]
    assert house.status == Status.OK or house.reason


def test_lines_that_enclose_nothing_give_a_reason_and_the_usual_roof(gable):
    (house,) = drawn(gable, lines([(4, 2), (8, 2)]))
    assert (house.status, house.measures["doubts"]) == (Status.DOUBTFUL, "bad_lines")
    assert "enclose no face" in house.reason
    assert (house.measures["roof_method"], house.measures["roof_faces"]) == ("planes", 2)


def test_a_stray_line_among_good_ones_is_named(gable):
    (house,) = drawn(gable, lines(RIDGE, [(4, 2), (8, 2)]))
    assert house.reason == "4.0 m of its roof lines end in the open, and part no faces."
    assert house.measures["roof_method"] == "lines"


def test_a_neighbours_lines_leave_a_house_alone(gable):
    halves = layer(box(0, 0, 6, 8), box(6, 0, 12, 8))
    given = lines([(0, 4), (6.4, 4)], [(6.1, 0), (5.9, 8)])
    methods = [each.measures["roof_method"] for each in drawn(gable, given, footprints=halves)]
    assert methods == ["lines", "planes"]


def test_a_line_across_a_neck_counts():
    """It is nowhere further from the outline than the snapping distance."""
    outline = shapely.box(0, 0, 10, 8).difference(shapely.box(4.8, 0.7, 5.2, 4))
    found = snapped(outline, np.array([[(5, 0), (5, 0.7)], [(5, 4), (5, 8)]], float), 0.5)
    assert len(found) == 2


def test_lines_that_end_a_millimetre_short_of_the_outline_reach_it(gable):
    (house,) = drawn(gable, lines([(0.001, 4), (11.999, 4)]))
    assert (house.status, house.measures["roof_method"]) == (Status.OK, "lines")


def test_traced_outlines_take_lines_too(gable):
    inputs = Inputs([gable.cloud], roof_lines=lines(RIDGE))
    (house,) = reconstruct(inputs).buildings
    assert (house.measures["roof_method"], house.measures["roof_faces"]) == ("lines", 2)


def test_a_face_can_be_given_its_height_and_slope(run, gable):
    given = memory_layer(
        f"LineString?crs={gable.town.crs}&{FIELDS}",
        (wkt(RIDGE), "ridge", None, None),
        (wkt([(6, 2), (6.1, 2)]), "face", Z + 12, 0),
    )
    inputs = {"INPUT": gable.cloud, "FOOTPRINTS": gable.footprints, "ROOF_LINES": given}
    (house,) = run("reconstruct", OUTPUT=TEMPORARY, **inputs)["OUTPUT"].getFeatures()
    assert (house["lod"], house["ridge_z"]) == ("2.2", Z + 12)
    assert house["volume"] == pytest.approx(48 * 12 + 336, abs=2)


def test_a_face_that_is_set_under_the_floor_gives_a_reason(gable):
    (house,) = drawn(gable, lines([(6, 2), (6.1, 2)], line_type="face", face_z=Z - 3, face_slope=0))
    assert house.reason.startswith("Its roof lines give no valid solid.")
    assert house.measures["volume"] == pytest.approx(672, abs=2)


def test_fields_may_be_spelled_as_a_shapefile_has_them_but_must_hold_numbers(gable):
    values = {"LINE_TYPE": "Face", "Face Z": f"{Z + 7:.0f},5", "FACE_SLOPE": 10, "FACE_AZIMU": 180}
    (house,) = drawn(gable, lines([(6, 4), (6.1, 4)], **values))
    assert house.measures["ridge_z"] == pytest.approx(
        Z + 7.5 + 4 * np.tan(np.radians(10)), abs=0.01
    )
    odd = lines([(6, 4), (6.1, 4)], line_type="face", face_z="about 30")
    drawn(
        gable, Footprints([*odd.features, *lines(RIDGE).features], None, odd.fields), log := Log()
    )
    assert any("what is no number" in each for each in log.warnings)


def test_points_in_a_ring_are_left_out(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 5), Body.roofed((3, 3, 6, 6), 8))
    given = lines([(2.7, 2.7), (6.3, 2.7), (6.3, 6.3), (2.7, 6.3)], line_type="leave_out")
    model = build(scanned(town, tmp_path), town.footprints(), inputs={"roof_lines": given})
    assert model.buildings[0].measures["volume"] == pytest.approx(480, abs=2)
    assert "of its points are left out, as drawn." in model.buildings[0].reason


def test_lines_in_another_crs_are_moved(run, gable):
    ridge = memory_layer(f"LineString?crs={gable.town.crs}", (wkt(RIDGE),))
    moved = {"INPUT": ridge, "TARGET_CRS": "EPSG:4326", "OUTPUT": TEMPORARY}
    given = processing.run("native:reprojectlayer", moved)["OUTPUT"]
    found = run("reconstruct", INPUT=gable.cloud, ROOF_LINES=given, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["roof_method"] for each in found.getFeatures()] == ["lines"]


def test_unusable_lines_are_told_of(gable):
    drawn(gable, lines([(500, 0), (510, 0)]), log := Log())
    assert any("No roof line lies on a building" in each for each in log.warnings)
    mixed = Footprints([*lines(RIDGE).features, Footprint(None), Footprint(shapely.Point(X, Y))])
    drawn(gable, mixed, log := Log())
    assert any(each.startswith("2 roof lines are ignored") for each in log.warnings)
    with pytest.raises(RoofsmithError, match="None of the roof lines is a line"):
        drawn(gable, layer(shapely.Point(X, Y)))


def test_a_resume_folder_knows_its_lines(gable, tmp_path):
    def go(given):
        inputs = Inputs([gable.cloud], gable.town.footprints(), roof_lines=given)
        return reconstruct(inputs, running=RunSettings(resume=str(tmp_path)))

    go(lines(RIDGE))
    assert go(lines(RIDGE)).buildings[0].measures["roof_method"] == "lines"
    with pytest.raises(RoofsmithError, match="belongs to a job with other"):
        go(lines([(0, 3), (12, 3)]))


def test_the_command_and_python_take_lines(gable, tmp_path):
    given = Footprints(lines(RIDGE).features, gable.town.crs)
    path, model = write_geojson(tmp_path / "lines.geojson", given), tmp_path / "a.city.json"
    flags = ["--footprints", gable.footprints, "--roof-lines", path, "--jobs", 2, "-o", model]
    assert run_command("reconstruct", gable.cloud, *flags).returncode == 0
    (house,) = json.loads(model.read_text())["CityObjects"].values()
    assert house["attributes"]["roof_method"] == "lines"
    for each in (path, given.features[0].geometry):
        assert api.reconstruct(gable.cloud, roof_lines=each)[0]["roof_method"] == "lines"


def test_a_models_lines_build_it_again_from_another_survey(run, village, tmp_path):
    inputs = {"INPUT": village.cloud, "FOOTPRINTS": village.footprints, "ID_FIELD": "name"}
    first = run("reconstruct", OUTPUT=TEMPORARY, **inputs)["OUTPUT"]
    found = run("roofplanes", MODEL_LAYER=first, ROOF_LINES=TEMPORARY, OUTLINES=TEMPORARY)
    kinds = [
        each["line_type"] for each in found["ROOF_LINES"].getFeatures("building_id = 'house-1'")
    ]
    assert sorted(kinds) == ["hip"] * 4 + ["ridge"]
    again = run(
        "reconstruct",
        INPUT=scanned(village.town, tmp_path, density=2),
        FOOTPRINTS=found["OUTLINES"],
        ID_FIELD="building_id",
        ROOF_LINES=found["ROOF_LINES"],
        OUTPUT=TEMPORARY,
    )["OUTPUT"]
    for old, new in zip(first.getFeatures(), again.getFeatures()):
        assert (new["building_id"], new["roof_method"]) == (old["building_id"], "lines")
        assert new["roof_faces"] == old["roof_faces"]
        assert new["volume"] == pytest.approx(old["volume"], rel=0.01)


def test_without_a_model_roofplanes_writes_the_lines_of_the_one_it_would_make(run, gable):
    found = run("roofplanes", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, ROOF_LINES=TEMPORARY)
    (ridge,) = found["ROOF_LINES"].getFeatures()
    assert (ridge["line_type"], ridge.geometry().length()) == ("ridge", pytest.approx(12))
    with pytest.raises(QgsProcessingException, match="Choose a point cloud"):
        run("roofplanes", QgsProcessingFeedback(), OUTPUT=TEMPORARY)

"""A status and measures do not outlive the geometry that they were found for."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeedback,
    QgsProject,
)

from roofsmith.core.crs import Units
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.standard_attributes import without_derived
from roofsmith.core.model import Status
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.quality.edits import geometry_measures
from roofsmith.core.quality.faces import Faces
from roofsmith.core.quality.fingerprint import Fingerprint, fingerprint
from roofsmith.core.quality.soundness import validated
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.town import write_geojson
from roofsmith.qgis_data import to_geometry, to_shapely
from support import TEMPORARY, Log, X, Y, Z, box, build, scanned, town_of, written

NEED_POINTS = {"rmse", "support", "uncovered_share", "point_count", "point_density", "lod1_z"}
MIDDLE = np.array([X + 6, Y + 4, Z])


class Warnings(QgsProcessingFeedback):
    text = ""

    def pushWarning(self, message):
        self.text += message


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A gable of 672 m³; two blocks that touch at a corner; a shed beside an empty plot."""
    folder = tmp_path_factory.mktemp("edits")
    town = town_of(
        Body.roofed((0, 0, 12, 8), 5, 45, "SN"),
        Body.roofed((20, 0, 30, 10), 6),
        Body.roofed((30, 10, 36, 16), 3),
        Body.roofed((0, 14, 6, 20), 3),
    )
    shapes = [
        box(0, 0, 12, 8),
        shapely.multipolygons([box(20, 0, 30, 10), box(30, 10, 36, 16)]),
        shapely.multipolygons([box(0, 14, 6, 20), box(12, 14, 16, 18)]),
        None,
    ]
    footprints = Footprints([Footprint(s, {"name": "x"}) for s in shapes], town.crs, ["name"])
    cloud = scanned(town, folder)
    return cloud, footprints, build(cloud, footprints)


@pytest.fixture(params=["now", "released"])
def layer(request, site, run, tmp_path):
    """The buildings as *Reconstruct* writes them; the release wrote no fingerprint."""
    cloud, footprints, _ = site
    given = replace(footprints, features=footprints.features[:3])
    path = write_geojson(tmp_path / "footprints.geojson", given)
    found = run("reconstruct", INPUT=cloud, FOOTPRINTS=path, JOBS=1, OUTPUT=TEMPORARY)["OUTPUT"]
    if request.param == "released":
        found.dataProvider().deleteAttributes([found.fields().indexOf("fingerprint")])
        found.updateFields()
    return found


@pytest.fixture
def exported(run, tmp_path):
    """The attributes of each building, as *Export* writes them, less the derived ones."""

    def call(layer, feedback=None):
        run("export", feedback, INPUT=layer, CITYJSON=tmp_path / "a.json")
        objects = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
        found = [
            without_derived(each["attributes"]) for each in objects if each["type"] == "Building"
        ]
        return [
            {k: v for k, v in each.items() if k != "fingerprint" and v is not None}
            for each in found
        ]

    return call


def values_of(layer):
    names = [name for name in layer.fields().names() if name not in ("fingerprint", "shells")]
    rows = [{name: each[name] for name in names} for each in layer.getFeatures()]
    return [{k: v for k, v in row.items() if isinstance(v, (str, int, float))} for row in rows]


def reshape(layer, change, feature=1):
    shape = change(to_shapely(layer.getFeature(feature).geometry(), True))
    layer.dataProvider().changeGeometryValues({feature: to_geometry(shape)})


def move(layer, change, feature=1):
    reshape(layer, lambda shape: shapely.transform(shape, change, include_z=True), feature)


def retype(layer, **values):
    changes = {layer.fields().indexOf(name): value for name, value in values.items()}
    layer.dataProvider().changeAttributeValues({1: changes})


def in_crs(layer, code):
    crs = QgsCoordinateReferenceSystem(f"EPSG:{code}")
    context = QgsProject.instance().transformContext()
    return layer.materialize(QgsFeatureRequest().setDestinationCrs(crs, context))


def test_unedited_buildings_keep_every_field_in_any_crs(layer, exported):
    before, log = values_of(layer), Warnings()
    assert [each["status"] for each in before[::2]] == ["ok", "partial"]
    assert exported(layer, log) == before
    for code in (4326, 3857, 25831):
        assert exported(in_crs(layer, code), log) == before
    assert log.text == ""


@pytest.mark.parametrize("form", [(".json",), (".gml", "2.0"), (".gml", "3.0")])
def test_our_files_keep_every_field_and_part_through_import_and_export(
    form, site, run, exported, tmp_path
):
    (tmp_path / "model").write_bytes(written(site[2], *form))
    imported = run("import", INPUT=tmp_path / "model", OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["shells"] for each in imported.getFeatures()][1:3] == ["6, 6", "6, 1 surfaces"]
    for building, values in zip(site[2].buildings, exported(imported)):
        assert (values["status"], values.get("lod")) == (building.status.value, building.lod)
        assert values.get("reason", "") == building.reason
        assert building.measures.items() <= values.items()


def test_a_moved_vertex_is_written_but_is_invalid_and_measured_anew(layer, exported):
    def lift(xyz):
        is_corner = (xyz[:, 2] > Z + 8) & (xyz[:, 0] < X + 1)
        return xyz + is_corner[:, None] * [0, 0, 2]

    before, log = values_of(layer), Warnings()
    move(layer, lift)
    house, *others = exported(layer, log)
    assert (house["status"], house["doubts"]) == ("doubtful", "edited invalid")
    assert "a face is not planar (error 203)" in house["reason"]
    assert f"{house['building_id']} is not valid" in log.text
    assert house["ridge_z"] == pytest.approx(Z + 11, abs=0.05)
    assert others == before[1:]


@pytest.mark.parametrize(
    ("change", "volume", "heights", "roof_type"),
    [
        (lambda xyz: np.add(xyz, [0, 0, 4]), 672, (4, 9, 13), "gable"),
        (lambda xyz: (xyz - MIDDLE) * [1.5, 1, 1] + MIDDLE, 1008, (0, 5, 9), "gable"),
        (lambda xyz: xyz + (xyz[:, 2:] > Z + 8) * [0, 0, 1], 720, (0, 5, 10), "gable"),
        (lambda xyz: xyz + (xyz[:, 2:] > Z + 8) * [0, 2, 0], 672, (0, 5, 9), "gable"),
        (lambda xyz: xyz - (xyz[:, 2:] > Z + 8) * [0, 0, 3.9], 485, (0, 5, 5.1), "flat"),
    ],
    ids=["raised", "scaled", "higher ridge", "shifted ridge", "flattened"],
)
def test_a_valid_edit_is_measured_anew(change, volume, heights, roof_type, layer, exported):
    move(layer, change)
    house = exported(layer)[0]
    assert (house["status"], house["doubts"], house["name"]) == ("doubtful", "edited", "x")
    assert (house["volume"], house["roof_type"]) == (pytest.approx(volume, rel=0.01), roof_type)
    found = [house[name] - Z for name in ("ground_z", "eave_z", "ridge_z")]
    assert found == pytest.approx(heights, abs=0.1)
    assert not NEED_POINTS & house.keys()


@pytest.mark.parametrize("layer", ["now"], indirect=True)
@pytest.mark.parametrize(
    "change",
    [
        lambda xyz: np.add(xyz, [0.05, 0, 0]),
        lambda xyz: (xyz - MIDDLE)[:, [1, 0, 2]] * [-1, 1, 1] + MIDDLE,
    ],
    ids=["moved", "turned"],
)
def test_the_fingerprint_shows_what_no_measure_does(change, layer, exported):
    move(layer, change)
    for each in (layer, in_crs(layer, 3857)):
        assert [values.get("doubts") for values in exported(each)[:2]] == ["edited", None]


def test_a_deleted_face_part_and_geometry(layer, exported):
    reshape(layer, lambda shape: shapely.multipolygons(shapely.get_parts(shape)[:-1]))
    reshape(layer, lambda shape: shapely.multipolygons(shapely.get_parts(shape)[:6]), 2)
    reshape(layer, lambda shape: None, 3)
    house, block, gone = exported(layer)
    assert (house["doubts"], "error 302" in house["reason"]) == ("edited invalid", True)
    assert (block["doubts"], block["footprint_area"], block["roof_faces"]) == ("edited", 100, 1)
    assert (gone["status"], "volume" in gone) == ("failed", False)


def test_a_deleted_floor_is_an_edit_though_no_measure_holds_its_area(layer, exported):
    reshape(layer, lambda shape: shapely.multipolygons(shapely.get_parts(shape)[1:]))
    assert exported(layer)[0]["doubts"] == "edited invalid"


@pytest.mark.parametrize("seed", range(3))
def test_mangled_geometry_is_written_and_never_ok(seed, village, tmp_path):
    rng = np.random.default_rng(seed)
    (tmp_path / "a.json").write_bytes(written(village.model, ".json"))
    for _ in range(12):
        document = read_document(tmp_path / "a.json", Log())
        for each in document.objects:
            xyz = each.geometries[-1].vertices
            chosen = rng.permutation(len(xyz))[: rng.integers(2, len(xyz) + 1)]
            axes = rng.permutation(3)[: rng.integers(1, 4)]
            xyz[np.ix_(chosen, axes)] = xyz[rng.integers(len(xyz)), axes] + rng.choice([0.3, 9])
        model = model_of(document, Log())
        assert {each.status for each in model.buildings} == {Status.DOUBTFUL}
        assert len(json.loads(written(model, ".json"))["CityObjects"]) == 4
        assert written(model, ".obj").count(b"\no ") == 4


def test_a_face_with_corners_snapped_together_still_gives_triangles():
    corners = np.array([[56, 61.1, 0.9], [56.8, 65.1, 0.9], *[[59.2, 56.9, 10.6]] * 6])
    faces = Faces(corners, [[list(range(8))]])
    a, b, c = faces.all_triangles().transpose(1, 0, 2)
    assert np.cross(b - a, c - a).sum(axis=0) / 2 == pytest.approx(faces.vector_areas[0])


def test_parts_pushed_into_each_other_are_invalid(layer, exported):
    def push(shape):
        faces = shapely.get_parts(shape)
        faces[6:] = shapely.transform(faces[6:], lambda xyz: xyz - [2, 2, 0], include_z=True)
        return shapely.multipolygons(faces)

    reshape(layer, push, 2)
    block = exported(layer)[1]
    assert block["status"] == "doubtful"
    assert "parts of the building overlap (error 601)" in block["reason"]


def test_a_copy_and_a_new_feature_have_no_fit(layer, exported):
    before, new = values_of(layer), QgsFeature(layer.fields())
    new.setGeometry(layer.getFeature(1).geometry())
    layer.dataProvider().addFeatures([layer.getFeature(1), new])
    *old, copy, drawn = exported(layer)
    assert old[0].items() >= before[0].items()
    for each in (copy, drawn):
        assert (each["doubts"], each["volume"]) == ("edited", before[0]["volume"])
        assert "rmse" not in each


def test_a_corner_without_a_height_costs_no_other_building(layer, exported):
    before = values_of(layer)
    move(layer, lambda xyz: np.where((xyz[:, 2:] > Z + 8) & [False, False, True], np.nan, xyz))
    house, *others = exported(layer)
    assert (house["doubts"], others) == ("edited invalid", before[1:])


@pytest.mark.parametrize(
    "typed", [{"volume": 1.0, "ridge_z": 2.0, "reason": "Seen."}, {"ground_z": 3.0, "rmse": 9.0}]
)
def test_typed_values_are_no_edit_of_the_geometry(typed, layer, exported):
    retype(layer, **typed)
    assert exported(layer) == values_of(layer)


def test_an_unknown_status_is_kept_beside_ours(layer, exported):
    retype(layer, status="checked", doubts="poor_fit")
    house = exported(layer)[0]
    assert (house["status"], house["source_status"]) == ("doubtful", "checked")


def test_the_users_words_outlast_an_edit_but_not_their_ok(layer, exported):
    retype(layer, roof_type="thatch", reason="Seen on site.", status="ok")
    move(layer, lambda xyz: np.add(xyz, [0, 0, 1]))
    house = exported(layer)[0]
    assert (house["roof_type"], house["status"]) == ("thatch", "doubtful")
    assert house["reason"].endswith("Before the edit: Seen on site.")


@pytest.mark.parametrize("layer", ["now"], indirect=True)
def test_a_repair_lifts_the_doubt_invalid(layer, exported, run, tmp_path):
    whole = to_shapely(layer.getFeature(1).geometry(), True)
    reshape(layer, lambda shape: shapely.multipolygons(shapely.get_parts(shape)[:-1]))
    broken = exported(layer)
    again = run("import", INPUT=tmp_path / "a.json", OUTPUT=TEMPORARY)["OUTPUT"]
    assert exported(again) == broken
    reshape(again, lambda _: whole)
    house = exported(again)[0]
    assert (house["doubts"], house["volume"]) == ("edited", pytest.approx(672, rel=0.01))
    assert house["reason"] == "Its geometry was edited, and has not been held against the points."


@pytest.mark.parametrize("layer", ["now"], indirect=True)
def test_a_reprojection_to_feet_is_no_edit_but_calling_metres_feet_is(layer, exported):
    crs = QgsCoordinateReferenceSystem("PROJ:+proj=utm +zone=31 +datum=WGS84 +units=ft")
    request = QgsFeatureRequest().setDestinationCrs(crs, QgsProject.instance().transformContext())
    assert exported(layer.materialize(request)) == values_of(layer)
    layer.setCrs(crs)
    house = exported(layer)[0]
    assert house["doubts"] == "edited"
    assert house["footprint_area"] == pytest.approx(96 * 0.3048**2, rel=0.01)


def test_another_producers_invalid_solid_is_not_ok(site, run, tmp_path):
    document = json.loads(written(site[2], ".json"))
    for each in document["CityObjects"].values():
        each.pop("attributes", None)
    solid = next(iter(document["CityObjects"].values()))["geometry"][-1]
    solid["boundaries"][0][0][0].reverse()
    (tmp_path / "a.json").write_text(json.dumps(document))
    rows = list(run("import", INPUT=tmp_path / "a.json", OUTPUT=TEMPORARY)["OUTPUT"].getFeatures())
    assert [row["status"] for row in rows[:2]] == ["doubtful", "ok"]
    assert (rows[0]["doubts"], "error 307 at LoD2.2" in rows[0]["reason"]) == ("invalid", True)


def test_a_model_is_validated_as_it_will_be_rounded(site):
    """Two corners 1.04 mm apart are distinct. Rounded to 0.7 mm on two axes, they are one."""
    house = site[2].buildings[0]
    solid = house.parts[0].best
    low, high = solid.vertices.min(axis=0), solid.vertices.max(axis=0)
    side = (solid.vertices - low) / (high - low)
    flat = low + side[:, :1] * [0.00074, 0, 0.00074] + side[:, 1:2] * [0, 8, 0]
    flat += side[:, 2:] * [-9, 0, 9]
    part = replace(house.parts[0], solids={"2.2": replace(solid, vertices=flat)})
    model = validated(replace(site[2], buildings=[house, replace(house, parts=[part])]))
    assert [each.status for each in model.buildings] == [Status.OK, Status.DOUBTFUL]
    assert "error 102" in model.buildings[1].reason


def test_the_geometry_gives_the_measures_that_the_engine_gave(village, site):
    for building in [*village.model.buildings, *site[2].buildings[:2]]:
        found = geometry_measures(building.parts, Units())
        assert len(found) == 10
        assert found == pytest.approx({name: building.measures[name] for name in found}, abs=0.005)


def test_lod3_in_a_layer_keeps_its_types_and_loses_stale_storeys(run, exported, tmp_path):
    from test_xbml import HOUSE, VOLUME

    (tmp_path / "a.xbml").write_text(HOUSE)
    layer = run("buildxbml", INPUT=tmp_path / "a.xbml", OUTPUT=TEMPORARY)["OUTPUT"]
    (before,) = values_of(layer)
    assert exported(layer) == [before]
    move(layer, lambda xyz: np.add(xyz, [1, 0, 0]))
    (house,) = exported(layer)
    same = ("windows", "doors", "wall_area", "roof_area", "footprint_area", "eave_z", "lod")
    assert [house[name] for name in same] == [before[name] for name in same]
    assert (house["volume"], house.get("storeys")) == (pytest.approx(VOLUME), None)


@pytest.mark.parametrize("seed", range(4))
def test_a_fingerprint_forgives_rounding_and_no_moved_vertex(seed, village):
    rng, building, crs = (
        np.random.default_rng(seed),
        village.model.buildings[seed],
        village.model.crs,
    )
    found, solid = Fingerprint.read(fingerprint(building, crs)), building.parts[0].best

    def fits(vertices):
        part = replace(building.parts[0], solids={"2.2": replace(solid, vertices=vertices)})
        return found.fits(replace(building, parts=[part]), crs)

    assert fits(solid.vertices.round(3))
    for at in range(len(solid.vertices)):
        vertices, way = solid.vertices.copy(), rng.normal(size=3)
        vertices[at] += way / np.linalg.norm(way) * rng.choice([0.1, 1, 10])
        assert not fits(vertices)

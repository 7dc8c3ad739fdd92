"""What the fields of a building are after XBML, edited or not."""

import re
from dataclasses import replace

import pytest
import shapely
from lxml import etree

from roofsmith.core.crs import CRS, Units
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.formats.fields import own_values
from roofsmith.core.formats.rows import building_rows, surface_rows
from roofsmith.core.model import Status
from roofsmith.core.model.doubts import Doubt, doubted
from roofsmith.core.pipeline import add_facades
from roofsmith.core.synthetic.house import Body
from support import ROOT, Log, Z, box, build, layer, scanned, town_of, written

PLAIN, EAVES, HALF, BLOCK = range(4)
WINDOW = '<Facade side="s1"><Wall><Window at="2" width="1" height="1" sill="1"/></Wall></Facade>'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A plain gable; one with eaves; a shed beside an empty plot; a block; and two with nothing."""
    town = town_of(
        Body.roofed((0, 0, 12, 8), 6, 45, "SN"),
        Body.roofed((19.4, -0.6, 32.6, 8.6), 5.4, 45, "SN"),
        Body.roofed((0, 14, 6, 20), 3),
        Body.roofed((20, 14, 30, 20), 3),
    )
    half = shapely.multipolygons([box(0, 14, 6, 20), box(12, 14, 16, 18)])
    shapes = box(0, 0, 12, 8), box(20, 0, 32, 8), half, box(20, 14, 30, 20), box(36, 0, 40, 4), None
    return scanned(town, tmp_path_factory.mktemp("site"), wall_share=0), layer(
        *shapes, crs=town.crs
    )


@pytest.fixture(scope="module")
def model(site):
    found = build(*site, lod=("3",))
    buildings = list(found.buildings)
    buildings[EAVES] = doubted(buildings[EAVES], Doubt.POOR_FIT, 'It fits "badly" & <worse>.')
    block = build(*site, lod=("1.2",)).buildings[BLOCK]
    buildings[BLOCK] = replace(block, status=Status.FALLBACK, reason="No LoD2.2: a cause.")
    return replace(found, buildings=buildings)


@pytest.fixture
def rebuilt(model, tmp_path):
    def call(at=None, change=None, given=model):
        """The model again; or one building, after a change to its element."""
        root = etree.fromstring(written(given, ".xbml"))
        if change:
            change(root[at])
        (tmp_path / "a.xbml").write_bytes(etree.tostring(root))
        again = build_xbml(tmp_path / "a.xbml", Log())
        return again if at is None else again.buildings[at]

    return call


def rows(model):
    found = [*building_rows(model), *surface_rows(model)]
    return [(row.geometry and row.geometry.wkb, row.values) for row in found]


def add(path, name, amount):
    def change(building):
        node = building.find(path)
        node.set(name, str(float(node.get(name)) + amount))

    return change


def add_window(building):
    building.find("Part/Floor").append(etree.fromstring(WINDOW))


def test_every_building_comes_back_with_its_fields_and_vertices(model, rebuilt):
    assert [b.lod for b in model.buildings] == ["2.2", "3", "2.2", "1.2", "0", None]
    assert rows(rebuilt()) == rows(model)
    again = replace(rebuilt(), inputs=model.inputs)
    assert written(again, ".xbml") == written(model, ".xbml")
    schema = etree.XMLSchema(file=str(ROOT / "core/formats/xbml.xsd"))
    schema.assertValid(etree.fromstring(written(model, ".xbml")))


def test_another_spelling_of_a_number_is_no_edit(model, rebuilt):
    def respell(building):
        for node in building.iterfind(".//*[@height]"):
            node.set("height", f" {float(node.get('height')):+.7e}")

    assert own_values(rebuilt(EAVES, respell)) == own_values(model.buildings[EAVES])


@pytest.mark.parametrize(
    "crs", [None, CRS.from_epsg(7415), CRS("+proj=tmerc +lon_0=4.3 +ellps=GRS80 +units=us-ft")]
)
@pytest.mark.parametrize("units", [Units(0.3048, 1), Units(1, 1200 / 3937)])
def test_the_header_keeps_both_units(crs, units, model, rebuilt):
    again = rebuilt(given=replace(model, crs=crs, units=units, buildings=model.buildings[BLOCK:]))
    assert again.units == units
    assert (again.crs and again.crs.to_wkt()) == (crs and crs.to_wkt())
    assert again.buildings[0].status == Status.FALLBACK


def test_a_fallback_that_gains_a_window_is_at_lod3_and_keeps_its_fit(model, rebuilt):
    old, new = model.buildings[PLAIN], rebuilt(PLAIN, add_window)
    assert (old.status, new.status, new.lod, new.reason) == (Status.FALLBACK, Status.OK, "3", "")
    assert new.measures["windows"] == 1
    assert new.measures["wall_area"] == pytest.approx(old.measures["wall_area"] - 1, abs=0.02)
    for name in ("rmse", "support", "roof_type", "eave_z", "ridge_z", "point_count"):
        assert new.measures[name] == old.measures[name]


def test_a_window_lifts_no_doubt_and_fills_no_gap(model, rebuilt):
    house, half = rebuilt(EAVES, add_window), rebuilt(HALF, add_window)
    assert (house.status, house.measures["doubts"]) == (Status.DOUBTFUL, "poor_fit")
    assert house.reason == model.buildings[EAVES].reason
    assert (half.status, half.lod, len(half.parts)) == (Status.PARTIAL, "3", 2)


@pytest.mark.parametrize("at", [PLAIN, EAVES])
def test_other_storeys_under_the_same_roof_keep_the_fit(at, model, rebuilt):
    def split(building):
        add("Part/Floor", "height", -1.2)(building)
        building.find("Part/Floor").addnext(etree.Element("Floor", height="1.2"))

    old, new = model.buildings[at], rebuilt(at, split)
    assert (new.status, new.reason, new.lod) == (old.status, old.reason, old.lod)
    changed = {k for k, v in new.measures.items() if v != old.measures.get(k)}
    assert changed == {"storeys", "storeys_source", "floor_heights"}


@pytest.mark.parametrize(
    ("at", "change", "lod", "volume", "ridge"),
    [
        (PLAIN, add("Part/Floor", "height", 1), "2.2", 96, 1),
        (EAVES, add("Part/Floor", "height", 1), "3", 96, 1),
        (PLAIN, add("Part", "z", 2), "2.2", 0, 2),
        (EAVES, add("Part", "x", 2), "3", 0, 0),
        (HALF, add("Part/Roof/FlatRoof", "height", 1), "2.2", 36, 1),
        (HALF, lambda building: building.remove(building.findall("Part")[1]), "2.2", 0, 0),
    ],
)
def test_another_shape_is_measured_anew(at, change, lod, volume, ridge, model, rebuilt):
    old, new = model.buildings[at].measures, rebuilt(at, change)
    assert (new.lod, new.measures["doubts"]) == (lod, "edited")
    assert new.status == (Status.DOUBTFUL if len(new.parts) == 1 else Status.PARTIAL)
    assert new.measures["volume"] == pytest.approx(old["volume"] + volume, abs=0.1)
    assert new.measures["ridge_z"] == pytest.approx(old["ridge_z"] + ridge, abs=0.005)
    assert not {"rmse", "support", "point_count"} & new.measures.keys()


@pytest.mark.parametrize("at", [PLAIN, BLOCK])
def test_an_edited_mesh_is_validated(at, rebuilt):
    new = rebuilt(at, lambda building: (mesh := building.find("Part/Mesh")).remove(mesh[-1]))
    assert (new.status, new.measures["doubts"]) == (Status.DOUBTFUL, "edited invalid")


def test_a_typed_measure_stays(rebuilt):
    new = rebuilt(PLAIN, lambda b: b.find("Record/*[@name='volume']").set("text", "5"))
    assert (new.measures["volume"], new.status) == (5, Status.FALLBACK)


@pytest.mark.parametrize(
    ("path", "name", "text", "cause"),
    [
        ("Record", "status", "fine", "has the status 'fine'"),
        ("Record/*[@name='rmse']", "text", "0,1", "needs a number like 2.75"),
        ("Record/*[@name='roof_faces']", "text", "1.5", "needs a whole number"),
        ("Part/Mesh", "lod", "high", "has the lod 'high'"),
        ("Part/Mesh/Face", "type", "Roof", "Use RoofSurface"),
    ],
)
def test_a_mistake_in_a_record_or_a_mesh_gets_its_line(path, name, text, cause, rebuilt):
    new = rebuilt(BLOCK, lambda building: building.find(path).set(name, text))
    assert new.status == Status.FAILED
    assert re.match(rf"Line \d+: .*{cause}", new.reason)


def test_version_1_gets_what_its_geometry_gives(model, tmp_path):
    root = etree.fromstring(written(replace(model, buildings=model.buildings[:2]), ".xbml"))
    etree.strip_elements(root, "Mesh", "Record")
    root.set("version", "1")
    (tmp_path / "a.xbml").write_bytes(etree.tostring(root))
    plain, eaves = build_xbml(tmp_path / "a.xbml").buildings
    assert (plain.status, plain.lod, eaves.status, eaves.lod) == ("fallback", "2.2", "ok", "3")
    assert (plain.measures["roof_type"], plain.measures.get("rmse")) == ("gable", None)
    found = [plain.measures["eave_z"], plain.measures["ridge_z"], eaves.measures["eave_z"]]
    assert found == pytest.approx([Z + 6, Z + 10, Z + 5.4], abs=0.08)


def test_facades_keep_a_doubt_and_measure_the_eave_that_they_write(site):
    lod2 = build(*site)
    doubtful = [doubted(each, Doubt.POOR_FIT, "It fits badly.") for each in lod2.buildings[:2]]
    once = add_facades(replace(lod2, buildings=doubtful), [site[0]])
    plain, eaves = once.buildings
    assert [(b.status, b.measures["doubts"]) for b in once.buildings] == [
        ("doubtful", "poor_fit")
    ] * 2
    assert (plain.lod, eaves.lod) == ("2.2", "3")
    assert lod2.buildings[EAVES].measures["eave_z"] == pytest.approx(Z + 6, abs=0.05)
    assert eaves.measures["eave_z"] == pytest.approx(Z + 5.4, abs=0.08)
    assert rows(add_facades(once, [site[0]])) == rows(once)


def test_facades_leave_a_lod3_that_has_no_lod2(site, model):
    old = replace(model.buildings[EAVES], status=Status.OK, reason="")
    (new,) = add_facades(replace(model, buildings=[old]), [site[0]]).buildings
    assert (new.status, new.reason) == (Status.OK, "Its LoD3 is the one that it came with.")
    assert new.measures == old.measures

"""measuredHeight and roofType, and what a file says of its making."""

import json
from dataclasses import replace

import pytest
from boxes import FEET, City, corners, schema_errors
from lxml import etree

from roofsmith.core.crs import CRS
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.formats.provenance import version
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.standard_attributes import CODE_LIST, ROOF_CODES
from roofsmith.core.quality.roofs import ROOF_TYPES
from support import ROOT, TEMPORARY, Log, build, needs_data, written

FORMS = [(".json",), (".jsonl",), (".gml", "2.0"), (".gml", "3.0")]
AWKWARD = "a -- <!ENTITY ?> & é\x01\udcff.laz"


@pytest.fixture(scope="module")
def house(gable):
    """9 m high."""
    model = build(gable.cloud, gable.town.footprints())
    return with_attributes(model)


def with_attributes(model, **attributes):
    buildings = [replace(each, attributes=attributes) for each in model.buildings]
    return replace(model, buildings=buildings, fields=list(attributes))


def read(data, folder, log=None):
    (folder / "model").write_bytes(data)
    return model_of(read_document(folder / "model", Log()), log or Log())


def attributes(model):
    return next(iter(json.loads(written(model, ".json"))["CityObjects"].values()))["attributes"]


def elements(model, version="2.0"):
    """The height and the roof type in CityGML."""
    root = etree.fromstring(written(model, ".gml", version))
    height = root.find(".//{*}measuredHeight" if version == "2.0" else ".//{*}Height/{*}value")
    return height, root.find(".//{*}roofType")


def test_every_roof_type_has_a_code():
    assert set(ROOF_CODES) == set(ROOF_TYPES)


def test_cityjson_has_them(house):
    values = attributes(house)
    assert (values["measuredHeight"], values["roofType"]) == (pytest.approx(9, abs=0.05), "1030")


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_has_them(version, house):
    height, roof = elements(house, version)
    assert (float(height.text), height.get("uom")) == (pytest.approx(9, abs=0.05), "m")
    assert (roof.text, roof.get("codeSpace")) == ("1030", CODE_LIST)


@pytest.mark.parametrize(
    ("method", "status"), [("planes", "measured"), ("storeys_field", "estimated")]
)
def test_citygml_3_tells_how_the_height_is_known(method, status, house):
    buildings = [replace(house.buildings[0], measures={"roof_method": method})]
    height, _ = elements(replace(house, buildings=buildings), "3.0")
    assert height.getparent().findtext("{*}status") == status


def test_a_building_without_a_solid_has_neither(house):
    (building,) = house.buildings
    parts = [replace(part, solids={}) for part in building.parts]
    flat = replace(house, buildings=[replace(building, parts=parts)])
    assert not {"measuredHeight", "roofType", "derived_attributes"} & set(attributes(flat))
    assert elements(flat) == elements(flat, "3.0") == (None, None)


def test_the_height_is_in_metres_and_spans_all_parts(tmp_path):
    city = City(FEET)
    city.add("a", city.solid(corners()), city.solid(corners(10, floor=15)))
    model = read(city.save(tmp_path / "a.json").read_bytes(), tmp_path)
    assert attributes(model)["measuredHeight"] == float(elements(model)[0].text) == 6.096


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "own",
    [
        {},
        {"measuredHeight": 12.5, "roofType": "1030"},
        {"measuredHeight": "tall", "roofType": 1030},
        {"roofType": " thatch", "measuredheight": 3.5},
    ],
)
def test_round_trips_keep_the_users_values_and_add_none(own, form, house, tmp_path):
    model = with_attributes(house, **own)
    for _ in range(2):
        model = read(written(model, *form), tmp_path)
        assert model.buildings[0].attributes == own


@pytest.mark.parametrize("form", FORMS)
def test_a_users_field_with_the_name_of_the_record_is_kept(form, house, tmp_path):
    model = with_attributes(house, derived_attributes="none")
    for _ in range(2):
        model = read(written(model, *form), tmp_path)
        assert model.buildings[0].attributes == {"source_derived_attributes": "none"}


def test_the_users_values_go_into_the_standard_elements_and_gaps_are_filled(house):
    height, roof = elements(with_attributes(house, measuredHeight=None, roofType="3100"))
    assert (round(float(height.text)), roof.text, roof.get("codeSpace")) == (9, "3100", None)


def test_a_users_height_beside_feet_is_not_called_metres(tmp_path):
    city = City(FEET)
    city.add("a", city.solid(corners()), measuredHeight=5.0)
    model = read(city.save(tmp_path / "a.json").read_bytes(), tmp_path)
    assert elements(model)[0].text == "1.524"
    assert read(written(model, ".gml"), tmp_path).buildings[0].attributes == {"measuredHeight": 5}


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_a_height_in_feet_is_read_in_metres(version, house, tmp_path):
    data = written(with_attributes(house, measuredHeight=10), ".gml", version)
    model = read(data.replace(b'uom="m"', b'uom="urn:ogc:def:uom:EPSG::9002"'), tmp_path)
    assert model.buildings[0].attributes == {"measuredHeight": 3.048}


@pytest.mark.parametrize(("own", "height"), [({}, 18), ({"measuredHeight": 9.5}, 9.5)])
def test_an_edit_changes_the_derived_height_and_warns_of_the_users(own, height, house, tmp_path):
    document, log = json.loads(written(with_attributes(house, **own), ".json")), Log()
    document["transform"]["scale"][2] *= 2
    edited = read(json.dumps(document).encode(), tmp_path, log)
    assert attributes(edited)["measuredHeight"] == pytest.approx(height, abs=0.1)
    assert any("keep their own measuredHeight" in each for each in log.warnings) == bool(own)


def test_a_value_that_was_changed_in_the_file_is_the_users(house, tmp_path):
    data = written(house, ".json").replace(b'"roofType":"1030"', b'"roofType":"1050"')
    assert read(data, tmp_path).buildings[0].attributes == {"roofType": "1050"}


@needs_data
@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_with_odd_values_and_names_passes_its_schema(version, house):
    model = with_attributes(house, measuredHeight="tall", roofType="<thatch>")
    model = replace(model, inputs={"clouds": [AWKWARD]})
    assert schema_errors(written(model, ".gml", version), version) == ""


def test_each_format_names_the_version_and_the_inputs(house, tmp_path):
    local = CRS.from_proj4("+proj=tmerc +lon_0=3.1 +x_0=500000 +ellps=GRS80")
    model = replace(house, crs=local, inputs={"clouds": [AWKWARD]})
    for ending in (".json", ".jsonl"):
        made = json.loads(written(model, ending).splitlines()[0])["metadata"]["madeBy"]
        assert made == {"roofsmith": version(), "inputs": {"clouds": [AWKWARD]}}
    said = f"Made by Roofsmith {version()}. Point clouds: a -- "
    gml = written(model, ".gml")
    assert (
        etree.fromstring(gml).findtext("{*}description").endswith(f"{said}<!ENTITY ?> & é  .laz.")
    )
    assert read(gml, tmp_path).crs.to_wkt() == local.to_wkt()

    (tmp_path / "a.xbml").write_bytes(written(model, ".xbml"))
    root = etree.parse(str(tmp_path / "a.xbml")).getroot()
    assert root.getprevious().text.startswith(said)
    etree.XMLSchema(file=str(ROOT / "core/formats/xbml.xsd")).assertValid(root)
    assert build_xbml(tmp_path / "a.xbml").inputs == {"model": ["a.xbml"]}


def test_import_and_export_name_their_inputs_and_add_no_field(run, house, tmp_path):
    (tmp_path / "a.json").write_bytes(written(house, ".json"))
    layers = run("import", INPUT=tmp_path / "a.json", OUTPUT=TEMPORARY, SURFACES=TEMPORARY)
    assert layers["OUTPUT"].fields().names()[-1] == "shells"
    assert layers["SURFACES"].fields().names()[-1] == "status"
    layers["OUTPUT"].setName("Houses")
    run("export", INPUT=layers["OUTPUT"], CITYJSON=tmp_path / "b.json")
    made = json.loads((tmp_path / "b.json").read_bytes())["metadata"]["madeBy"]
    assert made["inputs"] == {"model": ["Houses"]}

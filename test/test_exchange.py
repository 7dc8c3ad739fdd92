"""Import and export."""

import dataclasses
import json

import pytest
from lxml import etree
from qgis.core import QgsProcessingException

from roofsmith.core.crs import CRS
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.quality.faces import Faces
from support import DATA, TEMPORARY, Log, needs_data, written

BUILDINGS = {
    "3-20-DELFSHAVEN.city.json": 853,
    "52397519_bldg_6697_op.gml": 13,
    "DEBY_LOD2_4959457.gml": 1,
    "DenHaag_01.json": 844,
    "DenHaag_1BwBP.gml": 1,
    "berlin_open_data_sample_data.citygml": 61,
    "building_with_innerring.city.json": 1,
    "euromast.json": 1,
    "lod2_buildings_v3.gml": 100,
    "montreal_b4.city.jsonl": 4,
    "multi_lod.json": 10,
    "ogc_Building_LOD3_v2.gml": 1,
    "ogc_Building_LOD3_v3.gml": 1,
    "tile_00000.city.jsonl": 221,
    "zurich_subset_lod2.json": 49,
}


def read(data, folder):
    (folder / "model").write_bytes(data)
    return model_of(read_document(folder / "model", Log()), Log())


def essence(model):
    solids = [
        [(round(Faces.of(s).volume, 3), [f.type for f in s.surfaces]) for s in b.best_solids()]
        for b in model.buildings
    ]
    return solids, [(b.id, b.status, b.attributes, b.measures["rmse"]) for b in model.buildings]


@pytest.mark.parametrize("form", [(".json",), (".jsonl",), (".gml", "2.0"), (".gml", "3.0")])
def test_our_own_files_survive_a_round_trip(form, village, tmp_path):
    model = read(written(village.model, *form), tmp_path)
    assert (essence(model), model.crs) == (essence(village.model), village.model.crs)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", [".jsonl", ".gml"])
def test_byte_order_marks_and_windows_line_ends(ending, encoding, village, tmp_path):
    text = (
        written(village.model, ending)
        .decode()
        .replace("\n", "\r\n")
        .replace("UTF-8", encoding.removesuffix("-sig"))
    )
    assert essence(read(text.encode(encoding), tmp_path)) == essence(village.model)


@pytest.mark.parametrize("is_swapped", [True, False])
def test_a_crs_with_northing_first_is_read_in_either_axis_order(is_swapped, village, tmp_path):
    data = written(
        dataclasses.replace(village.model, crs=CRS.from_epsg(2180 if is_swapped else 32631)), ".gml"
    )
    assert read(data.replace(b"/32631", b"/2180"), tmp_path).extent == pytest.approx(
        village.model.extent
    )


def test_an_external_entity_is_not_loaded(village, tmp_path):
    (tmp_path / "secret").write_text("leaked")
    declared = (
        f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]><core:CityModel'
    )
    data = (
        written(village.model, ".gml")
        .replace(b"<core:CityModel", declared.encode())
        .replace(b">house-1<", b">&e;<")
    )
    with pytest.raises(RoofsmithError, match="declares XML entities"):
        read(data, tmp_path)


def test_an_xlink_cycle_is_refused(village, tmp_path):
    root = etree.fromstring(written(village.model, ".gml"))
    shell = root.find(".//{*}lod2Solid//{*}CompositeSurface")
    shell.set("{http://www.opengis.net/gml}id", "loop")
    shell[0].set("{http://www.w3.org/1999/xlink}href", "#loop")
    with pytest.raises(RoofsmithError, match="go round in a circle"):
        read(etree.tostring(root), tmp_path)


@needs_data
@pytest.mark.parametrize("name", BUILDINGS)
def test_other_producers_models_import_and_export(name, run, tmp_path):
    layers = run("import", INPUT=DATA / "citymodels" / name, OUTPUT=TEMPORARY, SURFACES=TEMPORARY)
    assert [f.hasGeometry() for f in layers["OUTPUT"].getFeatures()] == [True] * BUILDINGS[name]
    files = {"CITYJSON": tmp_path / "a.json", "CITYGML": tmp_path / "a.gml"}
    run("export", INPUT=layers["OUTPUT"], SURFACE_LAYER=layers["SURFACES"], **files)
    kinds = sorted(f["surface_type"] for f in layers["SURFACES"].getFeatures())
    for path in files.values():
        again = model_of(read_document(path, Log()), Log()).buildings
        assert (
            sorted(f.type.value for b in again for s in b.best_solids() for f in s.surfaces)
            == kinds
        )


def test_edited_attributes_are_exported(run, village, tmp_path):
    layer = run(
        "reconstruct", INPUT=village.cloud, FOOTPRINTS=village.footprints, OUTPUT=TEMPORARY
    )["OUTPUT"]
    changes = {
        layer.fields().indexOf(name): value
        for name, value in (("roof_type", "thatch"), ("name", "<new>"))
    }
    layer.dataProvider().changeAttributeValues({1: changes})
    run("export", INPUT=layer, CITYJSON=tmp_path / "a.json")
    first = json.loads((tmp_path / "a.json").read_text())["CityObjects"]["b0"]
    assert (first["attributes"]["roof_type"], first["attributes"]["name"]) == ("thatch", "<new>")
    assert (
        essence(read((tmp_path / "a.json").read_bytes(), tmp_path))[0] == essence(village.model)[0]
    )


def test_a_flat_layer_is_no_city_model(run, village, tmp_path):
    with pytest.raises(QgsProcessingException, match="does not hold 3D polygons"):
        run("export", INPUT=village.footprints, CITYJSON=tmp_path / "a.json")

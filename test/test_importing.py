"""Importing a part of a model, and the attributes of its surfaces."""

import json

import numpy as np
import pytest
import shapely
from boxes import FACES, City, corners, schema_errors
from lxml import etree
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
)

from roofsmith import api
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.formats.clipping import Extent, clipped
from roofsmith.core.formats.reading import model_of, read_document
from support import TEMPORARY, Log, X, Y, box, memory_layer, needs_data, written

ROOF = {
    "b3_h_dak_max": 5.25,
    "panels": 3,
    "Slope": 90,
    "status": "new",
    "on_edge": True,
    "layers": ["tile", {"mm": 20}],
    "name": "A <roof>",
}


@pytest.fixture
def street(tmp_path):
    """A box, one of two parts 10 m apart, and one that is turned inside out."""
    city = City()
    city.add("a", city.solid(corners()))
    city.add("b", city.solid(corners(20)), city.solid(corners(38)))
    city.add("c", city.solid(corners(60), faces=[face[::-1] for face in FACES]))
    return city.save(tmp_path / "street.json")


def extent(west, south, east, north, crs=" [EPSG:32631]"):
    return f"{X + west},{X + east},{Y + south},{Y + north}{crs}"


def imported(run, path, **more):
    layer = run("import", INPUT=path, OUTPUT=TEMPORARY, **more)["OUTPUT"]
    return {each["building_id"]: each["shells"] for each in layer.getFeatures()}


@pytest.mark.parametrize(
    ("bounds", "found"),
    [
        ((2, 2, 3, 3), {"a": "6"}),
        ((8, 8, 21, 9), {"a": "6", "b": "6, 6"}),
        ((-5, 3, 10, 4), {"a": "6"}),
    ],
)
def test_an_extent_gives_the_whole_buildings_that_touch_it(bounds, found, run, street):
    assert imported(run, street, EXTENT=extent(*bounds)) == found


def test_an_extent_may_be_in_another_crs(run, street):
    move = Reprojection(CRS.from_epsg(32631), CRS.from_epsg(4326))
    (west, south), (east, north) = move(np.array([[X + 40, Y + 2], [X + 50, Y + 6]]))
    assert list(imported(run, street, EXTENT=f"{west},{east},{south},{north} [EPSG:4326]")) == ["b"]


def test_a_layer_gives_its_extent(run, street):
    area = memory_layer("Polygon?crs=EPSG:32631", (box(40, 2, 50, 6).wkt,))
    assert list(imported(run, street, EXTENT=area)) == ["b"]


def test_bare_numbers_are_in_the_models_crs_and_not_the_projects(run, street):
    project, context = QgsProject(), QgsProcessingContext()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    context.setProject(project)
    assert list(imported(run, street, EXTENT=extent(2, 2, 3, 3, ""), context=context)) == ["a"]


@pytest.mark.parametrize("given", [extent(30, 2, 36, 6), "0,1,200,201 [EPSG:4326]"])
def test_an_extent_without_a_building_is_told_where_the_model_lies(given, run, street):
    where = f"No building touches the extent. The model lies from {X:.0f}, {Y:.0f} to {X + 68:.0f}"
    with pytest.raises(QgsProcessingException, match=where):
        imported(run, street, EXTENT=given)


def test_the_rest_is_not_validated(street):
    for west, warned in ((0, []), (60, ["c"])):
        log, area = Log(), Extent((X + west, Y, X + west + 1, Y + 1))
        model_of(clipped(read_document(street, log), area, log), log)
        assert [each.split()[0] for each in log.warnings] == warned


def test_the_api_reads_an_extent_of_a_file_or_a_layer(plugin, street, tmp_path):
    api.write(api.read(street, feedback=Log()), tmp_path / "a.gpkg")
    move = Reprojection(CRS.from_epsg(32631), CRS.from_epsg(4326))
    spot = shapely.Point(*move(np.array([[X + 40, Y + 2]])))
    for path in (street, tmp_path / "a.gpkg"):
        first = api.read(path, extent=(X, Y, X + 1, Y + 1))
        second = api.read(path, extent=spot, extent_crs=4326)
        assert [each["building_id"] for each in (*first, *second)] == ["a", "b"]
        assert first.city_model.inputs == {"model": [path.name]}


@pytest.mark.parametrize("given", ["1234", (1, 2, 3), 7, (3, 0, 1, 1), (0, 0, np.nan, 1)])
def test_the_api_refuses_what_is_no_extent(given, street):
    with pytest.raises(api.RoofsmithError, match="west, south, east and north"):
        api.read(street, extent=given)


def solid_attributes(model):
    return [face.attributes for face in next(model.buildings[0].best_solids()).surfaces]


def read(path):
    return model_of(read_document(path, Log()), Log())


def through_layers(run, source, target, **more):
    """The file after import and export, and the Surfaces layer between them."""
    layers = run("import", INPUT=source, OUTPUT=TEMPORARY, SURFACES=TEMPORARY)
    output = {"CITYJSON" if target.suffix == ".json" else "CITYGML": target}
    run("export", INPUT=layers["OUTPUT"], SURFACE_LAYER=layers["SURFACES"], **output, **more)
    return layers["SURFACES"]


def test_surface_attributes_become_fields_and_are_written_back(run, tmp_path):
    city = City()
    city.add("a", city.solid(corners(), ROOF, {"area": 1.5})).save(tmp_path / "0.json")
    for step in (0, 1):
        surfaces = through_layers(run, tmp_path / f"{step}.json", tmp_path / f"{step + 1}.json")
        ground, roof, wall, *_ = surfaces.getFeatures()
        assert surfaces.fields().names()[9:] == [
            *("b3_h_dak_max", "panels", "source_Slope", "source_status"),
            *("on_edge", "layers", "name", "source_area"),
        ]
        assert roof.attributes()[9:14] == [5.25, 3, 90, "new", "true"]
        assert (wall["area"], wall["source_area"], bool(ground["name"])) == (40, 1.5, False)
    (solid,) = json.loads((tmp_path / "2.json").read_bytes())["CityObjects"]["a"]["geometry"]
    assert solid["semantics"]["surfaces"][1] == {
        "type": "RoofSurface",
        "area": 64,
        "slope": 0,
        **ROOF,
    }


def test_a_geopackage_keeps_them_too(plugin, tmp_path):
    city = City()
    model = api.read(city.add("a", city.solid(corners(), ROOF)).save(tmp_path / "a.json"))
    api.write(model, tmp_path / "a.gpkg")
    assert solid_attributes(api.read(tmp_path / "a.gpkg").city_model) == [None, ROOF, *[None] * 4]


@pytest.fixture
def named(tmp_path):
    """Twice the same ids, of which the walls share one; and one that XML forbids."""
    city, walls = City(), {"surface_id": "walls", "name": "Brick", "u": 0.3}
    city.add("a", city.solid(corners(), {"surface_id": "roof"}, walls))
    city.add("b", city.solid(corners(10), {"surface_id": "7 x"}, walls))
    return read(city.save(tmp_path / "named.json"))


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_surfaces_keep_their_ids_names_and_attributes(version, run, named, tmp_path):
    (tmp_path / "a.gml").write_bytes(written(named, ".gml", version))
    choice = ["2.0", "3.0"].index(version)
    surfaces = through_layers(run, tmp_path / "a.gml", tmp_path / "b.gml", CITYGML_VERSION=choice)
    ids = [each["surface_id"] or None for each in surfaces.getFeatures()]
    assert ids == [None, "roof", *["walls"] * 4, None, "7 x", *["walls"] * 4]
    assert solid_attributes(read(tmp_path / "b.gml")) == solid_attributes(named)
    (wall,) = etree.parse(str(tmp_path / "b.gml")).xpath("//*[@*[local-name()='id']='walls']")
    assert (wall.findtext("{*}name"), len(wall.findall(".//{*}Polygon"))) == ("Brick", 4)


@needs_data
@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_with_them_passes_its_schema(version, named):
    assert schema_errors(written(named, ".gml", version), version) == ""

import dataclasses
import json
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
from lxml import etree
from osgeo import ogr

from roofsmith.core.crs import CRS
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.staging import Staging
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.quality.faces import Faces
from roofsmith.core.quality.validity import shell_errors
from support import DATA, build, needs_data, written

AWKWARD = {
    "name": 'a <b> & "c"\x01\u2028 屋根',
    "big": 2**62 + 1,
    "status": "mine",
    "gap": None,
    "nan": float("nan"),
}


@pytest.fixture(scope="module")
def model(village):
    """A hip, a building of two parts of which one has a courtyard, and one with no geometry."""
    hip, courtyard, dormer, _ = (house.footprint for house in village.town.houses)
    features = [Footprint(shape, AWKWARD) for shape in (hip, courtyard | dormer, None)]
    return build(village.cloud, Footprints(features, village.town.crs, list(AWKWARD)))


def solids(document, transform):
    vertices = (
        np.reshape(document["vertices"], (-1, 3)) * transform["scale"] + transform["translate"]
    )
    for feature in document["CityObjects"].values():
        for geometry in feature.get("geometry", []):
            if geometry["type"] == "Solid":
                yield vertices, geometry["boundaries"][0]


def volumes(model):
    parts = [part for building in model.buildings for part in building.parts]
    return [Faces.of(solid).volume for part in parts for solid in part.solids.values()]


def test_cityjson_holds_the_solids_and_attributes(model):
    document = json.loads(written(model, ".json"))
    found = list(solids(document, document["transform"]))
    assert [Faces(*solid).volume for solid in found] == pytest.approx(volumes(model))
    assert not any(shell_errors(*solid) for solid in found)
    assert list(document["CityObjects"]) == ["b1", "b2", "b2-part1", "b2-part2", "b3"]
    attributes = document["CityObjects"]["b1"]["attributes"]
    assert (attributes["name"], attributes["big"]) == (AWKWARD["name"], 2**62 + 1)
    assert (attributes["status"], attributes["source_status"], attributes["nan"]) == (
        "ok",
        "mine",
        None,
    )
    assert document["metadata"]["referenceSystem"] == "https://www.opengis.net/def/crs/EPSG/0/32631"


def test_cjio_finds_no_vertex_to_remove(model, tmp_path):
    """In a process of its own, since importing cjio changes how `json` writes numbers."""
    script = (
        "import sys; from cjio import cityjson; read = cityjson.reader(open(sys.argv[1], 'rb')); "
        "print(read.get_epsg(), read.remove_duplicate_vertices(), read.remove_orphan_vertices())"
    )
    (tmp_path / "a.json").write_bytes(written(model, ".json"))
    told = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.json"])
    assert told.split() == [b"32631", b"0", b"0"]


def test_cityjsonseq_has_a_line_for_each_building(model):
    header, *features = map(json.loads, written(model, ".jsonl").decode().splitlines())
    found = [
        Faces(*solid).volume for each in features for solid in solids(each, header["transform"])
    ]
    assert [feature["id"] for feature in features] == ["b1", "b2", "b3"]
    assert found == pytest.approx(volumes(model))


@needs_data
def test_cityjson_passes_its_schemas(model):
    def errors(document, name):
        schema = json.loads((DATA / f"schemas/cityjson/{name}.min.schema.json").read_text())
        return [error.message for error in jsonschema.Draft7Validator(schema).iter_errors(document)]

    header, *features = map(json.loads, written(model, ".jsonl").splitlines())
    assert (
        errors(json.loads(written(model, ".json")), "cityjson") == errors(header, "cityjson") == []
    )
    assert [errors(feature, "cityjsonfeature") for feature in features] == [[], [], []]


@needs_data
@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_passes_its_schema(version, model):
    command = [
        "xmllint",
        "--nonet",
        "--noout",
        "--schema",
        DATA / f"schemas/xsd/citygml-{version}-all.xsd",
        "-",
    ]
    result = subprocess.run(command, input=written(model, ".gml", version), capture_output=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_solids_refer_to_their_surfaces_and_text_stays_text(version, model):
    root = etree.fromstring(written(model, ".gml", version))
    links = [link[1:] for link in root.xpath("//@*[local-name()='href']")]
    assert links == root.xpath("//*[local-name()='Polygon']/@*[local-name()='id']")
    assert len(links) == sum(len(s.surfaces) for b in model.buildings for s in b.best_solids())
    assert AWKWARD["name"].replace("\x01", "\ufffd") in [
        value.text for value in root.iter("{*}value")
    ]


def test_citygml_follows_the_axis_order_of_the_crs(model):
    root = etree.fromstring(written(dataclasses.replace(model, crs=CRS.from_epsg(2180)), ".gml"))
    assert (
        list(map(float, root.findtext(".//{*}lowerCorner").split()))
        == model.extent[[1, 0, 2]].tolist()
    )


def test_gdal_reads_citygml(model, tmp_path, monkeypatch):
    monkeypatch.setenv("GML_SKIP_RESOLVE_ELEMS", "NONE")  # GDAL 3.6.2 follows no xlink unasked
    (tmp_path / "a.gml").write_bytes(written(model, ".gml"))
    source = ogr.Open(str(tmp_path / "a.gml"))
    hip = source.GetLayerByName("Building").GetNextFeature()
    assert hip["roof_type"] == "hip"
    assert hip.geometry().GetEnvelope()[::2] == pytest.approx(
        model.buildings[0].parts[0].outline.bounds[:2]
    )


def test_obj_triangles_enclose_the_same_volume(model):
    lines = [line.split() for line in written(model, ".obj").decode().splitlines()]
    vertices = np.array([line[1:] for line in lines if line[0] == "v"], float)
    triangles = np.array([line[1:] for line in lines if line[0] == "f"], int) - 1
    expected = sum(building.measures.get("volume", 0) for building in model.buildings)
    assert np.linalg.det(vertices[triangles]).sum() / 6 == pytest.approx(expected, abs=0.05)


def test_a_failure_in_the_second_file_leaves_the_first_as_it_was(tmp_path):
    (tmp_path / "a").write_text("earlier")
    with (
        pytest.raises(RoofsmithError, match=r"b cannot be written \(No space"),
        Staging() as staging,
    ):
        with staging.draft(tmp_path / "a") as draft:
            draft.write_text("new")
        with staging.draft(tmp_path / "b"):
            raise OSError(28, "No space left on device")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "earlier"}

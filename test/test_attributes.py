"""The footprints' attributes reach every output, whatever their type, script or name."""

import json

import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from command import run_command
from roofsmith.core.formats.reading import read_document
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.synthetic.town import write_geojson
from roofsmith.qgis_versions import is_null
from support import TEMPORARY, Log, box, memory_layer

TEXT = ' 屋根 سقف крыша 🏠 <a b="c">&\'\\\n\tend '
NOON = QDateTime(QDate(2024, 2, 29), QTime(12, 30, 5))
# By field: its type, its value in QGIS, and its value in JSON.
TYPED = {
    "text": ("string", TEXT, TEXT),
    "名前": ("string", "007", "007"),
    "small": ("integer", -7, -7),
    "big": ("long", 2**63 - 1, 2**63 - 1),
    "share": ("double", -0.125, -0.125),
    "listed": ("boolean", False, False),
    "day": ("date", QDate(1931, 5, 4), "1931-05-04"),
    "hour": ("time", QTime(7, 8, 9), "07:08:09"),
    "moment": ("datetime", NOON, "2024-02-29T12:30:05"),
    "blob": ("binary", QByteArray(b"\0\xff"), "AP8="),
}
CLASHING = {
    "status": "source_source_status",
    "source_status": "source_status",
    "Volume": "source_Volume",
    "fid": "source_fid",
    "geom": "source_geom",
    "shells": "source_shells",
    "format_version": "source_format_version",
    "priority": "priority",
}
IN_JSON = {
    **{name: value for name, (*_, value) in TYPED.items()},
    **{new: f"my {old}" for old, new in CLASHING.items()},
}
MODELS = {"CITYJSON": "a.json", "CITYJSONSEQ": "a.jsonl", "CITYGML": "a.gml"}
HOUSE = box(0, 0, 12, 8)


@pytest.fixture
def footprints(qgis_app):
    kinds = {name: kind for name, (kind, *_) in TYPED.items()} | dict.fromkeys(CLASHING, "string")
    values = [value for _, value, _ in TYPED.values()] + [f"my {name}" for name in CLASHING]
    fields = "&".join(f"field={name}:{kind}" for name, kind in kinds.items())
    rows = (HOUSE.wkt, *values), (HOUSE.wkt, *[None] * len(values))
    return memory_layer(f"Polygon?crs=EPSG:32631&{fields}", *rows)


def in_layer(layer, names):
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    return [{k: None if is_null(f[k]) else f[k] for k in names} for f in layer.getFeatures()]


def check_model(path, expected):
    """CityGML has no booleans or lists, which become JSON text, and leaves nulls out."""
    if path.suffix == ".gml":
        expected = {
            k: json.dumps(v) if isinstance(v, (bool, list, dict)) else v
            for k, v in expected.items()
        }
    objects = read_document(path, Log()).objects
    found = [{name: each.attributes.get(name) for name in expected} for each in objects]
    assert found == [expected, dict.fromkeys(expected)]


@pytest.mark.parametrize("version", [0, 1])
def test_reconstruct_and_export_in_qgis(version, run, gable, footprints, tmp_path):
    files = {name: tmp_path / file for name, file in MODELS.items()}
    given = {"CITYGML_VERSION": version, **files}
    output = tmp_path / "a.gpkg" if version else TEMPORARY
    layer = run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=footprints, OUTPUT=output, **given)
    expected = IN_JSON | {name: value for name, (_, value, _) in TYPED.items()}
    expected |= {"hour": "07:08:09"} if version else {}  # a GeoPackage has no time of day
    assert in_layer(layer["OUTPUT"], expected) == [expected, dict.fromkeys(expected)]
    assert in_layer(layer["OUTPUT"], ["status"]) == [{"status": "doubtful"}] * 2  # they are twins
    for path in files.values():
        check_model(path, IN_JSON)
    run("export", INPUT=layer["OUTPUT"], **given)
    for path in files.values():
        check_model(path, IN_JSON)


def test_regularize_in_qgis(run, footprints, tmp_path):
    names = footprints.fields().names()
    layer = run("regularize", INPUT=footprints, OUTPUT=TEMPORARY)["OUTPUT"]
    assert in_layer(layer, names) == in_layer(footprints, names)
    stored = run("regularize", INPUT=footprints, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    expected = {"text": TEXT, "source_fid": "my fid", "source_geom": "my geom"}
    assert in_layer(stored, expected) == [expected, dict.fromkeys(expected)]


def test_import_and_classifying_twice(run, gable, footprints, tmp_path):
    model = run(
        "reconstruct", INPUT=gable.cloud, FOOTPRINTS=footprints, CITYJSON=tmp_path / "a.json"
    )
    layer = run("import", INPUT=model["CITYJSON"], OUTPUT=TEMPORARY)["OUTPUT"]
    expected = IN_JSON | {"listed": "false"}
    assert in_layer(layer, expected) == [expected, dict.fromkeys(expected)]
    expected["source_priority"] = expected.pop("priority")
    for _ in range(2):
        layer = run("classifyerrors", LAYER=layer, CLOUD=gable.cloud, OUTPUT=TEMPORARY)["OUTPUT"]
        assert in_layer(layer, expected) == [expected, dict.fromkeys(expected)]
    assert "source_verdict" not in layer.fields().names()


def test_another_producers_attributes_are_not_taken_for_ours(run, gable, tmp_path):
    run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, CITYJSON=tmp_path / "a.json")
    document = json.loads((tmp_path / "a.json").read_text())
    theirs = {"format_version": "v2", "status": "listed", "shells": 2, "huge": 2**64 + 1}
    next(iter(document["CityObjects"].values()))["attributes"] = theirs
    (tmp_path / "a.json").write_text(json.dumps(document))
    layer = run("import", INPUT=tmp_path / "a.json", OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    expected = {"source_format_version": "v2", "source_status": "listed", "source_shells": 2}
    expected["huge"] = str(2**64 + 1)
    assert in_layer(layer, expected) == [expected]


def in_file(path, names):
    source = ogr.Open(str(path))
    layer = source.GetLayerByName("buildings") or source.GetLayer(0)
    return [{name: feature[name] for name in names} for feature in layer]


def test_the_command_line(gable, tmp_path):
    values = {name: IN_JSON[name] for name in TYPED} | {name: f"my {name}" for name in CLASHING}
    values |= {"big": 2**63 - 2, "list": [1, 2], "object": {"a": [1]}}  # GDAL reads no larger
    features = [Footprint(HOUSE, values), Footprint(HOUSE, dict.fromkeys(values))]
    source = write_geojson(tmp_path / "f.geojson", Footprints(features, gable.town.crs))
    names = [*MODELS.values(), "a.gpkg", "a.geojson", "a.fgb", "a.shp"]
    outputs = [word for name in names for word in ("-o", tmp_path / name)]
    assert run_command("reconstruct", gable.cloud, "--footprints", source, *outputs).returncode == 0
    assert run_command("regularize", source, "-o", tmp_path / "r.gpkg").returncode == 0

    expected = IN_JSON | {"big": 2**63 - 2, "list": [1, 2]}
    for name in MODELS.values():
        check_model(tmp_path / name, expected)
    for name, day in {"a.gpkg": "1931/05/04", "a.fgb": "1931/05/04 00:00:00"}.items():
        expected |= {"day": day, "list": "[1, 2]"}
        assert in_file(tmp_path / name, expected) == [expected, dict.fromkeys(expected)]
    first, second = json.loads((tmp_path / "a.geojson").read_bytes())["features"]
    assert {name: first["properties"][name] for name in TYPED} == {k: values[k] for k in TYPED}
    assert {second["properties"][name] for name in expected} == {None}
    assert json.loads(in_file(tmp_path / "a.gpkg", ["object"])[0]["object"]) == {"a": [1]}
    short = {"名前": "007", "small": -7, "text": TEXT.strip()}
    assert in_file(tmp_path / "a.shp", short) == [short, dict.fromkeys(short)]
    kept = {"text": TEXT, "big": 2**63 - 2, "source_fid": "my fid", "source_geom": "my geom"}
    assert in_file(tmp_path / "r.gpkg", kept) == [kept, dict.fromkeys(kept)]

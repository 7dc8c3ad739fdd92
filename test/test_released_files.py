"""What users stored with each release opens whole. `scripts/keep_release.py` wrote the files."""

import hashlib
import json
import os
import shutil

import laspy
import numpy as np
import pytest
import shapely
from osgeo import ogr

from roofsmith.core.faults.forest import Classifier
from roofsmith.core.formats.reading import read_document
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.pipeline import reconstruct
from roofsmith.core.quality.validation import validate
from roofsmith.core.settings import RunSettings
from support import ROOT, Log, X, Y, Z

MODIFIED = 1_700_000_000  # s; the time of the clouds when the resume folders were begun
RELEASES = sorted(path for path in (ROOT / "test/released").iterdir() if path.is_dir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def kept(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "kept")
    for cloud in folder.glob("*.laz"):
        os.utime(cloud, (MODIFIED, MODIFIED))
    return folder


def rows_of(path):
    """The values and the geometry of each feature, as GDAL reads them."""
    source = ogr.Open(str(path))
    return [
        (each.items(), shapely.from_wkb(bytes(each.GetGeometryRef().ExportToIsoWkb())))
        for each in source.GetLayer(0)
    ]


def objects_of(path):
    """By id, the attributes of a CityJSON file's objects and the typed faces of their solids."""
    model = json.loads(path.read_text(encoding="utf-8"))
    xyz = model["vertices"] * np.array(model["transform"]["scale"])
    xyz = np.round(xyz + model["transform"]["translate"], 4)
    found = {}
    for name, each in model["CityObjects"].items():
        solid = each["geometry"][-1]
        kinds = [solid["semantics"]["surfaces"][k]["type"] for k in solid["semantics"]["values"][0]]
        faces = [[xyz[ring].tolist() for ring in face] for face in solid["boundaries"][0]]
        found[name] = each["attributes"], list(zip(kinds, faces))
    return found


def rings_of(shape):
    return [
        [
            shapely.get_coordinates(ring, include_z=True)[:-1].tolist()
            for ring in shapely.get_rings(face)
        ]
        for face in shape.geoms
    ]


def test_a_labelled_geopackage_is_exported_with_every_value_and_vertex(kept, run):
    run("export", INPUT=kept / "labelled.gpkg", CITYJSON=kept / "a.json")
    rows, exported = rows_of(kept / "labelled.gpkg"), objects_of(kept / "a.json")
    assert [values["labels"] for values, _ in rows] == ["valid", "BIB FUS", None, "unqualifiable"]
    assert list(exported) == [values["building_id"] for values, _ in rows]
    for (values, shape), (attributes, faces) in zip(rows, exported.values()):
        del values["shells"]  # which the solids stand for
        assert {name: attributes.get(name) for name in values} == values
        assert [rings for _, rings in faces] == rings_of(shape)


def test_the_classifier_gives_its_probabilities_again_and_the_labels_stay(kept, run):
    given = {"DSM": kept / "dsm.tif", "CLASSIFIER": kept / "classifier.npz"}
    run("classifyerrors", LAYER=kept / "labelled.gpkg", OUTPUT=kept / "a.gpkg", **given)
    before, after = rows_of(kept / "labelled.gpkg"), rows_of(kept / "a.gpkg")
    assert len({values["p_bib"] for values, _ in before}) == len(after) == 4
    for (values, shape), (new, new_shape) in zip(before, after):
        del values["residuals"]  # whose bytes depend on zlib's version
        assert {name: new[name] for name in values} == values
        assert new_shape.wkb == shape.wkb


def test_the_labels_still_train_a_classifier(kept, run):
    given = {"LAYER": kept / "labelled.gpkg", "DSM": kept / "dsm.tif"}
    run("trainclassifier", OUTPUT=kept / "new.npz", **given)
    assert Classifier.load(kept / "new.npz").origin.startswith("3 labelled buildings")


def test_an_xbml_file_gives_the_same_solids_and_values(kept, run):
    run("buildxbml", INPUT=kept / "facades.xbml", CITYJSON=kept / "a.json")
    before, after = objects_of(kept / "facades.city.json"), objects_of(kept / "a.json")
    assert list(after) == list(before)
    assert {"Window", "Door"} <= {kind for _, faces in before.values() for kind, _ in faces}
    for (values, faces), (new, new_faces) in zip(before.values(), after.values()):
        del values["format_version"]
        assert {name: new.get(name) for name in values} == values
        assert new_faces == faces


@pytest.mark.parametrize("name", ["resume", "resume-unclassified"])
def test_a_half_finished_job_is_finished_and_keeps_what_it_had(name, kept, run):
    folder, inputs = kept / name, {"INPUT": kept / "unclassified.laz"}
    if name == "resume":
        inputs = {"INPUT": kept / "street.laz", "FOOTPRINTS": kept / "footprints.geojson"}
    stamps = {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.iterdir()}
    finished = [json.loads(path.read_text()) for path in folder.glob("buildings-*.jsonl")]
    run("reconstruct", RESUME=folder, JOBS=1, CITYJSON=kept / "a.json", **inputs)

    assert {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in stamps} == stamps
    built = list(objects_of(kept / "a.json").values())
    assert (len(finished), len(built)) == (2, 4)
    for status, _, measures, (part,) in finished:
        ((values, faces),) = (each for each in built if each[0]["volume"] == measures["volume"])
        assert (values["status"], {key: values.get(key) for key in measures}) == (status, measures)
        vertices = np.frombuffer(bytes.fromhex(part[2][-1][1]), "<f8").reshape(-1, 3)
        corners = {tuple(xyz) for _, rings in faces for ring in rings for xyz in ring}
        assert corners == set(map(tuple, vertices.tolist()))

    assert [each.codes for each in validate(read_document(kept / "a.json", Log()))] == [[]] * 4
    for truth, footprint in rows_of(kept / "footprints.geojson"):
        (values,) = (v for v, faces in built if footprint.buffer(1).contains(_a_corner(faces)))
        assert (values["status"], values["lod"]) == ("ok", "2.2")
        assert values["ridge_z"] == pytest.approx(truth["true_ridge_z"], abs=0.15)
        # Outlines that are traced from 4 points a square metre are some 0.1 m off.
        allowed = 0.02 if name == "resume" else 0.08
        assert values["volume"] == pytest.approx(truth["true_volume"], rel=allowed)


def _a_corner(faces):
    return shapely.Point(faces[0][1][0][0])


def test_a_job_of_version_1_is_known_by_the_floors_that_its_terrain_model_then_gave(
    gable, tmp_path
):
    footprints, manifest = gable.town.footprints(), tmp_path / "roofsmith-job.json"
    inputs = Inputs(
        [gable.cloud], footprints, dtm=(lambda xy: Z + (xy[:, 0] - X + xy[:, 1] - Y) / 8, None)
    )
    reconstruct(inputs, running=(running := RunSettings(resume=str(tmp_path))))
    # The 5th percentile of stations a metre apart, on which the first corner counts twice.
    floor = footprints.features[0].geometry.wkb + repr([Z + 0.125]).encode()
    older = {
        "footprints or floors": floor,
        "CRS": laspy.read(gable.cloud).header.parse_crs().srs.encode(),
    }
    digests = {
        name: hashlib.sha256(len(fact).to_bytes(8, "little") + fact).hexdigest()
        for name, fact in older.items()
    }
    job = {**json.loads(manifest.read_text())["job"], **digests}
    manifest.write_text(json.dumps({"version": 1, "job": job}))
    assert len(reconstruct(inputs, None, log := Log(), running).buildings) == 1
    assert log.infos[0].startswith("Resuming")
    assert "not checked for doubts" in log.warnings[-1]

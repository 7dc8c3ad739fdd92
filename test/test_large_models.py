"""Models that are described by several workers, and that wait on disk."""

import copy
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import hazards
from roofsmith import api
from roofsmith.core import shelf
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.faults import describing
from roofsmith.core.faults.describing import describe_model, describe_on_workers
from roofsmith.core.faults.evidence import OpenSources, Sources, raster_image, raster_surface
from roofsmith.core.faults.features import describe, neighbourhoods
from roofsmith.core.faults.sketch import Evidence, Sketch
from roofsmith.core.formats import read_cityjson, text
from roofsmith.core.formats.json_stream import JsonStream
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.formats.tables import imported_table
from roofsmith.core.jobs import batches
from roofsmith.core.settings import WorkerSettings
from support import TEMPORARY, Log, written


def waves(box, columns, rows):
    """A raster that no worker could be sent, whose values depend on the exact box."""
    x, y = np.meshgrid(np.linspace(box[0], box[2], columns), np.linspace(box[3], box[1], rows))
    return 106 + np.sin(x) + np.cos(y)


def rasters(crs, bands):
    return lambda *arguments: waves(*arguments)


def test_workers_describe_a_cloud_and_an_image_as_one_process_does(village):
    sources = Sources([village.cloud], image=rasters)
    one, two = (
        describe_on_workers(village.model, sources, WorkerSettings(jobs), Log()) for jobs in (1, 2)
    )
    assert np.array_equal(one.rows, two.rows)
    assert (one.facets, one.pictures) == (two.facets, two.pictures)
    assert all(one.pictures)


def test_batches_give_what_the_whole_model_gives(village):
    """Each building stands there twice, so that its neighbour is in another batch."""
    model = replace(village.model, buildings=[*village.model.buildings] * 2)
    evidence = Evidence(raster_surface(waves, model.units), raster_image(waves, model.units))
    sketches = [Sketch.of(building, model.units) for building in model.buildings]
    assert all(neighbourhoods(sketches))
    whole = [describe(*pair, evidence).row for pair in zip(sketches, neighbourhoods(sketches))]
    assert np.array_equal(describe_model(model, evidence, Log()).rows, np.float32(whole))
    sources = Sources(dsm=rasters, image=rasters)
    batched = describe_on_workers(model, sources, WorkerSettings(1), Log())
    assert np.array_equal(batched.rows, np.float32(whole))


def test_a_model_without_roofs_is_described_as_such(village):
    model = replace(village.model, buildings=[replace(village.model.buildings[0], parts=[])])
    found = describe_on_workers(model, Sources([village.cloud]), WorkerSettings(), Log())
    assert found.has_roof.tolist() == [False]


def test_a_building_that_kills_its_worker_alone_is_not_judged(village, monkeypatch):
    fatal = Sketch.of(village.model.buildings[1], village.model.units).outline.centroid
    excerpts = OpenSources.excerpts

    def some_fatal(opened, boxes):
        return [
            hazards.FatalExcerpt() if w < fatal.x < e and s < fatal.y < n else excerpt
            for (w, s, e, n), excerpt in zip(boxes, excerpts(opened, boxes))
        ]

    monkeypatch.setattr(batches, "FEWEST", 0.5)
    monkeypatch.setattr(OpenSources, "excerpts", some_fatal)
    found = describe_on_workers(village.model, Sources(), WorkerSettings(2), log := Log())
    assert found.has_roof.tolist() == [True, False, True, True]
    assert f"b2 cannot be judged ({describing.DEAD})." in log.warnings


@pytest.fixture
def in_pieces(monkeypatch):
    """From here on every model counts as large, and files come in tiny pieces."""

    def begin():
        monkeypatch.setattr(shelf, "IN_MEMORY", 1)
        monkeypatch.setattr(text, "PIECE", 97)
        monkeypatch.setattr(read_cityjson, "ROWS", 7)

    return begin


@pytest.mark.parametrize("ending", [".json", ".jsonl", ".gml", ".gpkg"])
def test_a_model_on_disk_is_the_one_in_memory(ending, village, in_pieces, tmp_path, qgis_app):
    first, *others = village.model.buildings
    solid = first.parts[0].best
    opened = replace(first.parts[0], solids={"2.2": replace(solid, surfaces=solid.surfaces[:-1])})
    model = replace(village.model, buildings=[replace(first, parts=[opened]), *others])
    api.write(api.Model(model, imported_table(model)), path := tmp_path / f"a{ending}")
    whole = api.read(path, feedback=Log()).city_model
    assert "invalid" in whole.buildings[0].measures["doubts"]
    in_pieces()
    stored = api.read(path, feedback=Log()).city_model
    assert isinstance(stored.buildings, shelf.Shelf)
    assert written(stored, ".jsonl") == written(whole, ".jsonl")
    assert written(copy.deepcopy(stored), ".jsonl") == written(whole, ".jsonl")


def test_a_model_on_disk_is_turned_and_projected(village, in_pieces, tmp_path):
    move = Reprojection(village.model.crs, degrees := CRS("EPSG:4326"))

    def in_degrees(match):
        xyz = move.points(np.array(match[1].split(), float).reshape(-1, 3))[:, [1, 0, 2]]
        return ">" + " ".join(map(repr, xyz.ravel().tolist())) + "</gml:posList>"

    gml = re.sub(r">([^<]*)</gml:posList>", in_degrees, written(village.model, ".gml").decode())
    (tmp_path / "a.gml").write_text(gml)
    in_pieces()
    model = model_of(read_document(tmp_path / "a.gml", Log(), degrees), Log())
    assert model.extent == pytest.approx(village.model.extent, abs=0.001)


def test_a_layer_is_classified_and_measured_alike_on_disk(run, village, in_pieces, tmp_path):
    (tmp_path / "a.json").write_bytes(written(village.model, ".json"))
    layer = run("import", INPUT=tmp_path / "a.json", OUTPUT=TEMPORARY)["OUTPUT"]

    def rows():
        given = {"LAYER": layer, "CLOUD": village.cloud}
        judged = run("classifyerrors", OUTPUT=TEMPORARY, **given)["OUTPUT"]
        measured = run("accuracy", SURFACES=TEMPORARY, **given)["SURFACES"]
        return [each.attributes() for found in (judged, measured) for each in found.getFeatures()]

    whole = rows()
    in_pieces()
    assert len(whole) > 30
    assert rows() == whole


@pytest.mark.parametrize("seed", range(20))
def test_json_in_pieces_has_the_values_and_the_faults_of_the_whole(seed, monkeypatch, tmp_path):
    rng = np.random.default_rng(seed)
    values = [-12345.678e-9, 10**30, 'é"\\😀' * 9, None, False, {"a": [[], {}]}, float("-inf")]
    document = {f"k{at}": [values[k] for k in rng.integers(7, size=6)] for at in range(5)}
    whole = json.dumps(document, indent=seed % 2 or None)
    monkeypatch.setattr(text, "PIECE", int(rng.integers(1, 30)))

    def read(content):
        (tmp_path / "a.json").write_text(content)
        stream = JsonStream(tmp_path / "a.json", Log())
        return {name: list(stream.items()) for name in stream.names()}

    assert read(whole) == document
    at = rng.choice([at for at, character in enumerate(whole) if character == ","])
    for broken in (whole[:at], whole[:at] + ";" + whole[at + 1 :]):
        with pytest.raises(json.JSONDecodeError) as known:
            json.loads(broken)
        place = f"line {known.value.lineno} column {known.value.colno}[.]"
        with pytest.raises(RoofsmithError, match=place):
            read(broken)

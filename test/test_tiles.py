"""However a cloud comes and however it is cut, the buildings are the same."""

import gc
import json
import os
from dataclasses import replace

import laspy
import numpy as np
import pytest
import shapely

from roofsmith.core import pipeline
from roofsmith.core.cloud.file import CloudFile
from roofsmith.core.cloud.points import OTHER, Points
from roofsmith.core.cloud.survey import Survey
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats import cityjson
from roofsmith.core.jobs import blocks, decoding
from roofsmith.core.jobs.gathering import Inputs
from roofsmith.core.jobs.job import Job
from roofsmith.core.jobs.rasters import NO_DATA, Models
from roofsmith.core.jobs.store import Sheet, Store, write_sheet
from roofsmith.core.jobs.tracing import extract
from roofsmith.core.settings import ClassSettings, ExtractSettings, ReconstructSettings, RunSettings
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from support import DATA, Log, X, Y, box, layer, needs_data, scanned, town_of, written


def modelled(clouds, footprints, lod=("2.2", "3"), **running):
    settings = ReconstructSettings(lod=lod)
    return pipeline.reconstruct(Inputs(clouds, footprints), settings, Log(), RunSettings(**running))


@pytest.mark.parametrize("seed", range(4))
def test_a_store_gives_exactly_the_points_of_any_box(seed, tmp_path):
    rng = np.random.default_rng(seed)
    xyz = rng.uniform(-60, 60, (3000, 3)).round(seed)
    xyz[:, 2] = np.arange(3000)  # so that none is a copy
    halves = [
        write_sheet(Points.of(part, 2), tmp_path / str(k))
        for k, part in enumerate(np.split(xyz, 2))
    ]
    store = Store(tmp_path, [Sheet(**each) for (each,) in halves])
    for limits in np.sort(rng.integers(-70, 70, (20, 2, 2)), axis=1):
        inside = ((xyz[:, :2] >= limits[0]) & (xyz[:, :2] < limits[1])).all(axis=1)
        assert sorted(store.read(limits.ravel()).xyz.tolist()) == sorted(xyz[inside].tolist())
    assert store.census()[1].sum() == 3000


@pytest.mark.parametrize("is_classified", [True, False])
def test_other_files_order_and_tiles_give_the_same_bytes(
    is_classified, village, tmp_path, monkeypatch
):
    points, footprints = Scanner(wall_share=0.3).scan(village.town), village.town.footprints()
    points = points if is_classified else Points.of(points.xyz, OTHER, points.clues)
    write_cloud(points, village.town.crs, tmp_path / "whole.las")
    whole = written(modelled([tmp_path / "whole.las"], footprints), ".jsonl")
    cloud = laspy.read(tmp_path / "whole.las")
    cloud.points = cloud.points[np.random.default_rng(0).permutation(len(cloud))]
    (tmp_path / "tiles").mkdir()
    strips = (np.asarray(cloud.x) - X) // 19  # through the middles of the houses
    for strip in np.unique(strips).clip(0, 3):
        cloud[strips.clip(0, 3) == strip].write(tmp_path / f"tiles/{strip}.laz")
    monkeypatch.setattr(decoding, "SHEET", 5000)
    tiled = modelled([tmp_path / "tiles"], footprints, tile_size=30)
    assert written(replace(tiled, inputs={"clouds": ["whole.las"]}), ".jsonl") == whole


@pytest.mark.parametrize("ignore_classes", [False, True])
def test_without_footprints_a_building_on_a_border_comes_once_and_whole(
    ignore_classes, village, monkeypatch
):
    survey, settings = Survey.open([village.cloud], Log()), ExtractSettings(ignore_classes)
    whole = extract(survey, settings)
    monkeypatch.setattr(blocks, "WHOLE", 20_000)
    monkeypatch.setattr(blocks, "CORE", 100_000)
    cut = extract(survey, settings, running=RunSettings(tile_size=30))
    assert len(blocks.blocks_of(cut.store, survey.units, 30)) >= 9
    pairs = list(zip(*(each.outlines.geometries_in(None) for each in (whole, cut))))
    assert len(cut.outlines.features) == len(pairs) == 4
    assert max(a.symmetric_difference(b).area / a.area for a, b in pairs) < 0.02
    same = [each.store.classes_in_order(survey.count) for each in (whole, cut)]
    assert np.mean(same[0] == same[1]) > 0.995


def test_a_building_far_longer_than_a_tile_and_its_margin(tmp_path):
    cloud = scanned(town_of(Body.roofed((0, 0, 400, 12), 6)), tmp_path, density=3)
    found = extract(Survey.open([cloud], Log()), running=RunSettings(tile_size=64))
    (outline,) = found.outlines.geometries_in(None)
    assert outline.hausdorff_distance(box(0, 0, 400, 12)) < 1


def test_rasters_have_no_seams(village, monkeypatch):
    survey = Survey.open([village.cloud], Log())
    store, found = extract(survey).store, []
    for cells in (10**7, 4000):
        monkeypatch.setattr("roofsmith.core.jobs.rasters.BLOCK_CELLS", cells)
        models = Models(store, survey.units, 1.0, Log())
        found.append(
            [np.vstack([rows for _, rows in r.strips()]) for r in (models.dtm(), models.dsm())]
        )
    assert (found[0][0] != NO_DATA).mean() > 0.95
    assert np.array(found[1]) == pytest.approx(np.array(found[0]), abs=0.03)


def decoded_counts(monkeypatch):
    counts, chunks = [], CloudFile.chunks

    def counting(file, *run):
        for chunk in chunks(file, *run):
            counts.append(len(chunk))
            yield chunk

    monkeypatch.setattr(CloudFile, "chunks", counting)
    return counts


def test_each_point_is_decoded_once_however_small_the_tiles(village, monkeypatch):
    counts = decoded_counts(monkeypatch)
    modelled([village.cloud], None, ("1.2",), tile_size=30)
    assert sum(counts) == laspy.read(village.cloud).header.point_count


@needs_data
def test_only_the_wanted_nodes_of_a_copc_file_are_decoded(monkeypatch):
    path = DATA / "las_formats/1.2-with-color.copc.laz"
    survey, cloud, counts = (
        Survey.open([path], Log()),
        laspy.read(path),
        decoded_counts(monkeypatch),
    )
    limits = np.append(survey.bounds[:2], survey.bounds[:2] + 900)
    with Job() as job:
        store = decoding.decode(survey, limits[None], decoding.Wanted(ClassSettings()), job, (0, 1))
    inside = cloud.xyz[(cloud.xyz[:, :2] < limits[2:]).all(axis=1)]
    assert len(inside) < sum(counts) < len(cloud) / 2
    assert sorted(store.read(limits).xyz.tolist()) == sorted(inside.tolist()) != []


def test_a_header_with_stale_bounds_hides_no_points(gable, tmp_path):
    data = bytearray(gable.cloud.read_bytes())
    data[179:227] = bytes(48)
    (tmp_path / "stale.laz").write_bytes(data)
    (house,) = modelled([tmp_path / "stale.laz"], gable.town.footprints(), ("2.2",)).buildings
    assert house.measures["volume"] == pytest.approx(672, rel=0.02)


def test_a_large_job_stays_on_disk_and_is_written_the_same(village, monkeypatch):
    arguments = [village.cloud], village.town.footprints()
    expected = json.loads(written(modelled(*arguments), ".json"))
    monkeypatch.setattr(pipeline, "IN_MEMORY", 0)
    monkeypatch.setattr(cityjson, "MOST_VERTICES", 0)
    model = modelled(*arguments)
    assert json.loads(written(model, ".json")) == expected
    folder = model.buildings.folder.path
    del model
    gc.collect()
    assert not folder.exists()


def test_a_resume_folder_refuses_other_inputs(gable, tmp_path):
    cloud, footprints = scanned(gable.town, tmp_path), gable.town.footprints()
    work = {"lod": ("1.2",), "resume": str(tmp_path / "work")}
    modelled([cloud], footprints, **work)
    with pytest.raises(RoofsmithError, match="other footprints or floors"):
        modelled([cloud], layer(shapely.Point(X, Y).buffer(5), crs=footprints.crs), **work)
    os.utime(cloud, (0, 0))
    with pytest.raises(RoofsmithError, match="other point clouds"):
        modelled([cloud], footprints, **work)
    with pytest.raises(RoofsmithError, match="holds other files"):
        modelled([cloud], footprints, resume=str(tmp_path))

"""Models that are described by several workers, and that wait on disk."""

from dataclasses import replace

import numpy as np

import hazards
from roofsmith.core.faults import describing
from roofsmith.core.faults.describing import describe_model, describe_on_workers
from roofsmith.core.faults.evidence import OpenSources, Sources, raster_image, raster_surface
from roofsmith.core.faults.features import describe, neighbourhoods
from roofsmith.core.faults.sketch import Evidence, Sketch
from roofsmith.core.jobs import batches
from roofsmith.core.settings import WorkerSettings
from support import Log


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

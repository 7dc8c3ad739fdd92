"""Worker processes, as they are started from inside QGIS, and a Dask cluster on this computer."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import hazards
from command import run_command
from roofsmith.core.cloud.survey import Survey
from roofsmith.core.crs import Units
from roofsmith.core.errors import Cancelled, RoofsmithError
from roofsmith.core.jobs import batches
from roofsmith.core.jobs.job import Job
from roofsmith.core.jobs.records import StoredBuildings
from roofsmith.core.jobs.store import Store
from roofsmith.core.model import Status
from roofsmith.core.settings import ClassSettings, RunSettings
from roofsmith.core.synthetic.town import make_town, write_geojson
from roofsmith.core.workers import cluster, pool
from roofsmith.core.workers.tasks import Task
from support import Log, scanned

BIN = Path(sys.executable).parent


@pytest.fixture
def job(gable, qgis_app):
    with Job(RunSettings(jobs=2), Log()) as found:
        found.begin(Survey.open([gable.cloud], Log()), ClassSettings())
        yield found


def run_one(job, function, *arguments):
    return job.run(["a"], lambda _: Task("a", function, arguments), (0, 1))[0]


def test_a_worker_is_another_process_with_one_thread_and_without_qgis(job):
    pid, threads, has_qgis = run_one(job, hazards.surroundings)
    assert (pid != os.getpid(), threads, has_qgis) == (True, "1", False)
    with pytest.raises(RoofsmithError, match=r"^The file is wrong.$"):
        run_one(job, hazards.refusing)


def test_a_task_whose_worker_dies_is_tried_again(job, tmp_path):
    assert run_one(job, hazards.fatal_once, tmp_path / "marker") == "done"


def test_a_building_that_kills_its_worker_costs_no_other(job, monkeypatch):
    monkeypatch.setattr(batches, "FEWEST", 1)
    boxes, store = np.tile([0.0, 0, 10, 10], (6, 1)), Store(job.folder.path, [])
    places = batches.build_all(range(6), boxes, hazards.fatal_at_three, store, Units(), job, (0, 1))
    buildings = list(StoredBuildings(job.folder, places, list("abcdef"), [{}] * 6))
    assert [b.reason for b in buildings if b.status == Status.OK] == [
        f"item {k}" for k in (0, 1, 2, 4, 5)
    ]
    assert (buildings[3].status, buildings[3].reason) == (Status.FAILED, batches.DEAD)


def test_cancelling_ends_a_worker_that_does_not_listen(job, tmp_path):
    job.feedback.isCanceled = (marker := tmp_path / "marker").exists
    with pytest.raises(Cancelled), job:
        run_one(job, hazards.stuck, marker)
    with pytest.raises(ProcessLookupError):
        os.kill(int(marker.read_text()), 0)
    assert not job.folder.path.exists()


@pytest.mark.parametrize("python", [None, "/bin/false"])
def test_without_a_python_that_starts_the_work_goes_on_here(python, job, monkeypatch):
    monkeypatch.setattr(pool, "find_python", lambda: python)
    assert run_one(job, hazards.surroundings)[0] == os.getpid()
    assert "on one core" in job.feedback.warnings[0]


def test_the_algorithm_gives_the_same_with_workers(village, run, tmp_path):
    for jobs in (1, 2):
        given = {"INPUT": village.cloud, "FOOTPRINTS": village.footprints, "JOBS": jobs}
        run("reconstruct", **given, CITYJSON=tmp_path / f"{jobs}.json")
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "2.json").read_bytes()


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """The arguments of a job, and what it writes on one core."""
    folder, made = tmp_path_factory.mktemp("town"), make_town(7, 36)
    footprints = write_geojson(folder / "f.geojson", made.footprints())
    arguments = ["reconstruct", scanned(made, folder, density=6), "--footprints", footprints]
    assert run_command(*arguments, "-o", folder / "a.jsonl", "--jobs", 1).returncode == 0
    return arguments, (folder / "a.jsonl").read_bytes()


def started(stack, *command):
    process = subprocess.Popen(
        [BIN / command[0], *map(str, command[1:])], stderr=subprocess.DEVNULL
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def wait_for(folder, pattern, process, count=1):
    while len(list(folder.glob(pattern))) < count:
        assert process.poll() is None
        time.sleep(0.005)


def test_a_killed_run_resumes_from_what_it_finished(town, tmp_path):
    (arguments, expected), work = town, tmp_path / "work"
    arguments = [*arguments, "-o", tmp_path / "b.jsonl", "--resume", work]
    with ExitStack() as stack:
        wait_for(work, "buildings-*.json", started(stack, "roofsmith", *arguments, "--jobs", 2), 5)
    assert not (tmp_path / "b.jsonl").exists()
    finished = {p.with_suffix(".jsonl"): 0 for p in work.glob("buildings-*.json")}
    finished = {path: path.stat().st_mtime_ns for path in [*finished, *work.glob("*.bin")]}
    refused = run_command(*arguments, "--detail", "fine")
    assert (refused.returncode, "with other settings" in refused.stderr) == (2, True)
    assert "Resuming" in run_command(*arguments, "--jobs", 1).stderr
    assert (tmp_path / "b.jsonl").read_bytes() == expected
    assert {path: path.stat().st_mtime_ns for path in finished} == finished


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(town, tmp_path):
    distributed = pytest.importorskip("distributed")
    (arguments, expected), work, card = town, tmp_path / "work", tmp_path / "scheduler.json"
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    )
    with ExitStack() as stack:
        wait_for(tmp_path, card.name, started(stack, "dask", "scheduler", *local, "--port", 0))
        alone = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
        workers = [started(stack, "dask", "worker", *local, *alone) for _ in range(2)]
        with distributed.Client(scheduler_file=str(card), set_as_default=False) as client:
            client.wait_for_workers(2, 60)
            address = client.scheduler.address
        output = "-o", tmp_path / "b.jsonl", "--resume", work, "--scheduler", address
        job = started(stack, "roofsmith", *arguments, *output)
        wait_for(work, "buildings-*.jsonl", job, 6)
        workers[0].send_signal(signal.SIGKILL)
        assert len(list(work.glob("buildings-*.jsonl"))) < 20
        assert job.wait(120) == 0
    assert (tmp_path / "b.jsonl").read_bytes() == expected


def test_a_scheduler_needs_a_shared_folder_and_a_sound_address(tmp_path):
    with pytest.raises(RoofsmithError, match="needs a resume folder"):
        Job(RunSettings(scheduler="tcp://127.0.0.1:1"))
    pytest.importorskip("distributed")
    with pytest.raises(RoofsmithError, match="nonsense:// cannot be reached"):
        cluster.Cluster("nonsense://", tmp_path, Log())

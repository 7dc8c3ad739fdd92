"""Points that a second core has unpacked ahead are those that the job would have unpacked."""

import os
import subprocess
import sys

import laspy
import numpy as np
import pytest

from roofsmith.core import system
from roofsmith.core.cloud import laz
from roofsmith.core.cloud.las_header import read_header

pytestmark = pytest.mark.skipif(sys.platform != system.LINUX, reason="only Linux forks")
COUNT = 120_000  # points, in three chunks


def in_plain_python(script, *arguments):
    """What it prints. A process with QGIS in it never forks."""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, text=True, env=settings, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.fixture(scope="module", params=[1, 6])
def counted(request, tmp_path_factory):
    """A LAZ file whose points have their own number as X."""
    cloud = laspy.create(point_format=request.param)
    cloud.X = np.arange(COUNT)
    cloud.write(path := tmp_path_factory.mktemp("counted") / "counted.laz")
    return path


def test_a_reader_takes_the_whole_steps_that_are_unpacked_and_unpacks_the_rest(
    counted, tmp_path, monkeypatch
):
    marked = laspy.read(counted).points.array[:COUNT].copy()
    marked["Z"] = 7
    (tmp_path / "copy").write_bytes(marked.tobytes()[:-5])
    with (tmp_path / "copy").open("rb") as copy, counted.open("rb") as file:
        monkeypatch.setitem(laz.UNPACKED, laz.identity(counted.stat()), copy)
        records = laz.Laz(file, read_header(file)).read(10, COUNT, 35_000)
        found = np.concatenate([record.array for record in records])
    assert np.array_equal(found["X"], np.arange(10, COUNT))
    assert np.array_equal(found["Z"], np.where(found["X"] < 105_000, 7, 0))


def test_files_are_unpacked_ahead_up_to_a_damaged_one_and_never_for_one_core(counted):
    counted.with_name("damaged.laz").write_bytes(counted.read_bytes()[:500])
    script = """
import multiprocessing, os, sys, laspy
from roofsmith.console import ahead
from roofsmith.core.cloud.laz import UNPACKED
print("scipy" in sys.modules)
ahead.system.cores = lambda: 2
for jobs in "12":
    with ahead.unpacking_ahead([os.path.dirname(sys.argv[1]), "--jobs", jobs]):
        for helper in multiprocessing.active_children():
            helper.join()
        held = [os.pread(copy.fileno(), 10**7, 0) for copy in UNPACKED.values()]
        print(len(held), b"".join(held) == laspy.read(sys.argv[1]).points.array.tobytes())
print(len(UNPACKED))
"""
    assert in_plain_python(script, counted) == ["False", "0", "False", "2", "True", "0"]

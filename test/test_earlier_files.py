"""A run that cannot write leaves the earlier files whole."""

import errno
import os
import sys
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException

from command import run_command
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.staging import Staging


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def earlier(folder, *names):
    for name in names:
        (folder / name).write_text(f"earlier {name}")
    return contents(folder)


def lock(monkeypatch, is_locked):
    """As Windows does with a file that another program has open."""
    replace = os.replace

    def guarded(source, target):
        if is_locked(Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "The file is in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


def write(folder, *names):
    with Staging() as staging:
        for name in names:
            with staging.draft(folder / name) as draft:
                draft.write_text("new")


@pytest.mark.parametrize("locked", ["a.json", "a.gml", "a.gpkg", "b.dbf"])
def test_one_locked_output_leaves_all_as_they_were(locked, run, gable, tmp_path, monkeypatch):
    before = earlier(tmp_path, "a.json", "a.gml", "a.gpkg", "a.gpkg-wal", "b.shp", "b.dbf")
    lock(monkeypatch, lambda *paths: tmp_path / locked in paths)
    names = {"CITYJSON": "a.json", "CITYGML": "a.gml", "OBJ": "new.obj", "OUTPUT": "a.gpkg"}
    outputs = {key: tmp_path / name for key, name in {**names, "SURFACES": "b.shp"}.items()}
    with pytest.raises(QgsProcessingException, match="no other program has the file open"):
        run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, **outputs)
    assert contents(tmp_path) == before


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    earlier(tmp_path, "a")
    lock(monkeypatch, lambda _, target: target == tmp_path / "a")
    with pytest.raises(RoofsmithError, match="Its earlier content is in") as error:
        write(tmp_path, "a")
    assert (
        Path(
            str(error.value).partition("content is in ")[2].partition(". The finished")[0]
        ).read_text()
        == "earlier a"
    )


def test_what_belonged_to_the_earlier_file_goes_with_it(tmp_path):
    earlier(tmp_path, "a.shp", "a.prj", "a.qix", "a.qml", "b.gpkg-wal")
    write(tmp_path, "a.shp", "b.gpkg")
    assert contents(tmp_path) == {"a.shp": b"new", "a.qml": b"earlier a.qml", "b.gpkg": b"new"}


def room_for(size):
    """Sets up a process in which no file can grow beyond this."""
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot limit the size of files")
@pytest.mark.parametrize(
    "name", ["a.json", "a.gml", "a.gpkg", "a.geojson", "a.fgb", "a.shp", "a.laz", "a.tif"]
)
def test_a_full_disk(name, gable, tmp_path, tmp_path_factory):
    job = ["reconstruct", gable.cloud, "--footprints", gable.footprints, "-o"]
    if flag := {"a.laz": "--classified", "a.tif": "--dsm"}.get(name):
        job = ["extract", gable.cloud, "--cell-size", 0.2, "-o", tmp_path / "b.geojson", flag]
    job += [tmp_path / name, "--resume", tmp_path_factory.mktemp("work")]
    assert run_command(*job).returncode == 0  # so that only the outputs are left to write
    before = contents(tmp_path)
    result = run_command(*job, preexec_fn=room_for(20_000 if flag else 1500))
    assert (result.returncode, contents(tmp_path)) == (2, before), result.stderr
    assert f"{name} cannot be written" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot limit the size of files")
def test_a_full_disk_under_the_working_files(gable, tmp_path):
    before = earlier(tmp_path, "a.json")
    result = run_command(
        "reconstruct", gable.cloud, "-o", tmp_path / "a.json", preexec_fn=room_for(1500)
    )
    assert (result.returncode, contents(tmp_path)) == (2, before)
    assert "cannot hold the job's working files" in result.stderr

"""Windows and macOS, as far as their behaviour can be simulated here."""

import ctypes
import errno
import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer

import hazards
from roofsmith.core import system
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.staging import Staging, check_writable
from roofsmith.core.jobs import gathering
from roofsmith.core.jobs.folder import Folder
from roofsmith.core.workers import pool
from roofsmith.core.workers.tasks import Task
from support import Log
from waiting import wait_until

GB = 2**30
SHARING_VIOLATION, INVALID_HANDLE = 32, ctypes.c_void_p(-1).value


def is_open(path):
    """In this process, by QGIS, GDAL or anyone."""
    names = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            names.add(os.readlink(link))
    return os.path.abspath(path) in names


def refusing_open_files(function):
    def call(*paths, **options):
        if any(map(is_open, paths)):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return function(*paths, **options)

    return call


@pytest.fixture
def windows(monkeypatch):
    """It has 8 GB and no `sysconf`, and neither moves nor removes a file that is open."""

    def tell_memory(status):
        ctypes.cast(status, ctypes.POINTER(ctypes.c_uint64))[1] = 8 * GB
        return ctypes.cast(status, ctypes.POINTER(ctypes.c_uint32))[0] == 64  # its stated size

    kernel = SimpleNamespace(
        GlobalMemoryStatusEx=tell_memory,
        CreateFileW=Mock(side_effect=lambda path, *_: INVALID_HANDLE if is_open(path) else 4),
        CloseHandle=Mock(),
    )
    monkeypatch.setattr(system, "NAME", system.WINDOWS)
    monkeypatch.setattr(ctypes, "WinDLL", lambda *_, **__: kernel, raising=False)
    monkeypatch.setattr(ctypes, "get_last_error", lambda: SHARING_VIOLATION, raising=False)
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *_, **__: pytest.fail("mkdtemp may hang"))
    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing_open_files(getattr(os, name)))
    return kernel


@pytest.fixture
def macos(monkeypatch):
    monkeypatch.setattr(system, "NAME", system.MACOS)
    monkeypatch.delattr(os, "sched_getaffinity")


def test_windows_has_no_more_workers_than_its_memory_holds(windows, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 24)
    assert pool.usable_cores() == 5
    windows.GlobalMemoryStatusEx = lambda _: 0
    assert pool.usable_cores() == 24


@pytest.mark.parametrize("knows_pages", [True, False])
def test_nor_has_macos(macos, monkeypatch, knows_pages):
    def sysconf(name):
        if not knows_pages:
            raise ValueError("unrecognized configuration name")
        return {"SC_PAGE_SIZE": 2**14, "SC_PHYS_PAGES": 2**19}[name]

    def sysctl(name, size, *_):
        size[0] = {b"hw.memsize": 8 * GB}[name]

    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    monkeypatch.setattr(os, "sysconf", sysconf)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(sysctlbyname=sysctl))
    assert pool.usable_cores() == 5


@pytest.mark.parametrize("name", [system.WINDOWS, system.MACOS, system.LINUX])
def test_only_linux_forks_or_binds_deeply_and_only_windows_hides_a_console(name, monkeypatch):
    monkeypatch.setattr(system, "NAME", name)
    monkeypatch.setattr(system.threading, "active_count", lambda: 1)
    monkeypatch.delitem(sys.modules, "qgis.core", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    with system.binding_own_libraries():
        is_deep = bool(sys.getdlopenflags() & os.RTLD_DEEPBIND)
    assert not sys.getdlopenflags() & os.RTLD_DEEPBIND
    assert system.can_fork() == is_deep == (name == system.LINUX)
    assert bool(system.without_console()) == (name == system.WINDOWS)


def test_a_command_is_quoted_for_the_terminal_of_its_system(monkeypatch):
    assert system.terminal_line("/a b/python", ["shapely>=2"]) == "'/a b/python' 'shapely>=2'"
    monkeypatch.setattr(system, "NAME", system.WINDOWS)
    line = system.terminal_line(r"C:\a b\pythonw.exe", ["shapely>=2"])
    assert line == r'"C:\a b\python.exe" "shapely>=2"'


def test_a_forbidden_folder_is_tried_once(windows, monkeypatch, tmp_path):
    """`os.access` allows it there, which is why `mkdtemp` tries for ever."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    refusal = Mock(side_effect=PermissionError(errno.EACCES, "Access is denied"))
    monkeypatch.setattr(Path, "mkdir", refusal)
    with pytest.raises(RoofsmithError, match="its folder is read-only"):
        check_writable(tmp_path / "a.gpkg")
    with pytest.raises(RoofsmithError, match=r"working files \(Access is denied\)"):
        Folder()
    assert refusal.call_count == 2


def mode_of(folder):
    return stat.S_IMODE(folder.stat().st_mode)


def test_no_file_comes_out_of_a_private_folder_on_windows(windows, tmp_path):
    """There, the mode 0o700 gives a folder rights that its files keep when they are moved."""
    (plain := tmp_path / "plain").mkdir()
    with Staging() as staging, staging.draft(tmp_path / "a.json") as draft:
        draft.write_text("{}")
        assert mode_of(draft.parent) == mode_of(plain)
    with system.scratch_folder() as scratch:
        assert mode_of(scratch) == mode_of(plain)
    assert not scratch.exists()


def test_elsewhere_the_shared_temporary_folder_shows_nothing_to_others():
    with system.scratch_folder() as scratch:
        assert mode_of(scratch) == 0o700


def test_the_table_of_a_shapefile_may_be_what_is_open(windows, tmp_path):
    (tmp_path / "a.shp").touch()
    with (tmp_path / "a.dbf").open("w"), pytest.raises(RoofsmithError, match=r"a\.dbf is open"):
        check_writable(tmp_path / "a.shp")
    check_writable(tmp_path / "a.shp")
    assert windows.CloseHandle.call_count == 3  # or asking would itself hold them


@pytest.mark.parametrize("name", ["a.shp", "a.geojson", "a.fgb", "a.tif"])
def test_a_loaded_file_is_refused_before_the_work_and_written_once_it_is_removed(
    name, run, gable, windows, tmp_path, qgis_new_project, monkeypatch
):
    is_raster, path = name.endswith(".tif"), tmp_path / name
    given = {"INPUT": gable.cloud, "DSM" if is_raster else "OUTPUT": path}
    algorithm = "extract" if is_raster else "reconstruct"
    run(algorithm, **given)
    QgsProject.instance().addMapLayer((QgsRasterLayer if is_raster else QgsVectorLayer)(str(path)))
    first = path.stat().st_ino
    with monkeypatch.context() as patch:
        patch.setattr(gathering.Survey, "open", lambda *_: pytest.fail("the work has started"))
        with pytest.raises(QgsProcessingException, match=f"{name} is open in QGIS"):
            run(algorithm, **given)
    QgsProject.instance().removeAllMapLayers()
    wait_until(lambda: not is_open(path))  # the map may still be drawing it
    run(algorithm, **given)
    assert path.stat().st_ino != first
    assert not list(tmp_path.glob(".roofsmith-*"))


def test_a_loaded_geopackage_is_written_on_windows(
    run, gable, village, windows, tmp_path, qgis_new_project
):
    path = tmp_path / "a.gpkg"
    run("reconstruct", INPUT=gable.cloud, OUTPUT=path)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path)))
    assert (layer.featureCount(), is_open(path)) == (1, True)
    run("reconstruct", INPUT=village.cloud, FOOTPRINTS=village.footprints, OUTPUT=path)
    assert QgsVectorLayer(str(path)).featureCount() == 4
    assert not list(tmp_path.glob(".roofsmith-*"))


def warning_of_a_pool():
    workers, log = pool.Pool(1), Log()
    try:
        ((_, (pid, *_)),) = workers.run([Task("a", hazards.surroundings, ())], log)
    finally:
        workers.close()
    assert pid == os.getpid()
    (warning,) = log.warnings
    return warning


def test_a_worker_that_macos_refuses_a_library_has_its_error_in_the_warning(
    macos, monkeypatch, tmp_path
):
    refusal = "dlopen(lazrs.so): code signature not valid:\n mapped file has different Team IDs"
    (tmp_path / "lazrs.py").write_text(f"raise ImportError({refusal!r})")
    monkeypatch.syspath_prepend(tmp_path)
    assert warning_of_a_pool().endswith(f"The cause: ImportError: {' '.join(refusal.split())}")


@pytest.mark.parametrize(
    ("python", "cause"),
    [(None, "No Python program"), ("/bin/false", "ended with the code 1"), ("/", "denied")],
)
def test_any_other_cause_is_given_too(python, cause, macos, monkeypatch):
    monkeypatch.setattr(pool, "find_python", lambda: python)
    assert cause in warning_of_a_pool()

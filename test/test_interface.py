"""What each release offered to programs and saved models is still offered."""

import runpy
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from support import ROOT

interface = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/interface.py")))
LISTS = sorted((ROOT / "test/released").glob("**/*.txt"))


@pytest.fixture(scope="module")
def offered(plugin, qgis_app):
    return interface.offered(qgis_app.processingRegistry().providerById("roofsmith"))


@pytest.mark.parametrize("path", LISTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_promise_holds(path, offered):
    promised = path.read_text(encoding="utf-8").splitlines()
    assert promised
    assert interface.broken(promised, offered) == []


@pytest.mark.parametrize(
    ("today", "is_broken"),
    [
        (lambda a, b=1, c=2: None, False),
        (lambda a=0, b=1: None, False),
        (lambda a, b=1, *, c: None, True),
        (lambda a, b: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a: None, True),
    ],
)
def test_only_a_change_that_stops_an_earlier_caller_is_a_break(today, is_broken):
    promised = interface.promises_of("f", lambda a, b=1: None)
    offered = [*interface.promises_of("f", today), *interface.promises_of("g", lambda x: None)]
    assert bool(interface.broken(promised, offered)) == is_broken


OLD_NAMES = """
import importlib, sys

package, first = sys.argv[1:]
for _ in range(2):
    moved = importlib.import_module(f"{package}.core.moved").MOVED
    for old, new in moved.items():
        names = (old, new) if first == "old" else (new, old)
        one, other = (importlib.import_module(f"{package}.core.{name}") for name in names)
        assert one is other, old
        assert one.__name__ == one.__spec__.name == f"{package}.core.{new}", old
        parent, _, last = f"{package}.core.{old}".rpartition(".")
        assert getattr(sys.modules[parent], last) is one, old
    assert sum(type(each).__module__.endswith(".moved") for each in sys.meta_path) == 1
    # QGIS unloads a plugin by forgetting the modules that it saw being imported: today's names.
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == package and module.__name__ == name:
            del sys.modules[name]
print(len(moved))
"""


@pytest.mark.parametrize(("folder", "first"), [("roofsmith", "old"), ("roofsmith-main", "new")])
def test_an_old_name_gives_the_very_module_also_after_a_reload(folder, first, tmp_path):
    shutil.copytree(ROOT / "core", tmp_path / folder / "core")
    shutil.copy(ROOT / "__init__.py", tmp_path / folder)
    result = subprocess.run(
        [sys.executable, "-c", OLD_NAMES, folder, first],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) >= 26

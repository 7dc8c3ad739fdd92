import configparser
import io
import re
import subprocess
import sys
import zipfile
from hashlib import sha256

import pytest

from roofsmith.dependencies import REQUIRED, TRAINING
from roofsmith.scripts import package
from support import ROOT

PROJECT = (ROOT / "pyproject.toml").read_text()
TRACKER = "https://example.org/a%20b"


@pytest.fixture(scope="module")
def archive():
    content = package.zipped(package.shipped_files(), package.read_metadata({"tracker": TRACKER}))
    return zipfile.ZipFile(io.BytesIO(content))


def test_the_zip_has_the_plugin_and_its_data_in_one_folder(archive):
    names = [name.removeprefix("roofsmith/") for name in archive.namelist()]
    assert {name.partition("/")[0] for name in archive.namelist()} == {"roofsmith"}
    assert {"LICENSE", "__init__.py", "installer.py", "i18n/fr.json", "ui/icon.svg"} <= {*names}
    assert {"algorithms/check.model3", "core/faults/simulated_parts.npz"} <= {*names}
    assert {"api/__init__.py", "api/qgis_layers.py"} <= {*names}
    unwanted = r"^(test|scripts|console|cli)\b|(^|/)\.|\.(pyc|so|dll|exe)$"
    assert [name for name in names if re.search(unwanted, name)] == []


def test_the_metadata_takes_the_contacts_and_names_the_packages(archive):
    text = archive.read("roofsmith/metadata.txt").decode()
    (metadata := configparser.ConfigParser()).read_string(text)
    assert "\nqgisMinimumVersion=3.22\n" in text
    assert metadata["general"]["tracker"] == TRACKER
    assert [p for p in (*REQUIRED, TRAINING) if p.name not in metadata["general"]["about"]] == []


def test_bandit_stops_a_module_that_the_repository_would_block(tmp_path):
    (tmp_path / "bad.py").write_text("eval(input())")
    assert not package.passes_bandit([tmp_path / "bad.py"])


def test_every_nosec_names_its_check_and_its_reason():
    texts = [path.read_text() for path in package.shipped_files() if path.suffix == ".py"]
    remarks = [remark for text in texts for remark in re.findall(r"#\s*nosec.*", text)]
    assert [each for each in remarks if not re.match(r"# nosec( B\d+)+ +# \w", each)] == []


def test_the_wheel_takes_every_package_whole():
    folders = {marker.parent.name for marker in ROOT.glob("*/__init__.py")}
    assert folders == {*re.findall(r'"(\w+)/\*\*/\*"', PROJECT)}


def test_the_plugin_asks_for_the_versions_that_the_wheel_does():
    asked = dict(re.findall(r'"([\w-]+)(?:\[\w+\])?>=([\d.]+)"', PROJECT))
    wanted = [each for each in (*REQUIRED, TRAINING) if each.oldest]
    assert [f"{each.name}>={asked[each.name]}" for each in wanted] == list(map(str, wanted))


def test_the_zip_is_small_and_the_same_from_any_process(tmp_path):
    code = "print(sha256(p.zipped(p.shipped_files(), p.read_metadata({}))).hexdigest())"
    imports = "from hashlib import sha256; from roofsmith.scripts import package as p"
    command = [sys.executable, "-c", f"{imports}; {code}"]
    other = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    content = package.zipped(package.shipped_files(), package.read_metadata({}))
    assert sha256(content).hexdigest() == other.stdout.strip()
    assert len(content) < 4_000_000

import configparser
import json
import re
import subprocess

import pytest
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtSvg import QSvgRenderer

from roofsmith.qgis_versions import DOUBLE
from support import ROOT


def test_the_provider_unloads_and_loads_again(plugin):
    registry = QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.providerById("roofsmith") is None
    plugin.initProcessing()
    plugin.initGui()
    assert [provider.id() for provider in registry.providers()].count("roofsmith") == 1
    assert registry.algorithmById("roofsmith:reconstruct").displayName() == "Reconstruct buildings"


@pytest.fixture
def algorithms(plugin):
    found = QgsApplication.processingRegistry().providerById("roofsmith").algorithms()
    assert len(found) >= 14
    return found


def test_every_algorithm_has_a_group_tags_and_help(algorithms):
    assert [a.name() for a in algorithms if len(a.tags()) < 3] == []
    assert [a.name() for a in algorithms if len(a.shortHelpString()) < 80] == []
    groups = {a.groupId(): a.group() for a in algorithms}
    assert all(groups) and all(groups.values())
    assert len(groups) == len({a.group() for a in algorithms}), "a group is shown twice"


def test_every_algorithm_has_an_icon_that_draws(algorithms):
    assert [a.name() for a in algorithms if not QSvgRenderer(a.svgIconPath()).isValid()] == []
    assert [a.name() for a in algorithms if a.icon().pixmap(16).isNull()] == []
    assert {*map(str, ROOT.glob("ui/icons/*"))} <= {a.svgIconPath() for a in algorithms}


def test_every_parameter_has_help(algorithms):
    parameters = [(a.name(), p) for a in algorithms for p in a.parameterDefinitions()]
    assert [(name, p.name()) for name, p in parameters if not p.help()] == []


def test_every_measure_names_its_unit(algorithms):
    """Whole numbers are counts, and have none."""
    numbers = [p for a in algorithms for p in a.parameterDefinitions() if p.type() == "number"]
    titles = {p.description() for p in numbers if p.dataType() == DOUBLE}
    assert "Tolerance (m)" in titles
    assert [title for title in titles if not re.search(r"\(.+\)$", title)] == []


def test_the_plugin_and_the_package_have_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    version = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.M)[1]
    assert metadata["general"]["version"] == version


def test_qgis_process_runs_the_main_job(gable, tmp_path, qgis_app):
    """Unlike these tests, the program loads QGIS's GEOS before shapely's."""
    given = {
        "INPUT": gable.cloud.parent,
        "FOOTPRINTS": gable.footprints,
        "CITYJSON": tmp_path / "a.json",
    }
    command = [ROOT / "scripts/qgis-process", "run", "roofsmith:reconstruct", "--"]
    subprocess.run([*command, *(f"{k}={v}" for k, v in given.items())], check=True, timeout=120)
    (building,) = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    assert building["attributes"]["roof_type"] == "gable"


def test_the_demo_leaves_a_project_and_a_picture(village, tmp_path, qgis_app):
    command = [ROOT / "scripts/demo", village.cloud, village.footprints, "--output", tmp_path]
    subprocess.run(command, check=True, timeout=120)
    project = QgsProject()
    assert project.read(str(tmp_path / "roofsmith.qgz"))
    assert project.mapLayersByName("Buildings")[0].featureCount() == 4
    assert (tmp_path / "buildings.png").read_bytes().startswith(b"\x89PNG")

import configparser
import json
import re
import subprocess

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject

from support import ROOT


def test_the_provider_unloads_and_loads_again(plugin):
    registry = QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.providerById("roofsmith") is None
    plugin.initProcessing()
    plugin.initGui()
    assert [provider.id() for provider in registry.providers()].count("roofsmith") == 1
    assert registry.algorithmById("roofsmith:reconstruct").displayName() == "Reconstruct buildings"


def test_every_parameter_has_help(plugin):
    algorithms = QgsApplication.processingRegistry().providerById("roofsmith").algorithms()
    algorithms = [each for each in algorithms if not isinstance(each, QgsProcessingModelAlgorithm)]
    helps = {(a.name(), p.name()): p.help() for a in algorithms for p in a.parameterDefinitions()}
    assert len(helps) > 20
    assert [name for name, text in helps.items() if not text] == []


def test_the_plugin_and_the_package_have_one_version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt")
    version = re.search(r'^version = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.M)[1]
    assert metadata["general"]["version"] == version


def test_qgis_process_runs_the_main_job(gable, tmp_path):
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

"""Writing into a GeoPackage that holds other layers, and over layers that are loaded."""

import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from command import run_command
from roofsmith import api
from roofsmith.algorithms import outputs
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats import geopackage_file
from roofsmith.core.formats.geopackage_file import tables_of
from roofsmith.core.formats.staging import Staging
from support import box, memory_layer


def add_table(path, name, crs):
    """A table of the user's, with the gable's footprint."""
    layer = memory_layer(f"Polygon?crs={crs}&field=note:string", (box(0, 0, 12, 8).wkt, "mine"))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = name
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile(1)
    context = QgsProject.instance().transformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0]


def column(source, name):
    return [each[name] for each in QgsVectorLayer(str(source)).getFeatures()]


@pytest.fixture
def mine(gable, tmp_path, qgis_app):
    add_table(path := tmp_path / "town's.gpkg", "plots", gable.town.crs)
    return path


@pytest.fixture
def inputs(gable):
    return {"INPUT": gable.cloud, "FOOTPRINTS": gable.footprints}


@pytest.fixture
def context(qgis_new_project):
    (found := QgsProcessingContext()).setProject(QgsProject.instance())
    yield found
    QgsProject.instance().clear()


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))


def test_a_run_adds_its_table_and_the_next_replaces_only_that(run, inputs, mine):
    for lod, expected in (([1], "1.2"), ([3], "2.2")):
        source = run("reconstruct", OUTPUT=mine, LOD=lod, **inputs)["OUTPUT"]
        assert tables_of(mine) == {"plots": False, "town's": True}
        assert column(source, "lod") == [expected]
        assert (layer := QgsVectorLayer(source)).renderer().type() == "categorizedSymbol"
        assert layer.customProperty("roofsmith/cloud")
    assert column(f"{mine}|layername=plots", "note") == ["mine"]
    assert [each.name for each in mine.parent.iterdir() if each.is_dir()] == []


def test_one_geopackage_holds_the_footprints_the_buildings_and_the_surfaces(run, gable, mine):
    given = {"INPUT": gable.cloud, "FOOTPRINTS": f"{mine}|layername=plots"}
    found = run("reconstruct", OUTPUT=mine, SURFACES=mine, **given)
    assert tables_of(mine) == {"plots": False, "buildings": True, "surfaces": True}
    assert (column(found["OUTPUT"], "note"), len(column(found["SURFACES"], "area"))) == (
        ["mine"],
        7,
    )


def test_a_named_table_is_written_unless_it_is_an_input(run, gable, tmp_path):
    add_table(path := tmp_path / "a.gpkg", "plots", gable.town.crs)
    given = {"INPUT": gable.cloud, "FOOTPRINTS": f"{path}|layername=plots"}
    found = run("reconstruct", OUTPUT=f"ogr:dbname='{path}' table=\"3d\" (geom)", **given)
    assert column(found["OUTPUT"], "roof_type") == ["gable"]
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("reconstruct", OUTPUT=f"ogr:dbname='{path}' table=\"plots\" (geom)", **given)


def test_the_command_and_python_keep_a_table_of_the_users_called_buildings(gable, mine):
    add_table(mine, "Buildings", gable.town.crs)
    flags = ["--footprints", mine, "--layer", "Buildings", "-o", mine]
    for _ in range(2):
        assert run_command("reconstruct", gable.cloud, *flags).returncode == 0
    api.write(api.reconstruct(gable.cloud, gable.footprints, lod=1.2), mine)
    assert {*tables_of(mine)} > {"plots", "Buildings", "roofsmith_buildings", "surfaces"}
    assert column(f"{mine}|layername=Buildings", "note") == ["mine"]
    assert [each["lod"] for each in api.read(mine)] == ["1.2"]


@pytest.mark.parametrize("name", ["alone.gpkg", "town's.gpkg", "a.geojson"])
def test_a_loaded_layer_shows_the_new_result_and_is_not_loaded_twice(
    run, inputs, mine, context, name
):
    path = mine.with_name(name)
    source = run("reconstruct", OUTPUT=path, INPUT=inputs["INPUT"], LOD=[1])["OUTPUT"]
    loaded, plots = QgsVectorLayer(source), QgsVectorLayer(f"{mine}|layername=plots")
    QgsProject.instance().addMapLayers([loaded, plots])
    assert [each["lod"] for each in loaded.getFeatures()] == ["1.2"]
    output = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    run("reconstruct", context=context, OUTPUT=output, **inputs)
    assert [(each["lod"], each["design"]) for each in loaded.getFeatures()] == [("2.2", "test")]
    assert not context.layersToLoadOnCompletion()
    assert [each["note"] for each in plots.getFeatures()] == ["mine"]


def test_a_new_table_is_loaded_by_its_name(run, inputs, mine, context):
    output = QgsProcessingOutputLayerDefinition(str(mine), QgsProject.instance())
    found = run("reconstruct", context=context, OUTPUT=output, **inputs)
    assert (
        [*context.layersToLoadOnCompletion()] == [found["OUTPUT"]] == [f"{mine}|layername=town's"]
    )


def test_a_layer_that_is_being_edited_stops_the_run_at_its_start(run, inputs, mine, context):
    loaded = QgsVectorLayer(run("reconstruct", OUTPUT=mine, **inputs)["OUTPUT"], "mine")
    QgsProject.instance().addMapLayer(loaded).startEditing()
    with pytest.raises(QgsProcessingException, match="mine is being edited"):
        run("reconstruct", context=context, OUTPUT=mine, INPUT="no such cloud")
    loaded.rollBack()


def test_a_locked_geopackage_stops_the_run_at_its_start(run, mine, monkeypatch):
    monkeypatch.setattr(geopackage_file, "PATIENCE", 0.05)
    with closing(sqlite3.connect(mine, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(QgsProcessingException, match="database is locked"):
            run("reconstruct", OUTPUT=mine, INPUT="no such cloud")


def change(path, text):
    with closing(sqlite3.connect(path, isolation_level=None)) as file:
        file.execute("UPDATE gpkg_contents SET description = ?", [text])


def description(path):
    with closing(sqlite3.connect(path)) as file:
        return file.execute("SELECT description FROM gpkg_contents").fetchone()[0]


def test_what_another_program_wrote_meanwhile_is_not_overwritten(mine, scratch):
    with (
        pytest.raises(RoofsmithError, match="changed in the meantime") as caught,
        Staging() as staging,
    ):
        with staging.draft(mine) as draft:
            change(draft, "ours")
        change(mine, "theirs")
    kept = Path(re.search(r"are kept in (.*)\.$", str(caught.value))[1])
    assert (description(mine), description(kept / mine.name)) == ("theirs", "ours")


def test_if_the_second_geopackage_is_locked_the_first_is_put_back(
    gable, mine, scratch, monkeypatch
):
    monkeypatch.setattr(geopackage_file, "PATIENCE", 0.05)
    add_table(second := mine.with_name("second.gpkg"), "plots", gable.town.crs)
    with (
        closing(sqlite3.connect(second, isolation_level=None)) as other,
        pytest.raises(RoofsmithError, match="locked"),
        Staging() as staging,
    ):
        for path in (mine, second):
            with staging.draft(path) as draft:
                change(draft, "ours")
        other.execute("BEGIN IMMEDIATE")
    assert (description(mine), description(second)) == ("", "")


def test_a_model_that_cannot_be_written_is_kept_and_can_be_imported(
    run, inputs, mine, scratch, monkeypatch
):
    def fail(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patched, pytest.raises(QgsProcessingException) as caught:
        patched.setattr(outputs.Layer, "store_in", fail)
        run("reconstruct", OUTPUT=mine, **inputs)
    assert tables_of(mine) == {"plots": False}
    kept = re.search(r"No space left.*are kept in (.*\.jsonl)", str(caught.value))[1]
    found = run("import", INPUT=kept, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert [each["roof_type"] for each in found.getFeatures()] == ["gable"]

"""Writing to a real PostGIS database, which `scripts/check-postgis` starts."""

import os

import pytest
from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProviderRegistry,
)

from roofsmith.algorithms import outputs
from roofsmith.core.errors import Cancelled
from support import TEMPORARY, box, memory_layer

SERVER = os.environ.get("ROOFSMITH_POSTGIS", "")
pytestmark = pytest.mark.skipif(not SERVER, reason="scripts/check-postgis starts its server")


@pytest.fixture
def sql(qgis_app):
    provider = QgsProviderRegistry.instance().providerMetadata("postgres")
    execute = provider.createConnection(SERVER, {}).executeSql
    execute("CREATE SCHEMA town")
    yield execute
    QgsProject.instance().clear()
    execute("DROP SCHEMA town CASCADE")


@pytest.fixture
def inputs(gable):
    return {"INPUT": gable.cloud, "FOOTPRINTS": gable.footprints}


def table(name, schema="town"):
    uri = QgsDataSourceUri(SERVER)
    uri.setDataSource(schema, name, "geom")
    return f"postgres://{uri.uri(False)}"


def tables(sql):
    return sorted(k for (k,) in sql("SELECT tablename FROM pg_tables WHERE schemaname = 'town'"))


def test_each_layer_arrives_whole_and_says_what_made_it(run, inputs, sql, tmp_path):
    names = {"OUTPUT": "buildings", "SURFACES": "surfaces", "FLAT_BUILDINGS": "flat"}
    found = run("reconstruct", **inputs, **{k: table(name) for k, name in names.items()})
    assert tables(sql) == sorted(names.values())
    asked = "SELECT ST_SRID(geom), ST_NumGeometries(geom), ST_Zmflag(geom), roof_type FROM town."
    assert sql(asked + "buildings") == [[32631, 7, 2, "gable"]]
    ((area, height),) = sql(
        "SELECT ST_Area(geom), top_height FROM town.flat WHERE ST_IsValid(geom)"
    )
    assert (area, height) == pytest.approx((96, 9), abs=0.1)
    assert "cloud.laz" in sql("SELECT obj_description('town.surfaces'::regclass)")[0][0]
    (back,) = run("validate", LAYER=found["OUTPUT"], OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    assert back["valid"] == 1


def test_names_and_values_stay_text(run, gable, sql):
    odd = "a\"; DROP SCHEMA town; --'\\"
    fields = "field=id:integer&field=Status:string&field=big:long"
    rows = [(box(0, 0, 12, 8).wkt, 1, odd, 2**62), (box(14, 0, 20, 8).wkt, 1, None, None)]
    given = memory_layer(f"Polygon?crs={gable.town.crs}&{fields}", *rows)
    given.setName(odd)
    found = run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=given, OUTPUT=table("It's; 3D"))
    assert tables(sql) == ["It's; 3D"]
    layer = found["OUTPUT"]
    first = min(layer.getFeatures(), key=lambda each: each["building_id"])
    assert (len(layer), first["id"], first["source_Status"], first["big"]) == (2, 1, odd, 2**62)
    assert odd in layer.dataComment()


def test_a_rerun_refreshes_the_loaded_table(run, inputs, sql):
    layer = run("reconstruct", **inputs, OUTPUT=table("a"), LOD=[1])["OUTPUT"]
    (context := QgsProcessingContext()).setProject(project := QgsProject.instance())
    project.addMapLayer(layer)
    target = QgsProcessingOutputLayerDefinition(table("a"), project)
    run("reconstruct", context=context, **inputs, OUTPUT=target)
    assert [each["lod"] for each in layer.getFeatures()] == ["2.2"]
    assert not context.layersToLoadOnCompletion()


def test_a_new_table_is_loaded_by_its_own_name(run, inputs, sql):
    import processing

    given = {**{k: str(v) for k, v in inputs.items()}, "OUTPUT": table("a")}
    processing.runAndLoadResults("roofsmith:reconstruct", given)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert (QgsDataSourceUri(layer.source()).table(), len(layer)) == ("a", 1)
    assert layer.renderer().type() == "categorizedSymbol"


def test_a_cancelled_run_leaves_the_earlier_table(run, inputs, sql, monkeypatch):
    def cancel(feedback):
        raise Cancelled

    run("reconstruct", **inputs, OUTPUT=table("a"), LOD=[1])
    monkeypatch.setattr(outputs, "stop_if_cancelled", cancel)
    run("reconstruct", **inputs, OUTPUT=table("a"))
    assert (tables(sql), sql("SELECT lod FROM town.a")) == (["a"], [["1.2"]])


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (("a", "nowhere"), 'schema "nowhere" does not exist'),
        (("a", "town"), "view town.v depends on"),
        (("a" * 64, "town"), "1 to 63"),
    ],
)
def test_obstacles_are_found_before_the_work(run, sql, target, cause):
    sql("CREATE TABLE town.a AS SELECT 1 AS x; CREATE VIEW town.v AS SELECT * FROM town.a")
    with pytest.raises(QgsProcessingException, match=cause) as caught:
        run("reconstruct", INPUT="not read.laz", OUTPUT=table(*target))
    assert QgsDataSourceUri(SERVER).password() not in str(caught.value)
    assert sql("SELECT x FROM town.v") == [[1]]


def test_the_table_of_the_footprints_is_not_replaced(run, gable, inputs, sql):
    plans = run("reconstruct", **inputs, FLAT_BUILDINGS=table("a"), LOD=[1])["FLAT_BUILDINGS"]
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=plans, OUTPUT=table("a"))

"""The flat layers, and the GeoPackage of all layers, from the dialog and the command line."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)

from command import run_command
from roofsmith.core.crs import Units
from roofsmith.core.formats.flat import flat_buildings_table, roof_faces_table
from roofsmith.core.formats.geopackage_file import tables_of
from roofsmith.core.formats.provenance import version
from roofsmith.core.formats.tables import imported_table
from roofsmith.core.model import Building, CityModel, Part, Solid, Status, Surface, SurfaceType
from roofsmith.ui.cloud_source import CloudSource
from support import TEMPORARY, box, memory_layer

TABLES = [
    "buildings",
    "surfaces",
    "flat_buildings",
    "roof_faces",
    "lod0",
    "lod12",
    "lod13",
    "lod22",
]


def opened(path, table):
    return QgsVectorLayer(f"{path}|layername={table}")


def colours(layer):
    """Those in which the map shows its features."""
    context = QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.setExpressionContext(QgsExpressionContext(scopes))
    (renderer := layer.renderer().clone()).startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        fill = renderer.symbolForFeature(feature, context).symbolLayer(0)
        properties, key = fill.dataDefinedProperties(), fill.Property.PropertyFillColor
        found.append(properties.valueAsColor(key, context.expressionContext(), fill.color())[0])
    renderer.stopRender(context)
    return [each.name() for each in found]


@pytest.fixture
def inputs(gable):
    return {"INPUT": gable.cloud, "FOOTPRINTS": gable.footprints}


@pytest.fixture(scope="module")
def by_command(gable, tmp_path_factory):
    path = tmp_path_factory.mktemp("command") / "town.gpkg"
    done = run_command("reconstruct", gable.cloud, "--footprints", gable.footprints, "-o", path)
    assert done.returncode == 0
    return path


def test_flat_layers_have_the_true_heights_and_slopes_and_ordinary_tools_take_them(run, gable):
    import processing

    fields = "field=name:string&field=top_height:string&field=built:date"
    given = memory_layer(
        f"Polygon?crs={gable.town.crs}&{fields}", (box(0, 0, 12, 8).wkt, "a", "mine", "2001-02-03")
    )
    wanted = dict.fromkeys(("OUTPUT", "FLAT_BUILDINGS", "ROOF_FACES"), TEMPORARY)
    found = run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=given, **wanted)
    (house,) = found["FLAT_BUILDINGS"].getFeatures()
    heights = [house[f"{name}_height"] for name in ("eave", "ridge", "top", "lod1")]
    assert heights == pytest.approx([5, 9, 9, 7.8], abs=0.15)
    assert (house["name"], house["source_top_height"], house["built"].year()) == ("a", "mine", 2001)
    assert house.geometry().area() == pytest.approx(96)
    roofs = sorted(found["ROOF_FACES"].getFeatures(), key=lambda each: (each["azimuth"] + 90) % 360)
    names = ("plan_area", "area", "slope", "low_height", "top_height")
    sizes = [[each[name] for name in names] for each in roofs]
    assert np.allclose(sizes, [48, 48 * 2**0.5, 45, 5, 9], rtol=0.02)
    assert [round(each["azimuth"]) % 360 for each in roofs] == [0, 180]

    def extracted(name):
        given = {"INPUT": found[name], "INTERSECT": given_area, "OUTPUT": TEMPORARY}
        return processing.run("native:extractbylocation", {**given, "PREDICATE": [0]})["OUTPUT"]

    given_area = memory_layer(f"Polygon?crs={gable.town.crs}", (box(1, 1, 2, 2).wkt,))
    assert [len(extracted(name)) for name in ("FLAT_BUILDINGS", "ROOF_FACES")] == [1, 1]
    with pytest.raises(QgsProcessingException, match="invalid geometry"):
        extracted("OUTPUT")


def test_a_foreign_roof_that_crosses_itself_is_made_valid_and_heights_are_in_metres():
    xyz = np.array([[0, 0, 110], [4, 4, 110], [4, 0, 110], [0, 4, 110], [0, 0, 120.0]])
    crossed, upright = (
        Surface(SurfaceType.ROOF, [[0, 1, 2, 3]]),
        Surface(SurfaceType.ROOF, [[0, 2, 4]]),
    )
    part = Part(
        shapely.Polygon(xyz[:4, :2]), 100, {"2": Solid("2", xyz, [crossed, upright], False)}
    )
    buildings = [Building("a", Status.OK, parts=[part]), Building("b", Status.BAD_FOOTPRINT)]
    model = CityModel(buildings, None, Units(1, 0.3048), ())
    (roof,) = roof_faces_table(model).rows()
    assert (roof.geometry.is_valid, roof.geometry.area) == (True, 8)
    table = flat_buildings_table(model, imported_table(model))
    whole, empty = table.rows()
    assert (whole.geometry.is_valid, empty.geometry) == (True, None)
    assert dict(zip(table.columns, whole.values))["top_height"] == 6.096


def test_the_dialog_and_the_command_write_the_same_styled_layers(run, inputs, by_command, tmp_path):
    run("reconstruct", GEOPACKAGE=(path := tmp_path / "town.gpkg"), **inputs)
    assert list(tables_of(path)) == list(tables_of(by_command)) == TABLES
    for table in TABLES:
        ours, theirs = opened(path, table), opened(by_command, table)
        assert [(k.name(), k.alias()) for k in ours.fields()] == [
            (k.name(), k.alias()) for k in theirs.fields()
        ]
        for one, other in zip(ours.getFeatures(), theirs.getFeatures()):
            assert one.geometry().asWkt() == other.geometry().asWkt()
            assert one.attributes()[2:] == other.attributes()[2:]
        assert colours(ours) == colours(theirs)
    assert sorted(colours(opened(path, "roof_faces"))) == ["#6f8fc9", "#d95c40"]
    assert len({*colours(opened(by_command, "surfaces"))}) == 4  # the two roofs are shaded


def test_each_level_has_its_own_solid(by_command):
    levels = {table: next(opened(by_command, table).getFeatures()) for table in TABLES[4:]}
    assert [each.geometry().constGet().numGeometries() for each in levels.values()] == [1, 6, 6, 7]
    volumes = [levels[table]["volume"] for table in ("lod12", "lod22")]
    assert volumes == pytest.approx([96 * 7.8, 672], rel=0.02)


def test_a_level_can_be_exported_as_it_is(run, by_command, tmp_path):
    run("export", INPUT=opened(by_command, "lod12"), CITYJSON=(path := tmp_path / "a.json"))
    (house,) = json.loads(path.read_bytes())["CityObjects"].values()
    assert [(each["type"], each["lod"]) for each in house["geometry"]] == [("Solid", "1.2")]
    assert house["attributes"]["status"] == "ok"


def test_a_layer_of_the_command_knows_its_cloud(gable, by_command, qgis_app):
    assert CloudSource.of(opened(by_command, "buildings")).paths == (str(gable.cloud),)


def test_a_rerun_refreshes_the_package_and_empties_the_levels_that_it_lacks(
    run, inputs, tmp_path, qgis_new_project
):
    run("reconstruct", GEOPACKAGE=(path := tmp_path / "town.gpkg"), **inputs)
    (context := QgsProcessingContext()).setProject(project := QgsProject.instance())
    loaded = project.addMapLayers([opened(path, table) for table in ("roof_faces", "lod22")])
    assert [len(each) for each in loaded] == [2, 1]
    found = run("reconstruct", context=context, GEOPACKAGE=path, OUTPUT=path, LOD=[1], **inputs)
    assert [len(each) for each in loaded] == [1, 0]
    assert (found["OUTPUT"], sorted(tables_of(path))) == (
        f"{path}|layername=buildings",
        sorted(TABLES),
    )
    loaded[0].startEditing()
    with pytest.raises(QgsProcessingException, match="is being edited"):
        run("reconstruct", context=context, GEOPACKAGE=path, **inputs)
    loaded[0].rollBack()
    project.clear()


def test_the_default_style_that_the_user_saved_outlives_a_rerun(run, inputs, tmp_path):
    run("reconstruct", GEOPACKAGE=(path := tmp_path / "town.gpkg"), LOD=[1], **inputs)
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("UPDATE layer_styles SET styleName = 'mine' WHERE f_table_name = 'lod12'")
    run("reconstruct", GEOPACKAGE=path, LOD=[1], **inputs)
    with closing(sqlite3.connect(path)) as file:
        asked = "SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name = 'lod12'"
        assert file.execute(asked).fetchall() == [("mine", 1), ("roofsmith", 0)]


def test_the_command_writes_only_the_tables_that_are_asked_for(gable, tmp_path):
    outputs = ["-o", tmp_path / "a.gpkg", "-o", tmp_path / "a.geojson"]
    flags = ["--footprints", gable.footprints, "--tables", "roof_faces", "flat_buildings"]
    assert run_command("reconstruct", gable.cloud, *flags, *outputs).returncode == 0
    assert list(tables_of(tmp_path / "a.gpkg")) == ["roof_faces", "flat_buildings"]
    content = json.loads((tmp_path / "a.geojson").read_bytes())
    assert [round(each["properties"]["slope"]) for each in content["features"]] == [45, 45]
    assert "cloud.laz" in content["description"]


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "shp", "temporary"])
def test_a_layer_names_the_version_and_the_inputs(run, inputs, tmp_path, ending):
    target = TEMPORARY if ending == "temporary" else tmp_path / f"a.{ending}"
    layer = run("reconstruct", FLAT_BUILDINGS=target, LOD=[1], **inputs)["FLAT_BUILDINGS"]
    if ending == "geojson":
        said = json.loads(target.read_bytes())["description"]
    else:
        layer = layer if ending == "temporary" else QgsVectorLayer(layer)
        if ending == "shp":
            layer.loadDefaultMetadata()  # as the desktop does
        said = layer.metadata().abstract()
    expected = "Point clouds: cloud.laz. Footprints: footprints.geojson."
    assert said == f"Made by Roofsmith {version()}. {expected}"


def test_the_command_names_them_too(by_command):
    source = ogr.Open(str(by_command))
    said = {source.GetLayer(table).GetMetadataItem("DESCRIPTION") for table in TABLES}
    expected = "Point clouds: cloud.laz. Footprints: footprints.geojson."
    assert said == {f"Made by Roofsmith {version()}. {expected}"}


def test_layers_can_be_drawings(run, inputs, tmp_path):
    paths = {name: tmp_path / f"{name}.dxf" for name in ("OUTPUT", "FLAT_BUILDINGS")}
    run("reconstruct", **paths, **inputs)
    solids, flat = (ogr.Open(str(path)) for path in paths.values())
    kinds = {each["Layer"] for each in solids.GetLayer()}
    assert kinds == {"RoofSurface", "WallSurface", "GroundSurface"}
    (outline,) = flat.GetLayer()
    assert outline.geometry().GetEnvelope()[::2] == box(0, 0, 12, 8).bounds[:2]


def test_a_layer_of_buildings_is_exported_as_flat_layers(run, by_command):
    wanted = {"FLAT_BUILDINGS": TEMPORARY, "ROOF_FACES": TEMPORARY}
    found = run("export", INPUT=opened(by_command, "buildings"), **wanted)
    (house,) = found["FLAT_BUILDINGS"].getFeatures()
    assert (house["ridge_height"], len(found["ROOF_FACES"])) == (pytest.approx(9, abs=0.1), 2)


def test_the_products_of_an_extraction_name_the_version_and_the_cloud(run, gable, tmp_path):
    files = {"DTM": tmp_path / "a.tif", "CLASSIFIED": tmp_path / "a.las"}
    run("extract", INPUT=gable.cloud, **files)
    expected = f"Made by Roofsmith {version()}. Point clouds: cloud.laz."
    assert gdal.Open(str(files["DTM"])).GetMetadataItem("TIFFTAG_IMAGEDESCRIPTION") == expected
    assert expected.encode() in files["CLASSIFIED"].read_bytes()[:4000]


def test_a_raster_layer_is_named_by_its_own_file(run, gable, tmp_path):
    run("extract", INPUT=gable.cloud, DSM=(path := tmp_path / "tops.tif"))
    (layer := QgsRasterLayer(str(path))).setCrs(QgsCoordinateReferenceSystem("EPSG:25831"))
    found = run("extract", INPUT=[layer], OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]  # which reads it through a VRT
    assert found.metadata().abstract().endswith("Point clouds: tops.tif.")

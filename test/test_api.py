"""`roofsmith.api` inside QGIS, and in a process without it."""

import datetime
import io
import json
import logging
import runpy
import shutil
import subprocess
import sys
import warnings
import zipfile
from types import SimpleNamespace

import laspy
import numpy as np
import pytest
import shapely
import shapely.affinity
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRasterLayer, QgsVectorLayer

from roofsmith import api
from roofsmith.api.keywords import settings_of
from roofsmith.core.cloud.from_array import save_points
from roofsmith.core.cloud.survey import Survey
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.settings import ReconstructSettings, RunSettings
from support import ROOT, Log, X, Y, Z, box, memory_layer

pytestmark = pytest.mark.usefixtures("qgis_app")
STREET = ROOT / "test/released/9641190"
HOUSE, UTM = box(0, 0, 12, 8), CRS.from_epsg(32631)
IN_DEGREES = shapely.transform(HOUSE, Reprojection(UTM, CRS.from_epsg(4326)))
FEATURE = {"type": "Feature", "geometry": HOUSE.__geo_interface__, "properties": {"name": "a"}}


def frame(geometry, crs, **values):
    """What a GeoDataFrame shows of itself."""
    feature = {"id": "0", "type": "Feature", "geometry": geometry.__geo_interface__}
    geo = {"type": "FeatureCollection", "features": [{**feature, "properties": values}]}
    return SimpleNamespace(__geo_interface__=geo, crs=crs)


def quietly(*arguments, **keywords):
    return api.reconstruct(*arguments, feedback=Log(), **keywords)


@pytest.fixture(scope="module")
def house(gable):
    return api.reconstruct(gable.cloud, gable.footprints)


EXAMPLES = """
import doctest, importlib, json, pkgutil, sys
if sys.argv[1] == "qgis":
    from qgis.core import QgsApplication
    application = QgsApplication([], False)
    application.initQgis()
import roofsmith.api
from roofsmith import api

found = pkgutil.iter_modules(api.__path__, "roofsmith.api.")
modules = [importlib.import_module(m.name) for m in found if "qgis" not in m.name]
results = [doctest.testmod(module, extraglobs=vars(api)) for module in modules]
results.append(doctest.testfile(sys.argv[2], module_relative=False, encoding="utf-8"))
names = "reconstruct extract regularize validate read write classify_errors".split()
print(json.dumps({
    "failed": sum(each.failed for each in results),
    "examples in the manual": results[-1].attempted > 0,
    "without an example": [name for name in names if ">>>" not in getattr(api, name).__doc__],
    "loaded": [name for name in ("qgis", "pyogrio", "rasterio") if name in sys.modules],
    "from": api.__path__[0],
}), flush=True)
"""


@pytest.mark.parametrize("host", ["plain", "qgis"])
def test_the_examples_run_with_one_gdal_and_in_qgis_from_the_zip(host, tmp_path):
    for name in ("street.laz", "footprints.geojson"):
        shutil.copy(STREET / name, tmp_path)
    if host == "qgis":
        package = runpy.run_path(str(ROOT / "scripts/package.py"))
        content = package["zipped"](package["shipped_files"](), package["read_metadata"]({}))
        zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    command = [sys.executable, "-c", EXAMPLES, host, ROOT / "docs/python.md"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout.splitlines()[-1]) == {
        "failed": 0,
        "examples in the manual": True,
        "without an example": [],
        "loaded": ["qgis"] if host == "qgis" else ["pyogrio", "rasterio"],
        "from": str(tmp_path / "roofsmith/api" if host == "qgis" else ROOT / "api"),
    }, result.stdout


@pytest.mark.parametrize(
    "footprints",
    [
        lambda: HOUSE,
        lambda: np.array([shapely.force_3d(HOUSE, 7)]),
        lambda: HOUSE.__geo_interface__,
        lambda: (each for each in [FEATURE]),
        lambda: {"type": "FeatureCollection", "features": [FEATURE]},
        lambda: IN_DEGREES.__geo_interface__,
        lambda: frame(IN_DEGREES, CRS.from_epsg(4326)),
        lambda: SimpleNamespace(geometry=HOUSE, to_dict=lambda: {"geometry": HOUSE, "name": "a"}),
        lambda: QgsGeometry.fromWkt(HOUSE.wkt),
        lambda: memory_layer("Polygon?crs=EPSG:4326", (IN_DEGREES.wkt,)),
        lambda: memory_layer("Polygon", (HOUSE.wkt,)).getFeatures(),
        lambda: api.regularize(HOUSE, crs=32631),
    ],
)
def test_footprints_in_every_form(footprints, gable):
    (building,) = quietly(str(gable.cloud), footprints(), lod=1.2)
    assert shapely.bounds(building.geometry) == pytest.approx(HOUSE.bounds, abs=0.002)
    assert (building["status"], building["footprint_area"]) == ("ok", pytest.approx(96, abs=0.02))


def test_a_list_of_mixed_crss_and_one_bad_geometry_gives_a_building_for_each(gable):
    torn = {"type": "Polygon", "coordinates": [[(X, Y), (X + 1, Y)]]}
    given = [frame(HOUSE.buffer(-1), UTM, a=1), torn, None, frame(IN_DEGREES, "EPSG:4326", b="x")]
    with pytest.warns(api.RoofsmithWarning) as caught:
        model = api.reconstruct(gable.cloud, given, lod=0)
    assert "geometry of feature 1 cannot be read" in str(caught[0].message)
    assert [(b["footprint_area"], b["a"], b["b"]) for b in model] == [
        (60, 1, None),
        (None, None, None),
        (None, None, None),
        (pytest.approx(96, abs=0.02), None, "x"),
    ]


@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".fgb"])
def test_attributes_keep_their_values_and_types(ending, gable, tmp_path):
    values = {"big": np.int64(2**62 + 1), "yes": np.True_, "day": datetime.date(1931, 5, 4)}
    values |= {"text": "屋根", "share": 0.5, "gap": float("nan"), "status": "listed", "fid": 7}
    model = api.reconstruct(gable.cloud, frame(HOUSE, UTM, **values), lod=1.2)
    api.write(model, tmp_path / f"a{ending}")
    source = ogr.Open(str(tmp_path / f"a{ending}"))
    (found,) = (each.items() for each in source.GetLayer(0))
    found["day"] = found["day"].removesuffix(" 00:00:00")  # FlatGeobuf has dates only with times
    names = "big", "yes", "day", "text", "share", "gap", "source_status", "source_fid", "status"
    expected = [2**62 + 1, True, "1931/05/04", "屋根", 0.5, None, "listed", 7, "ok"]
    assert [found[name] for name in names] == expected
    assert api.read(tmp_path / f"a{ending}")[0]["big"] == 2**62 + 1


def structured(las):
    return np.rec.fromarrays([las.classification, *las.xyz.T], names="Classification,X,Y,Z")


@pytest.mark.parametrize(
    "cloud",
    [
        lambda las: las,
        lambda las: las.xyz,
        lambda las: np.column_stack([las.xyz, las.classification]),
        lambda las: np.column_stack([las.xyz, las.classification]).tolist(),
        lambda las: [structured(las)[:3000], structured(las)[3000:]],
    ],
)
def test_points_in_memory(cloud, gable):
    model = api.reconstruct(cloud(laspy.read(gable.cloud)), gable.footprints, crs=32631, lod="2.2")
    assert (model.crs.to_epsg(), model[0]["roof_type"]) == (32631, "gable")
    assert model[0]["volume"] == pytest.approx(672, rel=0.01)


def test_an_array_keeps_a_tenth_of_a_millimetre_and_single_precision_is_warned_of(tmp_path):
    points = np.random.default_rng(0).uniform(0, 900, (50, 3)) + np.array([32_500_000, Y, Z])
    (tile,) = Survey.open([save_points(points, tmp_path)], Log()).tiles
    assert np.abs(next(tile.chunks())[1] - points).max() <= 0.51e-4
    Survey.open([save_points(points.astype(np.float32), tmp_path)], log := Log())
    assert "single precision" in log.warnings[0]


def test_a_job_on_an_array_resumes(gable, tmp_path, caplog):
    points = structured(laspy.read(gable.cloud))
    caplog.set_level(logging.INFO, "roofsmith")
    for _ in range(2):
        api.reconstruct(points.copy(), gable.footprints, crs=UTM, lod=0, resume=tmp_path)
    assert sum("Resuming" in message for message in caplog.messages) == 1


def test_a_pattern_or_a_generator_names_tiles(gable):
    for tiles in (str(gable.cloud.with_name("c*.laz")), gable.cloud.parent.glob("*.laz")):
        assert len(api.extract(tiles, crs=QgsCoordinateReferenceSystem("EPSG:32631"))) == 1


def test_settings_are_read_as_people_write_them(tmp_path):
    given = {"lod": [2.2, "LoD3", 0], "building_classes": "17, 6", "lod1_step": np.int8(2)}
    given |= {"detail": "Fine", "jobs": 2.0, "resume": tmp_path, "method": None}
    assert settings_of(given, ReconstructSettings, RunSettings) == [
        ReconstructSettings(
            lod=("0", "2.2", "3"), building_classes=(6, 17), lod1_step=2.0, detail="fine"
        ),
        RunSettings(jobs=2, resume=str(tmp_path)),
    ]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"lods": 2.2}, "'lods' is no setting. Did you mean lod\\? The settings: ignore_classes"),
        ({"lod": 2}, "lod cannot be 2. Use 0, 1.2, 1.3, 2.2, 3"),
        ({"lod": []}, "at least one value"),
        ({"jobs": 1.5}, "Give a whole number"),
        ({"lod1_step": "high"}, "Give a number"),
        ({"lod1_step": float("nan")}, "out of range"),
        ({"ignore_classes": "no"}, "Give True or False"),
        ({"crs": "nowhere"}, "not a known coordinate reference system"),
        ({"dtm": "gone.tif"}, "gone.tif cannot be read as a DTM"),
        ({"layer": "other"}, "cannot be read as a polygon layer"),
        ({"footprints": "gone.gpkg"}, "gone.gpkg cannot be read as a polygon layer"),
        ({"footprints": 7}, "Features cannot be of type int"),
        ({"footprints": {"a": 1}}, "not GeoJSON"),
        ({"footprints": []}, "no features"),
        ({"clouds": "gone*.laz"}, "does not exist"),
        ({"clouds": None}, "A point cloud cannot be None"),
        ({"clouds": np.zeros((3, 9))}, r"has the shape \(3, 9\)"),
        ({"clouds": np.zeros((0, 3))}, "holds no points"),
        ({"clouds": np.full((5, 4), 900.5)}, "must be whole numbers from 0 to 255"),
        ({"clouds": np.zeros(5, [("x", float), ("y", float)])}, "has no field z"),
        ({"clouds": np.zeros(5, laspy.PointFormat(6).dtype())}, "raw LAS records"),
        ({"clouds": [(1, 2, 3), (1, 2)]}, "must all have x, y and z"),
        ({"clouds": np.ones((5, 3)), "scheduler": "there"}, "cannot see points in memory"),
    ],
)
def test_a_mistake_is_named(keywords, message, gable):
    with pytest.raises(api.RoofsmithError, match=message):
        api.reconstruct(**{"clouds": gable.cloud, "footprints": gable.footprints, **keywords})


def test_a_warning_comes_each_time_and_from_the_callers_line(gable):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", api.RoofsmithWarning)
        for _ in range(2):
            api.reconstruct(gable.cloud, HOUSE, lod=0)
    ours = [each for each in caught if "footprints have no CRS" in str(each.message)]
    assert [(each.category, each.filename) for each in ours] == [
        (api.RoofsmithWarning, __file__)
    ] * 2


def test_feedback_can_cancel(gable):
    with pytest.raises(api.Cancelled):
        api.reconstruct(gable.cloud, gable.footprints, feedback=Log(cancel_after=2))


def test_the_file_is_the_one_that_processing_writes(house, gable, run, tmp_path):
    run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=gable.footprints, CITYJSON=tmp_path / "a.json")
    api.write(house, tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()


def test_a_geopackage_and_a_geo_interface_come_back_with_every_value_and_face(house, tmp_path):
    api.write(house, tmp_path / "a.gpkg")
    geo = json.loads(json.dumps(house.__geo_interface__))
    for model in (api.read(tmp_path / "a.gpkg"), api.read(geo, surfaces=house.surfaces)):
        assert {name: model[0][name] for name in house.fields} == dict(house[0])
        assert (model.crs.to_epsg(), model[0].geometry.wkb) == (32631, house[0].geometry.wkb)
        assert [*map(dict, model.surfaces)] == [*map(dict, house.surfaces)]


def test_edited_geometry_is_measured_again_before_it_is_written(house, tmp_path):
    taller = shapely.affinity.scale(house[0].geometry, 1, 1, 2, (X, Y, house[0]["ground_z"]))
    with pytest.warns(api.RoofsmithWarning):
        api.write(frame(taller, UTM, **house[0]), tmp_path / "a.json", tmp_path / "a.gpkg")
    (exported,) = json.loads((tmp_path / "a.json").read_text())["CityObjects"].values()
    source = ogr.Open(str(tmp_path / "a.gpkg"))
    for values in (exported["attributes"], next(iter(source.GetLayer("buildings"))).items()):
        assert (values["status"], values["doubts"]) == ("doubtful", "edited")
        assert values["volume"] == pytest.approx(2 * 672, rel=0.01)


def test_a_crs_that_is_given_replaces_that_of_a_file(house, tmp_path):
    api.write(house, *(paths := [tmp_path / name for name in ("a.json", "a.gml", "a.gpkg")]))
    for model in (api.read(path, crs=25831) for path in paths):
        assert (model.crs.to_epsg(), model[0].geometry.bounds) == (25831, HOUSE.bounds)


def test_heights_in_feet_survive_every_format(gable, tmp_path):
    points = structured(laspy.read(gable.cloud))
    points["Z"] /= 0.3048
    model = quietly(points, gable.footprints, crs="EPSG:32631+8228")
    paths = [tmp_path / name for name in ("a.json", "a.gml", "a.gpkg", "a.geojson")]
    api.write(model, *paths, feedback=Log())
    for path in paths:
        again = api.read(path, feedback=Log())
        assert again.city_model.units.height == pytest.approx(0.3048, rel=1e-5)
        assert (again[0]["status"], again[0]["volume"]) == ("ok", pytest.approx(672, rel=0.01))


def test_writing_warns_of_a_crs_that_the_format_cannot_name(gable, tmp_path):
    crs = "+proj=tmerc +lon_0=3.5 +x_0=500000 +ellps=GRS80"
    model = api.reconstruct(gable.cloud, HOUSE, crs=crs, footprints_crs=crs, lod=1.2)
    with pytest.warns(api.RoofsmithWarning, match="a.json"):
        api.write(model, tmp_path / "a.json")


def test_a_write_that_is_refused_changes_no_file(house, gable, tmp_path):
    before = gable.footprints.read_bytes()
    for data, path, message in (
        (house, gable.footprints, "is an input"),
        (house, tmp_path / "a.txt", "names no known format"),
        (house, tmp_path / "a.xbml", "needs LoD3"),
        (house, tmp_path / "gone/a.json", "folder does not exist"),
        (HOUSE, tmp_path / "a.json", "Use .gpkg, .geojson, .fgb, .shp."),
    ):
        with pytest.raises(api.RoofsmithError, match=message):
            api.write(data, tmp_path / "first.gpkg", path)
    assert (list(tmp_path.iterdir()), gable.footprints.read_bytes()) == ([], before)


def test_an_open_shell_is_invalid_and_its_errors_are_written(house, tmp_path):
    validity = api.validate(shapely.MultiPolygon(list(house[0].geometry.geoms)[1:]))
    assert (bool(validity), validity.codes, bool(api.validate(house))) == (
        False,
        {"b1": [302]},
        True,
    )
    api.write(validity, tmp_path / "a.json", tmp_path / "a.gpkg")
    assert json.loads((tmp_path / "a.json").read_text())["objects"] == {"b1": [302]}
    source = ogr.Open(str(tmp_path / "a.gpkg"))
    assert {each.GetName(): len(each) for each in source} == {
        "objects": 1,
        "errors": len(validity.errors),
    }


def test_a_terrain_model_as_a_path_or_a_layer_gives_the_floor(gable, tmp_path):
    path = tmp_path / "dtm.tif"
    raster = gdal.GetDriverByName("GTiff").Create(str(path), 10, 10, 1, gdal.GDT_Float32)
    raster.SetGeoTransform([X - 20, 5, 0, Y + 30, 0, -5])
    raster.GetRasterBand(1).Fill(Z + 0.25)
    del raster
    for dtm in (path, QgsRasterLayer(str(path))):
        assert quietly(gable.cloud, HOUSE, dtm=dtm, lod=1.2)[0]["ground_z"] == Z + 0.25


def test_the_labels_and_probabilities_of_a_reviewed_layer_come_again(tmp_path):
    reviewed = shutil.copy(STREET / "labelled.gpkg", tmp_path)
    judged = api.classify_errors(
        reviewed, dsm=STREET / "dsm.tif", classifier=STREET / "classifier.npz"
    )
    api.write(judged, tmp_path / "a.gpkg", tmp_path / "a.json")
    expected = [(each["labels"], each["p_bib"]) for each in api.read(reviewed)]
    assert [label for label, _ in expected] == ["valid", "BIB FUS", None, "unqualifiable"]
    for found in (judged, api.read(tmp_path / "a.gpkg"), api.read(tmp_path / "a.json")):
        assert [(each["labels"], each["p_bib"]) for each in found] == expected


def test_no_output_names_the_source_of_a_layer_that_is_no_file(tmp_path):
    class InDatabase(QgsVectorLayer):
        def source(self):
            return "dbname='gis' password='a secret' table=\"town\""

    layer = InDatabase(str(shutil.copy(STREET / "labelled.gpkg", tmp_path)))
    files = [tmp_path / name for name in ("a.city.json", "a.obj", "report.json", "b.gml")]
    api.write(layer, *files[:2])
    api.write(api.validate(layer), files[2])
    api.write(api.detect_changes(layer, STREET / "street.laz", update=True).updated, files[3])
    assert [each.name for each in files if "secret" in each.read_text("utf-8")] == []
    assert json.loads(files[0].read_bytes())["metadata"]["madeBy"]["inputs"] == {}
    assert "Point clouds: street.laz." in files[3].read_text("utf-8")

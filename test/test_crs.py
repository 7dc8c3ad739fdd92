"""One house is the same house in metres, whatever its CRS and units."""

import dataclasses
import json

import laspy
import numpy as np
import pyproj
import pytest
import shapely
from lxml import etree
from qgis.core import QgsVectorLayer

from roofsmith.core.cloud.survey import Survey
from roofsmith.core.cloud.writing import write_classified
from roofsmith.core.crs import CRS, Reprojection, Units, epsg_code, horizontal
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.formats.models import write_model, writers
from roofsmith.core.formats.reading import document_of, model_of, read_document
from roofsmith.core.formats.rows import building_rows
from roofsmith.core.formats.staging import Staging
from roofsmith.core.jobs.folder import MANIFEST, _digest
from roofsmith.core.jobs.job import Job
from roofsmith.core.outline.layer import regularize
from roofsmith.core.quality.measures import solid_sizes
from roofsmith.core.settings import ClassSettings, RunSettings
from roofsmith.core.synthetic.scanner import Scanner
from support import DATA, TEMPORARY, Log, X, Y, Z, box, build, layer, needs_data, written

US_FOOT = 1200 / 3937
HOUSE, VOLUME = box(0, 0, 12, 8), pytest.approx(672, rel=0.015)
NO_CODE = "+proj=tmerc +lon_0=3.1 +x_0=500000 +ellps=GRS80"
FORMS = [(".json",), (".jsonl",), (".gml", "2.0"), (".gml", "3.0")]


@pytest.fixture(scope="module")
def points(gable):
    return Scanner().scan(gable.town)


def carried(xyz, crs, site):
    """The town's coordinates in a CRS, with the town set down true to scale at a site."""
    local = CRS(f"+proj=aeqd +lon_0={site[0]} +lat_0={site[1]} +x_0={X} +y_0={Y} +datum=WGS84")
    way = pyproj.Transformer.from_crs(local, horizontal(CRS(crs)), always_xy=True)
    return np.column_stack(way.transform(*xyz.T))


def cloud(path, xyz, classes=None, wkt=None, keys=None):
    header = laspy.LasHeader(version="1.4" if wkt else "1.2", point_format=1)
    header.scales = np.array([1e-8, 1e-8, 1e-3] if np.ptp(xyz[:, 0]) < 0.01 else [1e-3] * 3)
    header.offsets = np.floor(xyz.min(axis=0))
    if wkt:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    if keys:
        entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
        data = np.array(entries, "<u2").tobytes()
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", data))
    file = laspy.LasData(header)
    file.x, file.y, file.z = xyz.T
    file.classification = np.full(len(xyz), 2) if classes is None else classes
    file.write(path)
    return path


def volume(model):
    return solid_sizes(list(model.buildings[0].best_solids()), model.units)["volume"]


def saved(model, path, version="2.0"):
    with Staging() as staging:
        write_model(model, writers(version)[path.suffix], path, staging, log := Log())
    return log.warnings


def read(path, log=None, crs=None):
    return model_of(read_document(path, log or Log(), crs), Log())


@pytest.mark.parametrize(
    ("code", "site", "result"),
    [
        (3857, (9, 51), 32632),
        (3857, (104, 1.3), 32648),
        (3395, (151, -34), 32756),
        (4087, (9, 51), 32632),
        (3413, (-45, 61), 32623),
        (3034, (9, 51), 32632),
        (5070, (-98, 38), 32614),
        (32630, (10, 40), 32632),
        (4978, (9, 51), 32632),
        (4807, (2.5, 47), 32631),
        (2154, (9, 41.6), 2154),
        (25833, (5.3, 60.4), 25833),
        (3035, (10, 52), 3035),
        (5513, (15, 50), 5513),
        (2053, (29, -26), 2053),
    ],
)
def test_measures_are_true_metres_in_any_crs(code, site, result, points, tmp_path):
    path = cloud(
        tmp_path / "a.las", carried(points.xyz, code, site), points.classes, CRS(code).to_wkt()
    )
    outline = shapely.transform(HOUSE, lambda xy: carried(xy, 4326, site))
    model = build(path, layer(outline, crs=CRS(4326)), log := Log(), lod=("2.2",))
    assert (epsg_code(model.crs), model.buildings[0].measures["volume"]) == (result, VOLUME)
    assert model.buildings[0].measures["ridge_z"] == pytest.approx(Z + 9, abs=0.05)
    assert any(f"EPSG:{result}" in line for line in log.infos) == (result != code)
    assert any("Azimuths" in line for line in log.warnings) == (code in (5513, 2053))


@pytest.mark.parametrize("is_given", [True, False])
def test_a_given_or_borrowed_crs_is_weighed_too(is_given, points, tmp_path):
    path = cloud(tmp_path / "a.las", carried(points.xyz, 3857, (9, 51)), points.classes)
    outline = shapely.transform(HOUSE, lambda xy: carried(xy, 3857, (9, 51)))
    inputs = {"crs": CRS(3857)} if is_given else {}
    assert volume(build(path, layer(outline, crs=CRS(3857)), inputs=inputs)) == VOLUME


def test_coordinates_that_cannot_be_of_their_crs_are_not_shrunk(points, tmp_path):
    cloud(tmp_path / "a.las", points.xyz, wkt=CRS(31468).to_wkt())  # the zone's digit is missing
    assert epsg_code(Survey.open([tmp_path], log := Log()).crs) == 31468
    assert "far outside" in log.warnings[0]


@pytest.mark.parametrize(
    ("code", "keys", "height"),
    [(4269, {2048: 4269, 4099: 9003}, US_FOOT), (3857, {3072: 3857}, 1), (4978, {2048: 4978}, 1)],
)
def test_the_classified_cloud_is_in_the_crs_of_the_results(code, keys, height, points, tmp_path):
    xyz = carried(points.xyz, code, (-75, 40)) / [1, 1, height]
    survey = Survey.open([cloud(tmp_path / "a.las", xyz, keys=keys)], Log())
    write_classified(survey, points.classes, tmp_path / "b.las", Log())
    again = Survey.open([tmp_path / "b.las"], log := Log())
    assert (epsg_code(horizontal(again.crs)), log.infos) == (32618, [])
    found = np.vstack([xyz for _, xyz in again.tiles[0].chunks()]) * again.units.scale
    assert found == pytest.approx(carried(points.xyz, 32618, (-75, 40)), abs=0.003)


@pytest.mark.parametrize(
    ("stated", "scale"),
    [
        ({"keys": {3076: 9002}}, [0.3048] * 3),
        ({"keys": {4099: 9003}}, [1, 1, US_FOOT]),
        ({"wkt": 'LOCAL_CS["site",UNIT["US survey foot",0.304800609601219]]'}, [US_FOOT] * 3),
    ],
)
@pytest.mark.parametrize("footprints", [None, CRS(32631)])
def test_a_unit_holds_without_a_crs(stated, scale, footprints, points, tmp_path):
    path = cloud(tmp_path / "a.las", points.xyz / scale, points.classes, **stated)
    outline = HOUSE if footprints else shapely.transform(HOUSE, lambda xy: xy / scale[0])
    model = build(path, layer(outline, crs=footprints), lod=("2.2",))
    assert model.buildings[0].measures["volume"] == VOLUME
    assert model.units.scale == pytest.approx(scale)


@pytest.mark.parametrize(
    ("stated", "given", "units"),
    [
        ("EPSG:26917+6360", "EPSG:26918", (1, US_FOOT)),
        ("EPSG:26918+6360", "EPSG:26918+5703", (1, 1)),
        ("EPSG:32118+5703", "EPSG:2263", (US_FOOT, US_FOOT)),
    ],
)
def test_the_heights_under_a_given_crs(stated, given, units, points, tmp_path):
    cloud(tmp_path / "a.las", carried(points.xyz[:9], given, (-74, 41)), wkt=CRS(stated).to_wkt())
    assert Survey.open([tmp_path], Log(), CRS(given)).units.scale[1:] == pytest.approx(units)


def test_tiles_without_a_crs_are_brought_to_one_unit(points, tmp_path):
    cloud(tmp_path / "a.las", points.xyz[:9], keys={3076: 9001})
    cloud(tmp_path / "b.las", points.xyz[:9] / 0.3048, keys={3076: 9002})
    survey = Survey.open([tmp_path], Log())
    assert survey.crs is None
    assert next(survey.tiles[1].chunks())[1] == pytest.approx(points.xyz[:9], abs=0.002)


NAVD88 = {"wkt": CRS("EPSG:26918+5703").to_wkt()}


@pytest.mark.parametrize(
    ("other", "name"),
    [
        ({"wkt": CRS("EPSG:26918+7968").to_wkt("WKT1_GDAL")}, "Vertical Datum 1929"),
        ({"keys": {3072: 26918, 4096: 5702}}, "Vertical Datum 1929"),
        ({"keys": {4096: 3855}}, "EGM2008"),
        ({"wkt": CRS(26918).to_3d().to_wkt()}, "Ellipsoid"),
    ],
)
def test_tiles_on_different_height_datums_are_refused(other, name, points, tmp_path):
    for tile, stated in zip("abc", ({}, NAVD88, other)):
        cloud(tmp_path / f"{tile}.las", points.xyz[:9], **stated)
    with pytest.raises(RoofsmithError, match=rf"Datum 1988 in .*b\.las, and .*{name}.*c\.las"):
        Survey.open([tmp_path], Log())
    assert len(Survey.open([tmp_path], Log(), CRS(26918)).tiles) == 3


@pytest.mark.parametrize(
    ("other", "scale"),
    [
        ({"wkt": CRS("EPSG:26918+6360").to_wkt("WKT1_ESRI")}, US_FOOT),
        ({"keys": {3072: 26918, 4096: 5103, 4099: 9002}}, 0.3048),
        ({"keys": {4099: 9002}}, 0.3048),
        ({"keys": {3072: 26918}}, 1),
    ],
)
def test_tiles_on_one_height_datum_or_none_are_joined(other, scale, points, tmp_path):
    cloud(tmp_path / "a.las", points.xyz[:9], **NAVD88)
    cloud(tmp_path / "b.las", points.xyz[:9] / [1, 1, scale], **other)
    first, second = (next(tile.chunks())[1] for tile in Survey.open([tmp_path], Log()).tiles)
    assert second == pytest.approx(first, abs=0.002)


@pytest.fixture(scope="module")
def house(gable):
    return build(gable.cloud, gable.town.footprints(), lod=("2.2",))


def moved(model, crs, move, units=None):
    building = model.buildings[0]
    part = building.parts[0]
    solids = {k: dataclasses.replace(s, vertices=move(s.vertices)) for k, s in part.solids.items()}
    corners = move(part.floor_rings()[0])
    part = dataclasses.replace(
        part, outline=shapely.Polygon(corners[:, :2]), floor=corners[0, 2], solids=solids
    )
    buildings = [dataclasses.replace(building, parts=[part], measures={})]
    return dataclasses.replace(model, buildings=buildings, crs=crs, units=units or Units.of(crs))


def in_units(model, crs, units):
    return moved(model, crs and CRS(crs), lambda xyz: xyz / units.scale, units)


UNITS = [
    ("EPSG:32631+6360", Units(1, US_FOOT)),
    ("EPSG:2263+5703", Units(US_FOOT, 1)),
    ("EPSG:32631", Units(1, 0.3048)),
    (NO_CODE, Units(1, 0.3048)),
    (None, Units(1, 0.3048)),
    (None, Units(US_FOOT, US_FOOT)),
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("crs", "units"), UNITS)
def test_units_survive_a_file(crs, units, form, house, tmp_path):
    warnings = saved(in_units(house, crs, units), path := tmp_path / f"a{form[0]}", *form[1:])
    again = read(path)
    assert again.units.scale == pytest.approx(units.scale, rel=1e-9)
    assert volume(again) == VOLUME
    is_named = form[0] == ".gml" and crs in ("EPSG:32631+6360", "EPSG:2263+5703")
    assert ["cannot name" in each for each in warnings] == ([] if is_named else [True])


@needs_data
@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_citygml_with_wkt_keeps_to_its_schema(version, house):
    schema = etree.XMLSchema(etree.parse(f"{DATA}/schemas/xsd/citygml-{version}-all.xsd"))
    schema.assertValid(
        etree.fromstring(written(in_units(house, "EPSG:3006", UNITS[0][1]), ".gml", version))
    )


def test_obj_has_one_unit(house):
    lines = written(in_units(house, *UNITS[0]), ".obj").decode().splitlines()
    vertices = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float)
    assert np.ptp(vertices, axis=0) == pytest.approx([12, 8, 9], abs=0.1)


@pytest.mark.parametrize("keys", [{3072: 32631, 4096: 6360}, {4099: 9003}])
def test_heights_in_feet_survive_a_layer_and_a_file(keys, run, gable, points, tmp_path):
    path = cloud(tmp_path / "a.las", points.xyz / [1, 1, US_FOOT], points.classes, keys=keys)
    files = {"OUTPUT": tmp_path / "a.gpkg", "CITYJSON": tmp_path / "a.json"}
    run("reconstruct", INPUT=path, FOOTPRINTS=gable.footprints, **files)
    assert "US survey foot" in QgsVectorLayer(str(files["OUTPUT"])).crs().toWkt()
    for model in ({"LAYER": files["OUTPUT"]}, {"INPUT": files["CITYJSON"]}):
        found = run("accuracy", CLOUD=path, OUTPUT=TEMPORARY, **model)["OUTPUT"]
        assert next(found.getFeatures())["rmse"] < 0.1


def test_our_volumes_tell_a_unit_of_height_that_the_layer_lost(house):
    (row,) = building_rows(in_units(house, *UNITS[0]))
    buildings = layer(row.geometry, crs=CRS(32631))
    values = {"building_id": "a", "format_version": 1, **house.buildings[0].measures}
    buildings.features[0].attributes.update(values)
    assert volume(model_of(document_of(buildings, None, Log()), Log())) == VOLUME


@pytest.mark.parametrize(("code", "site"), [(3857, (9, 51)), (4978, (9, 51)), (5513, (15, 38))])
def test_a_model_is_read_in_true_metres(code, site, house, tmp_path):
    model = moved(house, CRS(code), lambda xyz: carried(xyz, code, site))
    document = json.loads(written(model, ".json"))
    if code == 5513:  # outward in a left-handed grid
        for face in document["CityObjects"][model.buildings[0].id]["geometry"][0]["boundaries"][0]:
            face[0].reverse()
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert volume(read(tmp_path / "a.json")) == VOLUME


@pytest.mark.parametrize(
    ("crs", "site", "first"),
    [
        (CRS(3006).to_wkt("WKT1_ESRI"), (15, 59), 1),
        (CRS(3006).to_wkt("WKT1_GDAL"), (15, 59), 1),
        ("EPSG:2180", (19, 52), 1),
        ("EPSG:31468+5783", (12, 49), 1),
        ("EPSG:32661", (20, 85), 1),
        (CRS(2180).to_wkt().replace("500000", "400000"), (19, 52), 0),
    ],
    ids=range(6),
)
def test_citygml_has_the_axis_order_of_the_code_written(crs, site, first, house, tmp_path):
    model = moved(house, CRS(crs), lambda xyz: carried(xyz, crs, site))
    saved(model, path := tmp_path / "a.gml")
    corner = etree.parse(str(path)).findtext(".//{*}lowerCorner").split()
    assert float(corner[0]) == pytest.approx(model.extent[first], abs=0.001)
    assert read(path).extent == pytest.approx(model.extent, abs=0.001)


def test_an_inverted_solid_is_read_back_where_it_was(house, tmp_path):
    """In this part of Poland, either axis order gives a place in the country."""
    model = moved(house, CRS(2180), lambda xyz: (xyz - [X, Y, 0]) * [-1, 1, 1] + [4e5, 5e5, 0])
    saved(model, path := tmp_path / "a.gml")
    assert read(path).extent == pytest.approx(model.extent, abs=0.001)


def test_an_unknown_name_is_quoted_and_import_takes_a_crs(run, house, tmp_path):
    data = written(house, ".gml").replace(
        b"http://www.opengis.net/def/crs/EPSG/0/32631", b"my:grid"
    )
    (path := tmp_path / "a.gml").write_bytes(data)
    assert read(path, log := Log()).crs is None
    assert "'my:grid'" in log.warnings[0]
    found = run("import", INPUT=path, CRS="EPSG:3043", OUTPUT=TEMPORARY)["OUTPUT"]
    assert (found.crs().authid(), round(found.extent().xMinimum())) == ("EPSG:3043", X)


@pytest.mark.parametrize("code", [3857, 4087])
def test_the_tolerance_of_regularize_is_in_true_metres(code):
    ragged = shapely.Polygon([(0, 0), (6, 0.3), (12, 0), (12.2, 4), (12, 8), (0, 8)])
    ragged = shapely.transform(ragged, lambda xy: xy @ [[0.8, 0.6], [-0.6, 0.8]] + [X, 7e6])
    there, back = Reprojection(CRS(32631), CRS(code)), Reprojection(CRS(code), CRS(32631))
    (true,) = regularize([ragged], CRS(32631))
    (found,) = regularize([shapely.transform(ragged, there)], CRS(code))
    assert found.shift == pytest.approx(true.shift, abs=0.005)
    assert shapely.transform(found.geometry, back).hausdorff_distance(true.geometry) < 0.01


@pytest.mark.parametrize(
    ("stated", "was_right"),
    [
        ({"wkt": CRS(3006).to_wkt("WKT1_ESRI")}, True),
        ({"keys": {3072: 32631, 4096: 6360}}, True),
        ({"keys": {3072: 32631, 3076: 9003}}, False),
        ({"wkt": CRS(3857).to_wkt()}, False),
    ],
)
def test_a_released_folder_resumes_if_its_crs_was_read_right(stated, was_right, points, tmp_path):
    path = cloud(tmp_path / "a.las", points.xyz[:9], **stated)
    survey, running = Survey.open([path], Log()), RunSettings(resume=str(tmp_path / "job"))
    Job(running).begin(survey, ClassSettings())
    manifest = json.loads((tmp_path / "job" / MANIFEST).read_text())
    manifest["job"]["CRS"] = _digest([laspy.read(path).header.parse_crs().srs.encode()])
    (tmp_path / "job" / MANIFEST).write_text(json.dumps({**manifest, "version": 1}))
    if was_right:
        Job(running, log := Log()).begin(survey, ClassSettings())
        assert "Resuming" in log.infos[0]
    else:
        with pytest.raises(RoofsmithError, match="misread the CRS"):
            Job(running).begin(survey, ClassSettings())

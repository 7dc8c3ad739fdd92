"""A surface model wherever a cloud will do."""

import json

import laspy
import numpy as np
import pyproj
import pytest
import shapely
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange
from scenes import UTM, VOLUME, Scene
from surfaces import centres, gable_at, north_up, sampled, save

from command import run_command
from roofsmith import api
from roofsmith.core.cloud import raster
from roofsmith.core.cloud.sources import cloud_files
from roofsmith.core.cloud.survey import Survey
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.synthetic.town import write_geojson
from support import TEMPORARY, Log, X, Y, box, build, layer

FOOT = 0.3048
HOUSE = layer(box(0, 0, 12, 8), crs=UTM)
GAPS = np.random.default_rng(0).random((64, 72)) < 0.05


def with_gaps(value, scale=1.0, offset=0.0):
    return np.where(GAPS, value, (sampled() - offset) / scale)


def rotated(path):
    cos, sin = 0.5 * np.cos(0.5), 0.5 * np.sin(0.5)
    transform = (X - 22, cos, sin, Y + 10, sin, -cos)
    return save(path, sampled(transform, (80, 80)), transform)


def geographic(path):
    move = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)
    west, north = move.transform(X - 12, Y + 20)
    transform = (west, 5e-6, 0, north, 0, -4e-6)
    x, y = move.transform(*centres(transform, (72, 100)), direction="INVERSE")
    return save(path, gable_at(x - X, y - Y), transform, "EPSG:4326")


def in_feet(path):
    crs = "+proj=utm +zone=31 +datum=WGS84 +units=ft"
    return save(path, sampled() / FOOT, tuple(np.divide(north_up(), FOOT)), crs)


def south_up(path):
    return save(path, sampled()[::-1], (X - 12, 0.5, 0, Y - 12, 0, 0.5))


FORMS = {
    "stated no-data": lambda p: save(p, with_gaps(104.5), NoDataValue=104.5),
    "unstated no-data": lambda p: save(p, with_gaps(-9999)),
    "NaN": lambda p: save(p, with_gaps(np.nan)),
    "mask": lambda p: save(p, with_gaps(120), mask=~GAPS),
    "scale and offset": lambda p: save(
        p, with_gaps(-32768, 0.001, 90), kind="i2", Scale=0.001, Offset=90
    ),
    "centimetres": lambda p: save(p, sampled() * 100, kind="i4", UnitType="cm"),
    "heights in feet": lambda p: save(p, sampled() / FOOT, UnitType="ft"),
    "vertical CRS in feet": lambda p: save(p, sampled() / FOOT, crs="EPSG:32631+8228"),
    "all in feet": in_feet,
    "pixel is point": lambda p: save(p, sampled(), is_point=True),
    "rotated": rotated,
    "south up": south_up,
    "geographic": geographic,
    "ASCII grid": lambda p: save(p.with_suffix(".asc"), with_gaps(-1), NoDataValue=-1),
    "3 cm": lambda p: save(p, sampled(north_up(0.03), (1000, 1100)), north_up(0.03)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_dsm_gives_the_same_house(form, tmp_path):
    model = build(FORMS[form](tmp_path / "a.tif"), HOUSE, log := Log())
    (house,) = model.buildings
    assert house.measures["volume"] == pytest.approx(VOLUME, rel=0.003)
    assert house.measures["ridge_z"] * model.units.height == pytest.approx(109, abs=0.02)
    assert (house.status, house.measures["roof_type"]) == ("ok", "gable")
    assert not log.warnings or form == "geographic"


def test_the_command_line_reads_the_same_forms_in_workers(tmp_path):
    """The tiles lie side by side, and each has the house."""
    forms = ("mask", "scale and offset", "centimetres", "heights in feet", "pixel is point")
    for at, form in enumerate((*forms, "vertical CRS in feet")):
        tile = gdal.Open(str(FORMS[form](tmp_path / f"{at}.tif")), gdal.GA_Update)
        tile.SetGeoTransform(north_up(west=-12 + 36 * at))
        del tile
    houses = layer(*(box(36 * at, 0, 36 * at + 12, 8) for at in range(6)), crs=UTM)
    plans, out = write_geojson(tmp_path / "a.geojson", houses), tmp_path / "a.city.json"
    done = run_command("reconstruct", tmp_path, "--footprints", plans, "-o", out, "--jobs", 2)
    assert done.returncode == 0, done.stderr
    found = [each["attributes"] for each in json.loads(out.read_text())["CityObjects"].values()]
    assert [each["volume"] for each in found] == pytest.approx([VOLUME] * 6, rel=0.003)


def quarters(folder):
    """They meet on the roof."""
    return [
        save(folder / f"{x}{y}.tif", sampled(own := north_up(0.5, x, y), (32, 36)), own)
        for x in (-12, 6)
        for y in (20, 4)
    ]


@pytest.mark.parametrize("given", ["folder", "VRT", "layer"])
def test_processing_takes_folders_mosaics_and_layers_also_in_workers(given, run, tmp_path):
    gdal.BuildVRT(str(mosaic := tmp_path / "all.vrt"), list(map(str, quarters(tmp_path))))
    source = {"folder": tmp_path, "VRT": mosaic, "layer": QgsRasterLayer(str(mosaic))}[given]
    plans = write_geojson(tmp_path / "a.geojson", HOUSE)
    jobs = 2 if given == "layer" else 1
    made = run("reconstruct", INPUT=source, FOOTPRINTS=plans, JOBS=jobs, OUTPUT=TEMPORARY)
    assert [each["volume"] for each in made["OUTPUT"].getFeatures()] == pytest.approx([VOLUME])


def test_the_crs_and_no_data_that_were_set_on_a_layer_hold(tmp_path):
    loaded = QgsRasterLayer(str(save(tmp_path / "a.tif", with_gaps(104.5), crs="EPSG:32632")))
    loaded.setCrs(QgsCoordinateReferenceSystem("EPSG:32631"))
    loaded.dataProvider().setUserNoDataValue(1, [QgsRasterRange(104.5, 104.5)])
    (house,) = api.reconstruct(loaded, box(0, 0, 12, 8), footprints_crs=32631)
    assert (house["volume"], house["rmse"]) == pytest.approx((VOLUME, 0), abs=0.01)


def test_extract_traces_a_dsm_and_writes_a_point_for_each_cell_with_data(run, tmp_path):
    dsm, cloud = save(tmp_path / "a.tif", with_gaps(-9999)), tmp_path / "a.laz"
    (found,) = run("extract", INPUT=dsm, CLASSIFIED=cloud, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    outline = shapely.from_wkt(found.geometry().asWkt())
    assert outline.symmetric_difference(box(0, 0, 12, 8)).area < 4
    points = laspy.read(cloud)
    assert len(points) == (~GAPS).sum()
    assert (points.classification == np.where(np.array(points.z) > 101, 6, 2)).all()


def test_only_the_windows_under_the_footprints_are_read(tmp_path, monkeypatch):
    """The mosaic has ten thousand million cells."""
    extent = (X - 25_000, Y - 25_000, X + 25_000, Y + 25_000)
    tile = str(save(tmp_path / "a.tif", sampled()))
    gdal.BuildVRT(str(tmp_path / "a.vrt"), [tile], outputBounds=extent, VRTNodata=-1)
    windows, read = [], raster.RasterFile.heights_in
    monkeypatch.setattr(
        raster.RasterFile, "heights_in", lambda *each: windows.append(each[1]) or read(*each)
    )
    (house,) = api.reconstruct(tmp_path / "a.vrt", box(0, 0, 12, 8), footprints_crs=UTM, jobs=1)
    assert house["volume"] == pytest.approx(VOLUME)
    assert 0 < sum(width * height for *_, width, height in windows) < 10_000_000


def test_any_run_of_cells_is_read_across_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "SIDE", 25)
    (tile,) = Survey.open([save(tmp_path / "a.tif", sampled())], Log()).tiles
    xyz = np.vstack([xyz for at in range(0, 64 * 72, 1000) for _, xyz in tile.chunks(at, 1000)])
    assert len(np.unique(xyz[:, :2], axis=0)) == len(xyz) == 64 * 72
    assert xyz[:, 2] == pytest.approx(gable_at(xyz[:, 0] - X, xyz[:, 1] - Y))


def photo(path):
    return save(path, np.full((3, 64, 72), 90), kind="u1")


def test_rasters_beside_clouds_are_left_alone(tmp_path):
    cloud = Scene(1).write(tmp_path / "tile.laz")
    photo(tmp_path / "ortho.tif"), save(tmp_path / "dsm.tif", sampled())
    (tmp_path / "damaged.tif").write_bytes(b"II*\0")
    assert (cloud_files([tmp_path], log := Log()), log.warnings) == ([cloud], [])


def test_a_drone_survey_s_folder_gives_its_dsm_and_dtm(tmp_path):
    dsm = save(tmp_path / "site_dsm.tif", sampled())
    dtm = save(tmp_path / "site_dtm.tif", np.full((64, 72), 100))
    photo(tmp_path / "ortho.tif")
    (tmp_path / "control.csv").write_text("1.5,2.5,3.5\n4.5,5.5,6.5\n")
    survey = Survey.open([tmp_path], log := Log())
    assert [tile.file.path for tile in (*survey.tiles, *survey.terrain)] == [dsm, dtm]
    assert len(survey.tiles) == 1
    assert "ortho.tif" in log.warnings[0]


def cut_short(path):
    path.write_bytes(save(path, sampled()).read_bytes()[:5000])
    return path


REFUSED = {
    "orthophoto": photo,
    "hillshade": lambda p: save(p, sampled(), kind="u1"),
    "where its cells lie": lambda p: save(p, sampled(), ()),
    "seems to be in degrees": lambda p: save(p, sampled(), (3, 5e-6, 0, 51, 0, -4e-6), crs=None),
    "damaged": cut_short,
    "only no-data": lambda p: save(p, np.full((9, 9), -9999)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_raster_without_heights_is_refused_with_the_cause(cause, tmp_path):
    with pytest.raises(RoofsmithError, match=cause) as raised:
        build(REFUSED[cause](tmp_path / "a.tif"), None)
    assert "a.tif" in str(raised.value)


def highest(surface, cell, count, shape, seed=0):
    """The highest of some random points in each cell."""
    rng, (x, y) = np.random.default_rng(seed), centres(north_up(cell), shape)
    dx, dy = rng.uniform(-cell / 2, cell / 2, (2, count, *shape))
    return (surface(x - X + dx, y - Y + dy) + rng.normal(0, 0.02, dx.shape)).max(axis=0)


def turned_hall(x, y):
    """The gable at twice its size in plan, turned: 384 m², with a pitch of 0.375."""
    cos, sin = np.cos(0.4), np.sin(0.4)
    return gable_at((x * cos + (y + 8) * sin) / 2, ((y + 8) * cos - x * sin) / 2)


@pytest.mark.parametrize(("cell", "count"), [(1.0, 4), (1.0, 12), (0.5, 3)])
def test_cells_that_hold_their_highest_point_make_no_house_too_large(cell, count, tmp_path):
    heights = highest(turned_hall, cell, count, (round(36 / cell), round(44 / cell)))
    leeway = 0.15 * cell * 80  # along its 80 m of eaves
    assert (heights > 103).sum() * cell**2 > 384 + 1.5 * leeway
    (house,) = build(save(tmp_path / "a.tif", heights, north_up(cell)), None).buildings
    assert house.measures["footprint_area"] == pytest.approx(384, abs=leeway)
    assert house.measures["ridge_z"] == pytest.approx(109, abs=0.07)


def test_a_dsm_without_footprints_gives_the_whole_house(tmp_path):
    (house,) = build(save(tmp_path / "a.tif", sampled()), None).buildings
    assert house.measures["volume"] == pytest.approx(VOLUME, rel=0.003)


def test_a_crown_over_a_shed_is_no_part_of_its_roof(tmp_path):
    def garden(x, y):
        crown = 106 - np.random.default_rng(1).exponential(1.2, x.shape).clip(0, 3)
        shed = np.where((x > 15) & (x < 21) & (y > 0) & (y < 4), 102.5, gable_at(x, y))
        return np.where(np.hypot(x - 22, y - 4) < 3.5, crown, shed)

    dsm = save(tmp_path / "a.tif", highest(garden, 0.5, 2, (64, 80)))
    (shed,) = build(dsm, layer(box(15, 0, 21, 4), crs=UTM)).buildings
    assert shed.measures["volume"] == pytest.approx(60, rel=0.03)


def test_a_crown_and_a_hedge_in_a_coarse_dsm_are_no_houses(tmp_path):
    def garden(x, y):
        leaves = np.random.default_rng(1).exponential(0.9, x.shape)
        crown = 104 + np.sqrt(np.maximum(25 - (x - 19) ** 2 - (y - 4) ** 2, 0)) - leaves
        crown = np.where(np.hypot(x - 19, y - 4) < 5, crown, 100)
        hedge = np.where((np.abs(x - 3) < 0.5) & (y < 0), 102.4 - leaves / 5, 100)
        return np.max([gable_at(x, y), crown, hedge], axis=0)

    dsm = save(tmp_path / "a.tif", highest(garden, 1, 3, (32, 40)), north_up(1))
    (found,) = api.extract(dsm)
    assert found.geometry.symmetric_difference(box(0, 0, 12, 8)).area < 20


def crag(x, y):
    """A rock with sheer sides and a level top, beside the house."""
    return np.where((x > 15) & (x < 22) & (y > -6) & (y < 6), 105.0, 100.0)


def with_terrain(folder, terrain):
    save(folder / "dsm.tif", np.maximum(sampled(), sampled(surface=crag)))
    save(folder / "dtm.tif", terrain)
    model = build(folder, None, log := Log())
    return [each.measures["volume"] for each in model.buildings], log


def test_a_terrain_model_tells_a_rock_from_a_house(tmp_path):
    volumes, log = with_terrain(tmp_path, sampled(surface=crag))
    assert (volumes, log.warnings) == (pytest.approx([VOLUME], rel=0.04), [])
    assert len(build(tmp_path / "dsm.tif", None).buildings) == 2


def test_the_terrain_model_of_reconstruct_tells_the_ground_whatever_its_name(run, tmp_path):
    dsm = save(tmp_path / "a.tif", np.maximum(sampled(), sampled(surface=crag)))
    dtm = save(tmp_path / "b.tif", sampled(surface=crag))
    made = run("reconstruct", INPUT=dsm, DTM=dtm, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["volume"] for each in made.getFeatures()] == pytest.approx([VOLUME], rel=0.01)


def test_the_ground_is_found_where_the_terrain_model_has_none(tmp_path):
    terrain = sampled(surface=lambda x, y: np.where(x > 13, crag(x, y), np.nan))
    assert with_terrain(tmp_path, terrain)[0] == pytest.approx([VOLUME], rel=0.04)


@pytest.mark.parametrize("off", [-6, 6])
def test_a_terrain_model_on_another_datum_is_not_used(off, tmp_path):
    volumes, log = with_terrain(tmp_path, np.full((64, 72), 100 + off))
    assert volumes[0] == pytest.approx(VOLUME, rel=0.04)
    assert "does not meet" in log.warnings[0]

"""LoD1 blocks from a height or storeys field, where there are no points or no cloud."""

import json

import pyproj
import pytest
import shapely
from qgis.core import QgsProcessingException

from command import run_command
from roofsmith import api
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.jobs.stated_heights import HeightFields
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.quality.validity import solid_errors
from support import TEMPORARY, Log, Z, box, build, memory_layer

FIELDS = "field=h:string&field=floors:integer&field=z:double"
BOTH = {"HEIGHT_FIELD": "h", "STOREYS_FIELD": "floors", "OUTPUT": TEMPORARY}


def columns(layer, *names):
    return [tuple(each[name] or None for name in names) for each in layer.getFeatures()]


def test_points_count_where_there_are_some_and_the_fields_elsewhere(run, gable):
    given = memory_layer(
        f"Polygon?crs={gable.town.crs}&{FIELDS}",
        (box(0, 0, 12, 8).wkt, "30", 10, None),
        (box(14, 0, 20, 8).wkt, None, 2, None),  # open ground
        (box(25, 0, 30, 8).wkt, "7,5 m", 9, None),  # beside the cloud
        (box(500, 0, 510, 8).wkt, "4", None, None),  # far from it
        (box(-8, 0, -2, 8).wkt, None, None, None),
    )
    found = run("reconstruct", INPUT=gable.cloud, FOOTPRINTS=given, **BOTH)["OUTPUT"]
    assert columns(found, "status", "lod", "roof_method", "ground_source", "doubts") == [
        ("ok", "2.2", "planes", "ground_points", None),
        ("doubtful", "1.2", "storeys_field", "ground_points", "poor_fit"),
        ("fallback", "1.2", "height_field", "nearest_ground", None),
        ("doubtful", "1.2", "height_field", "zero", "floor_guessed"),
        ("no_points", "0", None, "ground_points", None),
    ]
    house, *blocks, _ = found.getFeatures()
    assert house["ridge_z"] == pytest.approx(Z + 9, abs=0.1)
    assert [each["volume"] for each in blocks] == [48 * 6, 40 * 7.5, 80 * 4]
    assert [each["lod1_z"] for each in blocks] == pytest.approx([Z + 6, Z + 7.5, 4], abs=0.1)
    assert "block of 7.5 m by its height field" in blocks[1]["reason"]
    assert "open ground" in blocks[0]["reason"]


def test_no_cloud_is_needed(run):
    given = memory_layer(
        f"Polygon?crs=EPSG:32631&{FIELDS}",
        (box(0, 0, 12, 8).difference(box(2, 2, 4, 4)).wkt, "10", None, 50.0),
        (box(20, 0, 30, 8).wkt, "-9999", 2, 51.0),
    )
    found = run("reconstruct", FOOTPRINTS=given, GROUND_FIELD="z", STOREY_HEIGHT=2.5, **BOTH)
    assert columns(found["OUTPUT"], "status", "ground_z", "lod1_z", "volume", "rmse") == [
        ("fallback", 50, 60, 920, None),
        ("fallback", 51, 56, 400, None),
    ]


def blocks(geometry, crs, log=None, **values):
    plans = Footprints([Footprint(geometry, values)], pyproj.CRS(crs), list(values))
    return build([], plans, log, {"heights": HeightFields("h")}, lod=("1.2", "2.2", "3"))


def test_footprints_in_degrees_give_a_valid_block_in_metres_and_a_warning_about_the_floor():
    to_degrees = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform
    plan = shapely.Polygon([to_degrees(*xy) for xy in box(0, 0, 12, 8).exterior.coords])
    model = blocks(plan, 4326, log := Log(), h=5)
    (house,) = model.buildings
    assert (model.crs.to_epsg(), house.measures["volume"]) == (32631, pytest.approx(480, abs=0.1))
    assert (house.measures["ground_source"], solid_errors(house.parts[0].best)) == ("zero", [])
    assert "All floors are at 0" in log.warnings[0]


@pytest.mark.parametrize(("value", "top"), [(20, 20), ("6.096 m", 20), ("20 ft", 20)])
def test_a_number_is_in_the_unit_of_the_crs(value, top):
    plan = shapely.box(2_000_000, 600_000, 2_000_040, 600_030)
    (house,) = blocks(plan, 2264, h=value).buildings
    assert house.parts[0].best.vertices[:, 2].max() == pytest.approx(top, abs=0.001)


@pytest.mark.parametrize("value", [None, "", "tall", 0, -3, 1740, float("nan")])
def test_without_a_cloud_some_height_must_be_usable(value):
    with pytest.raises(RoofsmithError, match="no footprint has a height"):
        blocks(box(0, 0, 12, 8), 32631, h=value)


def test_what_is_missing_is_named(run, gable):
    with pytest.raises(QgsProcessingException, match="There is no point cloud"):
        run("reconstruct", FOOTPRINTS=gable.footprints)
    with pytest.raises(QgsProcessingException, match="no field 'h'"):
        run("reconstruct", FOOTPRINTS=gable.footprints, HEIGHT_FIELD="h")


@pytest.mark.filterwarnings("ignore:All floors|Not built")
def test_the_command_and_python_agree_and_a_resume_folder_knows_the_heights(gable, tmp_path):
    content = json.loads(gable.footprints.read_bytes())
    content["features"][0]["properties"].update(levels=2, other=3)
    (plans := tmp_path / "plans.geojson").write_text(json.dumps(content))
    flags = ["reconstruct", "--footprints", plans, "--resume", tmp_path / "job"]
    done = run_command(*flags, "--storeys-field", "levels", "-o", tmp_path / "a.json")
    assert done.returncode == 0
    api.write(model := api.reconstruct(None, plans, storeys_field="levels"), tmp_path / "b.json")
    assert model[0]["volume"] == 96 * 6
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    with pytest.raises(RoofsmithError, match="other footprints"):
        api.reconstruct(None, plans, storeys_field="other", resume=str(tmp_path / "job"))

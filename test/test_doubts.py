"""A building that the evidence does not bear out says so."""

import itertools

import numpy as np
import pytest
import shapely
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from scenes import HOUSE, UTM, Scene, doubts

from roofsmith.core.model import Status
from roofsmith.core.model.doubts import Doubt
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.modelling.shards import raggedness
from roofsmith.core.synthetic.town import make_town, write_geojson
from support import ROOT, Log, build, scanned


@pytest.mark.parametrize("has_footprints", [True, False])
def test_a_sound_town_raises_no_doubt(has_footprints, tmp_path):
    town = make_town(5, 12)
    model = build(scanned(town, tmp_path), town.footprints() if has_footprints else None)
    assert [doubts(building) for building in model.buildings] == [[]] * len(model.buildings)
    assert {building.status for building in model.buildings} == {Status.OK}


def test_a_heap_is_no_sound_roof(tmp_path):
    scene = Scene(20).gable()
    bumps = 0.7 * np.sin(2.6 * scene.x + scene.y) * np.sin(2.2 * scene.y - scene.x)
    (heap,) = scene.block(HOUSE, 110 + bumps).built(tmp_path, HOUSE)
    assert heap.status == Status.DOUBTFUL
    assert {"poor_fit", "fragmented"} & {*doubts(heap)}


def test_steps_that_follow_no_wall_are_shards(tmp_path):
    scene = Scene(20)
    places, levels = scene.rng.uniform((0, 0), (12, 8), (9, 2)), scene.rng.permutation(9)
    nearest = np.hypot(scene.x - places[:, :1], scene.y - places[:, 1:]).argmin(axis=0)
    (built,) = scene.block(HOUSE, 104.0 + levels[nearest]).built(tmp_path, HOUSE)
    assert doubts(built) == ["fragmented"]


def test_the_fit_is_judged_by_the_clouds_noise(tmp_path):
    scene = Scene(40).gable()
    cloud = scene.write(tmp_path / "a.las", noise=0.15)
    (house,) = build(cloud, scene.footprints()).buildings
    assert (house.status, house.measures["roof_type"]) == (Status.OK, "gable")


def test_a_block_is_not_held_to_the_fit_of_a_roof(tmp_path):
    scene = Scene().gable()
    (block,) = build(scene.write(tmp_path / "a.las"), scene.footprints(), lod=("1.2",)).buildings
    assert (block.status, block.measures["rmse"] > 0.5) == (Status.OK, True)


def test_a_traced_piece_of_a_larger_roof_is_ragged(tmp_path):
    scene = Scene().block((-2, -2, 14, 10), 105, 5)
    scene.classes[scene.within(HOUSE)] = 6
    assert [doubts(each) for each in scene.built(tmp_path)] == [["ragged"]]


def test_a_traced_outline_of_thin_limbs_is_ragged(tmp_path):
    scene = Scene(20).block((0, 0, 14, 1.5), 104).block((0, 0, 1.5, 9), 104)
    assert [doubts(each) for each in scene.built(tmp_path)] == [["ragged"]]
    assert raggedness(shapely.box(0, 0, 14, 5) | shapely.box(0, 0, 5, 9)) == 0


@pytest.mark.parametrize(("box", "top"), [(HOUSE, 101), ((0, 0, 3, 3), 140), (HOUSE, 900)])
def test_an_unlikely_height(box, top, tmp_path):
    assert doubts(Scene().block(box, top).built(tmp_path, box)[0]) == ["odd_height"]


@pytest.mark.parametrize(
    ("floor", "codes"), [(99, []), (95, ["floor_conflict"]), (103, ["floor_conflict"])]
)
def test_a_floor_that_the_ground_contradicts(floor, codes, tmp_path):
    scene = Scene(2).gable()
    shape, cloud = scene.footprints().features[0].geometry, scene.write(tmp_path / "a.las")
    layer = Footprints([Footprint(shape, {"g": floor})], UTM, ["g"])
    for given in ({"ground_field": "g"}, {"dtm": (lambda xy: np.full(len(xy), 1.0 * floor), UTM)}):
        (house,) = build(cloud, layer, inputs=given).buildings
        assert (doubts(house), house.measures["ground_z"]) == (codes, floor)


@pytest.mark.parametrize("boxes", [[HOUSE], []], ids=["footprint", "cloud alone"])
def test_a_building_cut_by_the_edge_of_the_cloud(boxes, tmp_path):
    (cut,) = Scene(box=(-12, -12, 10, 20)).gable().built(tmp_path, *boxes)
    assert "data_edge" in doubts(cut)


@pytest.mark.parametrize("box", [(0, 1.2, 12, 9.2), (1.5, 0, 13.5, 8)])
def test_a_footprint_that_is_over_a_metre_off(box, tmp_path):
    assert doubts(Scene().gable().built(tmp_path, box)[0]) == ["shifted"]


def test_a_floor_is_held_against_the_ground_further_off_if_there_is_none_beside_it(tmp_path):
    scene = Scene(2).gable()
    scene.keep((scene.classes == 6) | ~scene.within((-6, -6, 18, 14)))
    given = {"dtm": (lambda xy: np.full(len(xy), 80.0), UTM)}
    (house,) = build(scene.write(tmp_path / "a.las"), scene.footprints(), inputs=given).buildings
    assert doubts(house) == ["floor_conflict"]


def test_a_canal_without_points_is_not_the_edge_of_the_cloud(tmp_path):
    scene = Scene(box=(-12, -30, 30, 20)).gable()
    (house,) = scene.keep((scene.y > 0) | (scene.y < -12)).built(tmp_path)
    assert house.status == Status.OK


def test_footprints_that_repeat_or_overlap_name_each_other(tmp_path):
    scene = Scene().gable().gable((12, 0, 24, 8))
    boxes = HOUSE, HOUSE, (0, 0, 6, 8), (11.97, 0, 24, 8)
    first, twin, inner, neighbour = scene.built(tmp_path, *boxes)
    assert first.reason == "Its footprint repeats b2, and overlaps b3."
    assert twin.reason == "Its footprint repeats b1, and overlaps b3."
    assert (inner.reason, doubts(inner)) == ("Its footprint overlaps b1, b2.", ["overlap"])
    assert (neighbour.status, neighbour.reason) == (Status.OK, "")


def test_the_summary_counts_each_doubt(tmp_path):
    scene = Scene().gable().gable((16, 0, 22, 8))
    footprints = scene.footprints(HOUSE, HOUSE, (16, 0, 28, 8))
    build(scene.write(tmp_path / "a.las"), footprints, log := Log())
    assert log.warnings == ["3 doubtful. Doubts: 2 overlap, 1 cut_away. See the field reason."]


def test_the_layer_can_be_filtered_by_doubt_and_the_map_shows_it(run, tmp_path):
    scene = Scene().gable().gable((16, 0, 22, 8))
    footprints = write_geojson(tmp_path / "f.geojson", scene.footprints(HOUSE, (16, 0, 28, 8)))
    output = tmp_path / "b.gpkg"
    run("reconstruct", INPUT=scene.write(tmp_path / "a.las"), FOOTPRINTS=footprints, OUTPUT=output)
    layer = QgsVectorLayer(str(output))
    assert [each["status"] for each in layer.getFeatures("doubts LIKE '%cut_away%'")] == [
        "doubtful"
    ]
    assert "doubtful" in [category.value() for category in layer.renderer().categories()]


def test_the_roofs_of_a_doubtful_building_are_blue_among_the_surfaces(run, tmp_path):
    scene = Scene().block(HOUSE, 104).block((16, 0, 22, 8), 104)
    footprints = write_geojson(tmp_path / "f.geojson", scene.footprints(HOUSE, (16, 0, 28, 8)))
    cloud, output = scene.write(tmp_path / "a.las"), tmp_path / "s.gpkg"
    run("reconstruct", INPUT=cloud, FOOTPRINTS=footprints, SURFACES=output)
    layer, settings = QgsVectorLayer(str(output)), QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(QSize(300, 300))
    settings.setExtent(layer.extent())
    (job := QgsMapRendererSequentialJob(settings)).start()
    job.waitForFinished()
    middles = scene.placed(np.array([[6, 4], [19, 4]])).tolist()
    pixels = [settings.mapToPixel().transform(*xy).toQPointF().toPoint() for xy in middles]
    colours = [job.renderedImage().pixelColor(pixel) for pixel in pixels]
    assert [colour.blue() > colour.red() for colour in colours] == [False, True]


def test_no_code_is_part_of_another_and_the_manual_has_them_all():
    codes, page = [doubt.value for doubt in Doubt], (ROOT / "docs/doubts.md").read_text("utf-8")
    assert [pair for pair in itertools.permutations(codes, 2) if pair[0] in pair[1]] == []
    assert [code for code in codes if f"| `{code}` |" not in page] == []

"""Blocks are split into their houses, by their roofs or by parcels, and single houses are not."""

import json

import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingException

from roofsmith import api
from roofsmith.cli import main
from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.errors import RoofsmithError
from roofsmith.core.outline.layer import regularize
from roofsmith.core.outline.parcels import by_parcels
from roofsmith.core.outline.split import split_block
from roofsmith.core.synthetic.designs import DESIGNS
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.scanner import Scanner
from roofsmith.core.synthetic.town import make_town, write_geojson
from support import TEMPORARY, Log, X, box, layer, memory_layer, scanned, town_of

EVEN_ROW = Body.roofed((0, 0, 18, 10), 6, 40, "SN")


def houses_of(*bodies, turn=25, density=8, noise=0.03):
    """The houses of a block that is turned by some degrees, turned back, from west to east."""
    block, rng = House("test", list(bodies), np.zeros(3)), np.random.default_rng(0)
    xy = Scanner(density).pulses(block.footprint.bounds, rng)
    z = block.top(xy) + rng.normal(0, noise, len(xy))
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    spin = np.array([[cos, sin], [-sin, cos]])
    outline = shapely.transform(block.footprint, lambda xy: xy @ spin)
    found = split_block(outline, np.column_stack([xy @ spin, z])[z > 0], [], Log())
    shapes = shapely.transform([house.outline for house in found], lambda xy: xy @ spin.T)
    order = np.argsort(shapely.bounds(shapes)[:, 0])
    return shapes[order], [found[at].split_by for at in order]


def walls(shapes):
    return shapely.bounds(shapes)[1:, 0].tolist()


@pytest.mark.parametrize("density", [2, 8])
def test_a_terrace_splits_at_gutters_and_steps_but_keeps_its_annex(density):
    gables = [Body.roofed((6 * at, 0, 6 * at + 6, 11), 6, 40, "WE") for at in range(3)]
    others = Body.roofed((18, 0, 26, 11), 11), Body.roofed((0, 11, 5, 17), 3)
    shapes, split_by = houses_of(*gables, *others, density=density)
    assert walls(shapes) == pytest.approx([6, 12, 18], abs=0.5)
    assert shapes[0].area == pytest.approx(96, rel=0.06)
    assert split_by == ["roof"] * 4


def test_tall_town_houses_may_be_wide():
    fronts = [(0, 14, 15), (14, 32, 17), (32, 45, 14), (45, 60, 16)]
    shapes, _ = houses_of(*(Body.roofed((w, 0, e, 12), eave, 35, "SN") for w, e, eave in fronts))
    assert walls(shapes) == pytest.approx([14, 32, 45], abs=0.4)


def test_the_rhythm_of_dormers_and_annexes_gives_the_walls_under_one_roof():
    row = Body.roofed((0, 0, 30, 9), 5.5, 40, "SN")
    dormers = [Body.roofed((west, 5, west + 5, 9), 8.5) for west in (5, 20)]
    annexes = [Body.roofed((west, 9, west + 5, 12), top) for west, top in ((10, 3), (15, 4))]
    shapes, split_by = houses_of(row, *dormers, *annexes)
    assert walls(shapes) == pytest.approx([5, 10, 15, 20, 25], abs=0.5)
    assert split_by == ["rhythm"] * 6
    assert len(houses_of(row)[0]) == 1


def test_a_row_with_a_step_in_its_ridge_has_a_rhythm_too():
    rows = [Body.roofed((west, 0, west + 15, 9), 5.5 + west / 15, 40, "SN") for west in (0, 15)]
    dormers = [Body.roofed((west, 6, west + 5, 9), top) for west, top in ((5, 8.3), (20, 9.3))]
    assert walls(houses_of(*rows, *dormers)[0]) == pytest.approx([5, 10, 15, 20, 25], abs=0.5)


def test_two_houses_are_parted_at_the_carport_between_them():
    hips = [Body.roofed((west, 0, west + 12, 14), 3, 25, "SNWE") for west in (0, 14)]
    shapes, _ = houses_of(*hips, Body.roofed((12, 2, 14, 8), 2.2), density=1)
    assert walls(shapes) == pytest.approx([13], abs=1)


def test_no_single_house_is_split():
    for house in make_town(3, len(DESIGNS), list(DESIGNS), trees=0).houses:
        assert len(houses_of(*house.bodies)[0]) == 1, house.kind


@pytest.mark.parametrize(("density", "noise"), [(8, 0.6), (0.3, 0.3)])
def test_noise_and_sparse_points_make_no_party_walls(density, noise):
    hall = Body.roofed((0, 0, 40, 11), 6, 30, "SN")
    assert len(houses_of(hall, density=density, noise=noise)[0]) == 1


def test_an_eave_over_a_border_stays_on_its_house():
    block = shapely.box(0, -0.4, 12.3, 10)  # over the street, and over a garden in the east
    parcels = [shapely.box(west, 0, west + 6, 30) for west in (6, 12, 0)]
    found = {at: piece.normalize() for piece, at in by_parcels(block, parcels)}
    assert set(found) == {0, 2}
    assert found[2].equals(shapely.box(0, -0.4, 6, 10))
    assert found[0].equals(shapely.box(6, -0.4, 12.3, 10))


@pytest.mark.parametrize("gap", [-0.1, 0.1])
def test_parcels_may_overlap_or_leave_gaps_or_leave_a_house_out(gap):
    parcels = [shapely.box(-5, -5, 6, 30), shapely.box(6 + gap, -5, 12, 30)]
    found = {at: piece.area for piece, at in by_parcels(shapely.box(0, 0, 18, 10), parcels)}
    assert found == pytest.approx({0: 60, 1: 60, None: 60}, abs=1.1)


@pytest.mark.parametrize("seed", range(20))
def test_the_houses_on_any_parcels_tile_their_block(seed):
    rng = np.random.default_rng(seed)
    block = shapely.box(0, 0, 40, 30).difference(shapely.Point(rng.uniform(5, 30, 2)).buffer(8, 2))
    seeds = shapely.multipoints(rng.uniform(-5, 45, (12, 2)))
    parcels = list(shapely.voronoi_polygons(seeds, extend_to=block).geoms)
    block = max(shapely.get_parts(block), key=lambda part: part.area)
    found = split_block(block, None, parcels, Log())
    shapes = [house.outline for house in found]
    assert shapely.is_valid(shapes).all()
    assert sum(shapely.area(shapes)) == pytest.approx(block.area, abs=0.02)
    assert shapely.union_all(shapes).symmetric_difference(block).area < 0.02
    for house in found:
        assert house.outline.difference(parcels[house.parcel]).area < 20


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    """Three houses of 6 by 10 m under one roof, and their parcels."""
    town = town_of(EVEN_ROW)
    plots = [box(6 * at, 0.3, 6 * at + 6, 19) for at in range(3)]
    return scanned(town, tmp_path_factory.mktemp("row")), plots, town.crs


def test_buildings_are_split_by_parcels_in_another_crs(row, run):
    cloud, plots, crs = row
    degrees = shapely.transform(plots, Reprojection(crs, CRS.from_epsg(4326)))
    rows = [(shape.wkt, name) for shape, name in zip(degrees, ("007", "A/2", None))]
    parcels = memory_layer("Polygon?crs=EPSG:4326&field=lot:string", *rows)
    made = run("reconstruct", INPUT=cloud, PARCELS=parcels, PARCEL_FIELD="lot", OUTPUT=TEMPORARY)
    houses = list(made["OUTPUT"].getFeatures())
    assert [house["parcel_id"] or None for house in houses] == ["007", "A/2", None]
    assert {(h["status"], h["split_by"], h["roof_type"]) for h in houses} == {
        ("ok", "parcel", "gable")
    }
    boxes = [house.geometry().boundingBox() for house in houses]
    assert [each.xMaximum() - X for each in boxes[:2]] == pytest.approx([6, 12], abs=0.05)
    for west, east in zip(boxes, boxes[1:]):
        assert west.xMaximum() == pytest.approx(east.xMinimum(), abs=0.05)
    outlines = run("extract", INPUT=cloud, PARCELS=parcels, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["parcel_id"] for each in outlines.getFeatures()] == ["1", "2", "3"]


def test_the_houses_of_a_terrace_share_their_walls_and_are_not_doubted(tmp_path):
    town = town_of(*(Body.roofed((6 * at, 0, 6 * at + 6, 11), 6, 40, "WE") for at in range(3)))
    cloud = scanned(town, tmp_path)
    assert len(api.extract(cloud)) == 1
    model = api.reconstruct(cloud, split_blocks=True, lod=2.2)
    assert [(each["status"], each["roof_faces"]) for each in model] == [("ok", 2)] * 3
    traced = [each.geometry for each in api.extract(cloud, split_blocks=True)]
    regular = [each.geometry for each in regularize(traced, town.crs)]
    assert shapely.get_num_coordinates(regular).tolist() == [5, 5, 5]
    for shapes in (traced, regular):
        assert shapes[0].intersection(shapes[1]).length == pytest.approx(11, abs=0.5)
        assert shapes[0].intersection(shapes[1]).area == 0


@pytest.mark.parametrize("command", ["extract", "reconstruct"])
def test_the_commands_take_parcels_and_a_resumed_job_knows_them(command, row, tmp_path):
    cloud, plots, crs = row
    parcels, out = tmp_path / "parcels.geojson", tmp_path / "out.geojson"
    arguments = [command, cloud, "--parcels", parcels, "-o", out, "--resume", tmp_path / "job"]
    write_geojson(parcels, layer(*plots, crs=crs))
    assert main(list(map(str, arguments))) == 0
    features = json.loads(out.read_text())["features"]
    assert len({each["properties"]["parcel_id"] for each in features}) == 3
    write_geojson(parcels, layer(*plots[:2], crs=crs))
    assert main(list(map(str, arguments))) == 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"parcels": shapely.box(0, 0, 50, 50)}, "parcels do not overlap"),
        ({"parcels": [None, box(0, 0, 5, 5).centroid]}, "No parcel is a polygon"),
        ({"parcels": box(0, 0, 5, 5), "parcel_field": "lot"}, "parcels have no field 'lot'"),
        ({"parcel_field": "lot"}, "needs parcels"),
        ({"parcels": box(0, 0, 5, 5), "footprints": box(0, 0, 18, 10)}, "each footprint gives one"),
    ],
)
@pytest.mark.filterwarnings("ignore:The parcels have no CRS")
def test_parcels_that_cannot_be_used_are_refused(given, cause, row):
    with pytest.raises(RoofsmithError, match=cause):
        api.reconstruct(row[0], **given)


def test_given_footprints_are_not_split(row, run):
    footprints = memory_layer("Polygon?crs=EPSG:32631", (box(0, 0, 18, 10).wkt,))
    with pytest.raises(QgsProcessingException, match="each footprint gives one"):
        run("reconstruct", INPUT=row[0], FOOTPRINTS=footprints, SPLIT_BLOCKS=True, OUTPUT=TEMPORARY)

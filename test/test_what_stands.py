"""Floors, open ground, vehicles, crowns, eaves and glass: what stands in a footprint."""

import numpy as np
import pytest
import shapely
from scenes import HOUSE, VOLUME, Scene, doubts, volumes

from roofsmith.core.cloud import floor
from roofsmith.core.cloud.glass import seen_through
from roofsmith.core.model import Status
from roofsmith.core.quality.validity import solid_errors

CLASSES = {"classified": (2, 5, 6), "ground only": (2,), "raw": ()}
any_classes = pytest.mark.parametrize("kept", CLASSES.values(), ids=CLASSES)
no_buildings = pytest.mark.parametrize("kept", [(2,), ()], ids=["ground only", "raw"])


def is_the_house(building):
    return volumes([building]) == pytest.approx([VOLUME], rel=0.04)


@any_classes
@pytest.mark.parametrize(("east", "north"), [(0, 0.7), (0.4, 0.4)])
def test_on_a_slope_the_floor_is_at_the_lowest_corner(east, north, kept, tmp_path):
    scene = Scene()
    scene.z += east * scene.x + north * scene.y
    (house,) = scene.gable(eave=112).unclassify(kept).built(tmp_path, HOUSE)
    assert house.measures["ground_z"] == pytest.approx(100, abs=0.2)


@pytest.mark.parametrize(("ledge", "kept"), [(0.7, (2, 6)), (2, (2, 6)), (0.7, ()), (2, ())])
def test_the_floor_is_not_beyond_a_quay(ledge, kept, tmp_path):
    scene = Scene()
    scene.z[scene.y < -ledge] = 96
    (house,) = scene.gable().unclassify(kept).built(tmp_path, HOUSE)
    assert house.measures["ground_z"] == pytest.approx(100, abs=0.1)


def test_the_floor_reaches_a_sunken_drive_that_touches_a_wall(tmp_path):
    scene = Scene()
    scene.z[scene.within((2, -12, 5, 0))] = 97.5
    (house,) = scene.gable().built(tmp_path, HOUSE)
    assert house.measures["ground_z"] == pytest.approx(97.5, abs=0.1)


@any_classes
@pytest.mark.parametrize("footprint", [(0, 0, 20, 8), (-5, -6, 20, 14)])
def test_open_ground_is_cut_away_with_the_cars_on_it(footprint, kept, tmp_path):
    scene = Scene().gable().block((14, 1, 18.5, 2.8), 101.5, 1).unclassify(kept)
    (house,) = scene.built(tmp_path, footprint)
    assert is_the_house(house)
    assert (house.status, doubts(house)) == (Status.DOUBTFUL, ["cut_away"])
    assert len(house.parts[0].outline.simplify(0.01).exterior.coords) == 5


def test_two_houses_on_one_garage_become_two_parts(tmp_path):
    (both,) = Scene().gable().gable((17, 0, 23, 8)).built(tmp_path, (0, 0, 23, 8))
    assert [part.outline.area for part in both.parts] == pytest.approx([96, 48], rel=0.04)
    assert [solid_errors(part.best) for part in both.parts] == [[], []]


def test_a_small_cut_is_told_but_raises_no_doubt(tmp_path):
    (house,) = Scene().gable().built(tmp_path, (0, 0, 14.5, 8))
    assert (house.status, is_the_house(house)) == (Status.OK, True)
    assert "open ground" in house.reason


def test_what_the_laser_did_not_see_is_not_cut_away(tmp_path):
    scene = Scene().gable()
    (house,) = scene.keep(~scene.within((7, 0, 12, 8))).built(tmp_path, (0, 0, 20, 8))
    assert house.measures["footprint_area"] == pytest.approx(96, rel=0.12)
    assert doubts(house) == ["cut_away", "uncovered"]


@no_buildings
@pytest.mark.parametrize(
    "fill",
    [
        lambda s: s.block((1, 1, 5.5, 2.8), 101.5).block((6, 4, 10.5, 5.8), 101.5),
        lambda s: s.block((1, 1, 11, 3.5), 103.8),
        lambda s: s.tree(6, 4, 4, 110),
        lambda s: s.tree(6, 4, 8, 116),
        lambda s: s.tree(6, 4, 3.8, 110, stops=1, goes_on=0),
    ],
    ids=["cars", "lorry", "tree", "wide tree", "opaque tree"],
)
def test_vehicles_or_a_tree_get_no_solid(fill, kept, tmp_path):
    (nothing,) = fill(Scene()).unclassify(kept).built(tmp_path, HOUSE)
    assert (nothing.status, list(nothing.best_solids())) == (Status.NO_POINTS, [])


@no_buildings
@pytest.mark.parametrize(("box", "height"), [((0, 0, 4, 3), 1.8), ((0, 0, 6, 2.5), 2.4)])
def test_an_unclassified_low_shed_is_built_though_a_hedge_joins_it(box, height, kept, tmp_path):
    scene = Scene().block(box, 100 + height)
    scene.block((-11, -2, 25, 0), 102 + scene.rng.normal(0, 0.3, len(scene.z)))
    (shed,) = scene.unclassify(kept).built(tmp_path, box)
    assert shed.status == Status.OK
    assert volumes([shed]) == pytest.approx([shapely.box(*box).area * height], rel=0.06)


def test_a_shed_that_the_producer_left_unclassified_is_built_and_says_so(tmp_path):
    (shed,) = Scene().gable().block((20, 0, 24, 3), 102.4, 1).built(tmp_path, (20, 0, 24, 3))
    assert shed.measures["ridge_z"] == pytest.approx(102.4, abs=0.05)
    assert "does not class its points as building" in shed.reason


@pytest.mark.parametrize(
    ("tree", "kept"),
    [
        ({"x": 7, "y": 7, "radius": 9, "top": 122}, (2,)),
        ({"x": 6, "y": 4, "radius": 3.5, "top": 116}, ()),
        ({"x": 9, "y": 6, "radius": 4, "top": 116, "stops": 0.7, "goes_on": 0}, (2,)),
        ({"x": 9, "y": 6, "radius": 4, "top": 116, "code": 6}, (2, 6)),
    ],
)
def test_a_crown_over_a_roof_is_no_tower(tree, kept, tmp_path):
    (house,) = Scene().gable().tree(**tree).unclassify(kept).built(tmp_path, HOUSE)
    assert (is_the_house(house), round(house.measures["ridge_z"], 1)) == (True, 109)


@pytest.mark.parametrize("kept", [(2, 6), (2,)])
@pytest.mark.parametrize("overhang", [0.5, 1.3])
def test_a_neighbours_eave_is_no_fin(overhang, kept, tmp_path):
    garage, roof = (12, 0, 15.5, 6), (-overhang, -overhang, 12 + overhang, 8 + overhang)
    scene = Scene().gable(roof, 108).block(garage, 102.6).unclassify(kept)
    (built,) = scene.built(tmp_path, garage)
    assert (built.status, built.measures["roof_faces"]) == (Status.OK, 1)
    assert volumes([built]) == pytest.approx([3.5 * 6 * 2.6], rel=0.04)


def test_an_eave_is_no_fin_on_a_narrow_garage_or_above_a_scanned_wall(tmp_path):
    scene = Scene(12).gable((-1, -1, 12.8, 9), 105).block(garage := (12, 0, 14.3, 6), 103)
    wall = scene.within((12, 0, 12.2, 6))
    scene.echo(wall, scene.rng.uniform(103, 105, len(wall)), 6)
    (built,) = scene.built(tmp_path, garage)
    assert volumes([built]) == pytest.approx([2.3 * 6 * 3], rel=0.04)


def test_a_narrow_high_part_of_the_building_itself_stays(tmp_path):
    scene = Scene(15).block((0, 0, 12, 8), 103).block((0, 0, 1.2, 8), 108)
    (built,) = scene.built(tmp_path, HOUSE)
    assert volumes([built]) == pytest.approx([96 * 3 + 9.6 * 5], rel=0.04)


@pytest.mark.parametrize("boxes", [[HOUSE], []], ids=["footprint", "cloud alone"])
@pytest.mark.parametrize("kept", [(2, 6), (2,)])
@pytest.mark.parametrize("form", ["benches", "floor too", "floor always"])
def test_under_glass_the_roof_is_the_upper_surface(form, kept, boxes, tmp_path):
    scene = Scene().gable()
    through = scene.within(HOUSE) & scene.some(1 if form == "floor always" else 0.6)
    if form == "benches":
        scene.z[through] = 100.9
    else:
        scene.echo(through, 100, 2)
    (house,) = scene.unclassify(kept).built(tmp_path, *boxes)
    assert volumes([house]) == pytest.approx([VOLUME], rel=0.06)
    assert house.measures["roof_type"] == "gable"


@pytest.mark.parametrize(("noise", "is_glass"), [(0.02, True), (0.2, False)])
def test_a_dense_rough_surface_with_ground_under_it_is_no_glass(noise, is_glass):
    rng = np.random.default_rng(0)
    upper, lower = (rng.uniform(0, 10, (20_000, 3)) * [1, 1, 0] for _ in range(2))
    upper[:, 2] = rng.normal(4, noise, len(upper))
    assert seen_through(upper, lower, 0.07)[0].mean().round() == is_glass


def test_a_low_wing_between_two_high_ones_is_not_under_glass(tmp_path):
    scene = Scene().block(HOUSE, 103).block((0, 0, 4.5, 8), 109).block((7.5, 0, 12, 8), 109)
    (built,) = scene.built(tmp_path, HOUSE)
    assert (built.reason, *volumes([built])) == ("", pytest.approx(72 * 9 + 24 * 3, rel=0.03))


def test_a_fault_in_the_search_for_one_floor_does_not_stop_the_run(tmp_path, monkeypatch):
    along_walls = floor.along_walls
    monkeypatch.setattr(
        floor, "along_walls", lambda o, g: along_walls(o, g) if o.area > 50 else 1 / 0
    )
    found = Scene(2).gable().gable((16, 0, 22, 8)).built(tmp_path, HOUSE, (16, 0, 22, 8))
    assert [each.status for each in found] == [Status.OK, Status.FAILED]


def cluttered(seed):
    """Anything in any place, with any classes, and footprints that need not fit."""
    rng = np.random.default_rng(seed)
    scene = Scene(rng.choice([0.3, 1, 4, 10]), rng.uniform(0, 3), seed)

    def anywhere():
        corner = rng.uniform((-6, -6), (16, 10))
        return (*corner, *(corner + rng.uniform(1, 13, 2)))

    boxes = [anywhere() for _ in range(3)]
    scene.z += rng.choice([0, 0.3]) * scene.y - rng.choice([0, 3]) * (scene.x < 0)
    scene.gable(boxes[0], rng.uniform(101, 112)).block(boxes[1], rng.uniform(100.2, 109))
    scene.tree(*rng.uniform(0, 12, 2), rng.uniform(1, 7), 115, code=rng.choice([1, 5, 6]))
    scene.echo(scene.within(boxes[rng.integers(3)]) & scene.some(rng.random()), 100, 2)
    scene.keep(~scene.within(anywhere())).unclassify([(2, 5, 6), (2,), (6,), ()][seed % 4])
    return scene, [*boxes, anywhere(), (-900, -900, 900, 900)] if seed % 3 else []


# GEOS 3.11 leaves a flag of the processor set, which numpy reports.
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:invalid value .* in contains_xy")
@pytest.mark.parametrize("seed", range(12))
def test_whatever_stands_there_nothing_fails_and_no_solid_is_invalid(seed, tmp_path):
    scene, boxes = cluttered(seed)
    found = scene.built(tmp_path, *boxes)
    assert [each.reason for each in found if "failed (" in each.reason] == []
    assert [solid_errors(s) for each in found for s in each.best_solids() if solid_errors(s)] == []
    assert len(found) == len(boxes) or not boxes

"""Footprints as users have them: each gives one record."""

import re

import numpy as np
import pytest
import shapely

from roofsmith.core.errors import Cancelled, RoofsmithError
from roofsmith.core.model import Status
from roofsmith.core.model.footprints import Footprint, Footprints, legal_ids
from roofsmith.core.settings import ReconstructSettings
from support import Log, X, Y, Z, box, build, layer


def polygon(text):
    return shapely.transform(shapely.from_wkt(f"POLYGON {text}"), lambda xy: xy + np.array([X, Y]))


def test_every_footprint_gives_a_record_with_its_status(gable):
    cases = [
        (box(0, 0, 12, 8), Status.DOUBTFUL, "overlaps b8, b9"),
        (None, Status.BAD_FOOTPRINT, "no geometry"),
        (box(0, 0, 12, 8).boundary, Status.BAD_FOOTPRINT, "LineString"),
        (polygon("((0 0, 5 5, 9 9, 0 0))"), Status.BAD_FOOTPRINT, "no area"),
        (box(0, 0, 9e6, 8), Status.BAD_FOOTPRINT, "km across"),
        (box(14, 0, 18, 4), Status.NO_POINTS, "no building points"),
        (box(900, 0, 910, 8), Status.NO_POINTS, "no building points"),
        (box(0, 0, 12, 8) | box(14, 0, 18, 4), Status.PARTIAL, "Part 2"),
        (polygon("((0 0, 12 8, 12 0, 0 8, 0 0))"), Status.DOUBTFUL, "repaired"),
    ]
    model = build(
        gable.cloud, layer(*(case[0] for case in cases), crs=gable.town.crs), log := Log()
    )
    assert [building.status for building in model.buildings] == [case[1] for case in cases]
    assert all(case[2] in building.reason for case, building in zip(cases, model.buildings))
    assert log.infos[0] == "9 buildings: 3 at LoD2.2, 1 at LoD0, 5 without geometry."
    assert "4 bad_footprint, 2 no_points, 1 partial" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("((0 0, 12 0, 12 8, 0 8, 0 0), (6 0, 5 2, 7 2, 6 0))", 94),
        ("((0 0, 12 0, 12 8, 0 8, 0 0), (2 2, 4 2, 4 4, 2 2), (4 4, 6 4, 6 6, 4 4))", 92),
        ("((0 0, 12 0, 12 0.0004, 12 8, 6 8, 6 11, 5.9995 8, 0 8, 0 0))", 96),
        ("((0 0, 0 8, 12 8, 12 8, 12 0, 6 0, 0 0))", 96),
    ],
)
def test_touching_rings_spikes_and_repeats_still_give_valid_solids(text, area, gable):
    building = build(gable.cloud, layer(polygon(text))).buildings[0]
    assert (building.status, building.lod) == (Status.OK, "2.2")
    assert building.measures["footprint_area"] == pytest.approx(area, abs=0.05)


def test_a_building_does_not_depend_on_the_other_footprints(village):
    alone = build(village.cloud, layer(village.town.houses[2].footprint)).buildings[0]
    assert np.array_equal(
        alone.parts[0].best.vertices, village.model.buildings[2].parts[0].best.vertices
    )


def test_a_ground_field_gives_the_floor_where_it_has_a_number(gable):
    features = [Footprint(box(0, 0, 12, 8), {"z": z}) for z in (Z - 1, "19,5", None, Z + 50)]
    model = build(gable.cloud, Footprints(features, None, ["z"]), inputs={"ground_field": "z"})
    floors = [
        (round(b.measures["ground_z"], 1), b.measures["ground_source"]) for b in model.buildings
    ]
    assert floors[:2] == [(19, "field"), (19.5, "field")]
    assert floors[2][1] == "ground_points"
    assert "do not rise above" in model.buildings[3].reason


def test_an_unknown_field_lists_the_known_ones(gable):
    with pytest.raises(RoofsmithError, match=r"no field 'nme'\. Their fields: name, design"):
        build(gable.cloud, gable.town.footprints(), inputs={"id_field": "nme"})


@pytest.mark.parametrize("seed", range(20))
def test_ids_are_legal_and_unique_and_good_ones_stay(seed):
    random = np.random.default_rng(seed)
    values = ["".join(random.choice(list("ab2-_/ é"), random.integers(4))) for _ in range(200)]
    ids = legal_ids(values)
    assert len(set(ids)) == len(values)
    assert all(re.fullmatch(r"[A-Za-z_][\w.-]*", name, re.ASCII) for name in ids)
    assert {v for v in values if re.fullmatch(r"[ab_][ab2_-]*", v)} <= set(ids)


@pytest.mark.parametrize("checks", [0, 2, 10, 40])
def test_a_run_stops_at_the_check_that_sees_the_cancel(checks, village):
    with pytest.raises(Cancelled):
        build(village.cloud, village.town.footprints(), log := Log(cancel_after=checks))
    assert log.checks == checks + 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"lod": ()}, "at least one"),
        ({"lod": ("4",)}, "unknown"),
        ({"lod1_percentile": 101}, "0 to 100"),
    ],
)
def test_settings_out_of_range_are_refused(given, message):
    with pytest.raises(RoofsmithError, match=message):
        ReconstructSettings(**given)

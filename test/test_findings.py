"""What a user is told of a wrong building: how urgent it is, what shows, and where."""

import dataclasses
import re

import numpy as np
import pytest
import shapely
from qgis.core import QgsVectorLayer

from roofsmith import api
from roofsmith.core.faults.describing import BuildingFeatures
from roofsmith.core.faults.features import COUNT
from roofsmith.core.faults.judging import judge
from roofsmith.core.faults.priority import priority_of
from roofsmith.core.faults.taxonomy import LABELS
from roofsmith.core.model import Status
from roofsmith.core.model.doubts import Doubt, doubted
from roofsmith.core.settings import ProblemSettings
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.replicas import side_by_side
from roofsmith.core.synthetic.town import ORIGIN, Town
from support import TEMPORARY, build, scanned, written

GABLE = Body.roofed((0, 0, 12, 8), 5, 45, "SN")
SMALL, LARGE = Body.roofed((4, 4.5, 8, 7.5), 8.5), Body.roofed((1, 4.5, 11, 7.5), 8.5)


def street(*extras):
    return side_by_side([House("test", [GABLE, *own], np.zeros(3)) for own in extras])


@pytest.fixture(scope="module")
def outdated(tmp_path_factory):
    """Four plain gables. In the cloud, the second has a small dormer and the third a large one."""
    folder, before = tmp_path_factory.mktemp("outdated"), street([], [], [], [])
    model = build(scanned(before, folder, "before.las"), before.footprints())
    doubtful = doubted(model.buildings[3], Doubt.FLOOR_GUESSED, "Its floor is a guess.")
    model = dataclasses.replace(model, buildings=[*model.buildings[:3], doubtful])
    (folder / "m.json").write_bytes(written(model, ".json"))
    after = street([], [SMALL], [LARGE], [])
    return after, {"INPUT": folder / "m.json", "CLOUD": scanned(after, folder)}


def test_a_missed_dormer_is_named_with_its_size_its_height_and_its_place(run, outdated):
    town, given = outdated
    results = run("classifyerrors", OUTPUT=TEMPORARY, PLACES=TEMPORARY, **given)
    rows = list(results["OUTPUT"].getFeatures())
    assert [row["verdict"] for row in rows] == ["valid", "FUS", "FUS", "doubtful"]
    assert not rows[0]["finding"]
    words = re.fullmatch(
        r"(\d+) m² of points stand (.+) m above the north face\.", rows[1]["finding"]
    )
    assert float(words[1]) == pytest.approx(12, abs=3)
    assert float(words[2]) == pytest.approx(1.5, abs=0.3)
    places = {each["building_id"]: each for each in results["PLACES"].getFeatures()}
    assert list(places) == ["b2", "b3"]
    assert places["b2"]["finding"] == rows[1]["finding"]
    place = shapely.from_wkb(bytes(places["b2"].geometry().asWkb()))
    dormer = shapely.transform(SMALL.plan, town.houses[1].to_world)
    assert (place & dormer).area > 0.7 * (place | dormer).area


def test_large_errors_come_first_and_the_priority_agrees_with_the_status(run, outdated):
    rows = list(run("classifyerrors", OUTPUT=TEMPORARY, **outdated[1])["OUTPUT"].getFeatures())
    right, small, large, guessed = (row["priority"] for row in rows)
    assert right < 0.5 <= guessed < small < large
    assert [row["status"] for row in rows] == ["ok", "doubtful", "doubtful", "doubtful"]
    assert [row["doubts"] or None for row in rows] == [None, *["likely_wrong"] * 2, "floor_guessed"]
    assert "Its floor is a guess." in rows[3]["finding"]


def test_a_later_run_takes_back_its_doubt(run, outdated, tmp_path):
    given = outdated[1]
    first = run("classifyerrors", OUTPUT=tmp_path / "a.gpkg", **given)["OUTPUT"]
    cloud = given["CLOUD"].with_name("before.las")
    again = run("classifyerrors", LAYER=first, CLOUD=cloud, OUTPUT=TEMPORARY)["OUTPUT"]
    assert {*again.fields().names()} - {*QgsVectorLayer(first).fields().names()} <= {"source_fid"}
    rows = list(again.getFeatures())
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "doubtful"]
    assert not any(row["reason"] or row["doubts"] or row["finding"] for row in rows[:3])


def test_a_users_own_field_named_finding_is_kept(outdated):
    model = api.read(outdated[1]["INPUT"]).city_model
    buildings = [dataclasses.replace(b, attributes={"finding": "rot"}) for b in model.buildings]
    path = outdated[1]["INPUT"].with_name("own.json")
    path.write_bytes(
        written(dataclasses.replace(model, buildings=buildings, fields=["finding"]), ".json")
    )
    judged = api.classify_errors(path, outdated[1]["CLOUD"])
    assert "rot" in judged[1].values()
    assert judged[1]["finding"] == judged.places[0]["finding"] != "rot"
    assert judged[1]["status"] == Status.DOUBTFUL.value


@pytest.mark.parametrize("seed", range(3))
def test_the_priority_grows_with_the_chance_and_the_size_and_a_doubt_lifts_it(seed):
    rng = np.random.default_rng(seed)
    chances, sizes = np.sort(rng.random(50)), np.sort(rng.exponential(40, 50))
    for is_doubted in (False, True):
        found = [priority_of(c, size, size / 50, is_doubted) for c, size in zip(chances, sizes)]
        assert found == sorted(found)
        assert 0.5 * is_doubted <= found[0] <= found[-1] <= 1


def test_the_houses_of_a_terrace_are_not_called_split(run, tmp_path):
    row = [
        House("row", [Body.roofed((x, 0, x + 5, 9), 6, 40, "SN")], ORIGIN) for x in range(0, 30, 5)
    ]
    town = Town(row, [], shapely.union_all([each.footprint for each in row]).buffer(8).bounds, 0.0)
    model = build(cloud := scanned(town, tmp_path), town.footprints())
    (tmp_path / "m.json").write_bytes(written(model, ".json"))
    judged = run("classifyerrors", INPUT=tmp_path / "m.json", CLOUD=cloud, OUTPUT=TEMPORARY)
    assert [each["verdict"] for each in judged["OUTPUT"].getFeatures()] == ["valid"] * 6


@pytest.mark.parametrize(
    ("priority", "chances", "told"),
    [
        (0.2, {"FUS": 0.4, "BIB": 0.6}, "BIB"),
        (0.8, {"FUS": 0.4, "BIB": 0.6, "BOS": 0.4}, "BIB FUS"),
        (0.8, {"FIG": 0.1, "BOS": 0.3}, "FIG"),
        (0.8, {"FIG": 0.9, "unqualifiable": 0.6}, "unqualifiable"),
    ],
)
def test_less_is_needed_to_name_an_error_of_a_building_that_needs_a_person(priority, chances, told):
    described = BuildingFeatures(np.zeros((1, COUNT)), np.ones(1, bool), [None], [None])
    predicted = {**dict.fromkeys(LABELS, 0.0), **chances, "priority": priority}
    assert judge(described, 0, predicted, ProblemSettings()).verdict == told

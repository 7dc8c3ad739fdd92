"""Detecting changes, between two states of a simulated street."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from qgis.core import QgsProcessingException

from command import run_command
from roofsmith.core.changes.detection import Resurvey, detect_changes
from roofsmith.core.changes.findings import Change
from roofsmith.core.crs import CRS, Reprojection, Units
from roofsmith.core.formats.reading import model_of, read_document
from roofsmith.core.model import Surface
from roofsmith.core.settings import ChangeSettings, RunSettings
from roofsmith.core.synthetic.house import Body, House
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import ORIGIN, Town, Tree
from support import TEMPORARY, Log, X, Y, Z, box, build, layer, memory_layer, scanned, written

SHIFT = (0.6, -0.4, 0.25)


def gable(west, eave=5.0, width=10, south=0):
    return Body.roofed((west, south, west + width, south + 8), eave, 45, "SN")


def flat(west, south, east, north, height):
    return Body.roofed((west, south, east, north), height)


DORMER = flat(3, 0.8, 7, 4, 8.3)
# By id: its bodies in the model, and in the survey.
STREET = {
    "same": ([gable(0)], [gable(0), DORMER]),
    "raised": ([gable(15)], [gable(15, 8)]),
    "extended": ([gable(30)], [gable(30), flat(31, 8, 36, 12, 3)]),
    "reduced": ([gable(45), flat(46, 8, 51, 12, 3)], [gable(45)]),
    "razed": ([gable(60)], []),
    "left": ([gable(0, width=6, south=20)], [gable(0, width=6, south=20)]),
    "infill": ([], [gable(6, width=6, south=20)]),
    "new-1": ([gable(12, width=6, south=20)], [gable(12, width=6, south=20)]),
    "detached": ([], [flat(25, 20, 33, 27, 4)]),
    "lowered": ([flat(40, 20, 56, 28, 9)], [flat(40, 20, 56, 28, 6), flat(40, 20, 50, 28, 9)]),
    "shed": ([flat(63, 22, 67, 25, 3)], [flat(63, 22, 67, 25, 3)]),
    "beyond": ([gable(80)], []),
}
EXPECTED = {  # the change, its area and its height
    "same": ("unchanged", 0, 0),
    "raised": ("altered", 80, 3),
    "extended": ("altered", 20, 3),
    "reduced": ("altered", 20, -3),
    "razed": ("demolished", 80, -7),
    "left": ("unchanged", 0, 0),
    "new-1": ("unchanged", 0, 0),
    "lowered": ("altered", 48, -3),
    "shed": ("unchanged", 0, 0),
    "beyond": ("unknown", None, None),
    "new-2": ("new", 48, 7),
    "new-3": ("new", 56, 4),
}


def state(which, east, trees=()):
    houses = [House(name, both[which], ORIGIN) for name, both in STREET.items() if both[which]]
    return Town(houses, list(trees), (X - 5, Y - 5, X + east, Y + 33), 0.0)


def resurveyed(town, path, **scanner):
    points = Scanner(**{"density": 5, **scanner}).scan(town, seed=1)
    write_cloud(points.moved(points.xyz + SHIFT), town.crs, path)
    return path


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder, old = tmp_path_factory.mktemp("street"), state(0, 95)
    model = build(scanned(old, folder, density=5), old.footprints(), inputs={"id_field": "design"})
    (folder / "old.city.json").write_bytes(written(model, ".json"))
    cloud = resurveyed(state(1, 75), folder / "new.las")
    return SimpleNamespace(model=model, file=folder / "old.city.json", cloud=cloud)


def detect(model, cloud, area=None, log=None, update=False, running=None, **settings):
    resurvey, settings = Resurvey([cloud], area=area), ChangeSettings(**settings)
    return detect_changes(model, resurvey, settings, log or Log(), running, update)


def verdicts(changes):
    return {name: finding.change.value for name, finding in changes.findings()}


def remade(model, change_solid, change_plan=lambda xy: xy, change_floor=lambda z: z, **changed):
    def part(old):
        solids = {lod: change_solid(solid) for lod, solid in old.solids.items()}
        outline = shapely.transform(old.outline, change_plan)
        return replace(old, solids=solids, outline=outline, floor=change_floor(old.floor))

    buildings = [replace(each, parts=[*map(part, each.parts)]) for each in model.buildings]
    return replace(model, buildings=buildings, **changed)


RIGHT = {name: change for name, (change, *_) in EXPECTED.items()}


def test_each_change_is_found_and_sized_and_the_model_is_updated(run, street, tmp_path):
    updated, report = tmp_path / "now.city.json", tmp_path / "report.html"
    sinks = dict.fromkeys(("OUTPUT", "PATCHES", "UPDATED"), TEMPORARY)
    found = run(
        "detectchanges",
        INPUT=street.file,
        CLOUD=street.cloud,
        CITYJSON=updated,
        REPORT=report,
        **sinks,
    )
    features = {each["building_id"]: each for each in found["OUTPUT"].getFeatures()}
    assert {name: each["change"] for name, each in features.items()} == RIGHT
    for name, (_, area, height) in EXPECTED.items():
        if area is not None:
            assert features[name]["changed_area"] == pytest.approx(area, abs=4), name
            assert features[name]["changed_height"] == pytest.approx(height, abs=0.3), name
    assert features["raised"]["finding"] == "80 m² of its roof lie 3.0 m higher."
    assert features["beyond"]["finding"] == "100% of it is not covered by the survey."
    assert features["razed"]["name"] == "house-5"
    outline = shapely.from_wkt(features["new-3"].geometry().asWkt())
    assert outline.hausdorff_distance(box(25, 20, 33, 27)) < 0.4
    kinds = {each["building_id"]: each["kind"] for each in found["PATCHES"].getFeatures()}
    assert [kinds[name] for name in ("raised", "extended", "reduced", "lowered")] == [
        "raised",
        "added",
        "removed",
        "lowered",
    ]

    old = {each.id: each for each in street.model.buildings}
    now = {each.id: each for each in model_of(read_document(updated, Log()), Log()).buildings}
    assert list(now) == [name for name in EXPECTED if name != "razed"]
    assert found["UPDATED"].featureCount() == len(now)
    for name in ("same", "left", "shed", "beyond"):
        for lod, solid in old[name].parts[0].solids.items():
            corners = now[name].parts[0].solids[lod].vertices
            assert np.unique(corners, axis=0) == pytest.approx(
                np.unique(solid.vertices, axis=0), abs=1e-6
            )
    volumes = {"raised": 800, "extended": 620, "reduced": 560, "lowered": 1008, "new-2": 336}
    assert {name: now[name].measures["volume"] for name in volumes} == pytest.approx(
        volumes, rel=0.05
    )
    assert now["raised"].attributes == old["raised"].attributes
    assert now["raised"].measures["ridge_z"] == pytest.approx(Z + 12, abs=0.1)
    validity = run("validate", INPUT=updated, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [bool(each["valid"]) for each in validity.getFeatures()] == [True] * len(now)
    page = report.read_text()
    for words in ("old.city.json", "new.las", "<svg", "m east", "The survey shows the ground"):
        assert words in page


def test_the_command_reports_the_shift_and_writes_the_layers(street, tmp_path):
    report, gml = tmp_path / "report.json", tmp_path / "now.gml"
    outputs = "-o", tmp_path / "changes.gpkg", "--report", report, "--updated", gml
    done = run_command("detectchanges", street.file, "--cloud", street.cloud, "--jobs", 2, *outputs)
    assert done.returncode == 0, done.stderr
    found = json.loads(report.read_text())
    assert {name: each["change"] for name, each in found["objects"].items()} == RIGHT
    assert [found["shift"][k] for k in ("east", "north", "up")] == pytest.approx(SHIFT, abs=0.1)
    assert found["inputs"] == {"model": ["old.city.json"], "clouds": ["new.las"]}
    assert len(read_document(gml, Log()).objects) == len(EXPECTED) - 1


def test_blocks_on_pitched_roofs_are_no_change(street):
    def blocks(building):
        parts = [replace(each, solids={"1.2": each.solids["1.2"]}) for each in building.parts]
        return replace(building, parts=parts)

    model = replace(street.model, buildings=[*map(blocks, street.model.buildings)])
    # One height cannot tell a lowered part from a part that always was lower.
    assert verdicts(detect(model, street.cloud)) == {**RIGHT, "lowered": "unchanged"}


def test_a_model_in_feet_in_another_datum_with_inverted_faces_is_updated_in_its_own_terms(street):
    feet = CRS.from_user_input("+proj=tmerc +lon_0=3.2 +lat_0=51 +datum=WGS84 +units=ft")
    there = Reprojection(street.model.crs, feet)

    def in_feet(solid):
        xyz = np.column_stack([there(solid.vertices), (solid.vertices[:, 2] - 45) / 0.3048])
        faces = [Surface(each.type, [ring[::-1] for ring in each.rings]) for each in solid.surfaces]
        return replace(solid, vertices=xyz, surfaces=faces)

    model = remade(
        street.model, in_feet, there, lambda z: (z - 45) / 0.3048, crs=feet, units=Units.of(feet)
    )
    changes = detect(model, street.cloud, log=(log := Log()), update=True)
    assert verdicts(changes) == RIGHT
    assert any("different datums" in each for each in log.warnings)
    new = changes.updated.buildings[-1].parts[0]
    assert new.outline.hausdorff_distance(shapely.transform(box(25, 20, 33, 27), there)) < 1.5
    assert new.best.vertices[:, 2].max() * 0.3048 == pytest.approx(Z - 45 + 4, abs=0.1)


def test_a_crown_hides_a_shed_from_a_drone_and_is_no_storey(street, tmp_path):
    town = state(1, 75, [Tree(X + 65, Y + 23.5, 12, 4.5), Tree(X + 3, Y + 4, 16, 3)])
    points = Scanner(density=8, is_drone=True).scan(town)
    crown = np.hypot(*(points.xyz[:, :2] - [X + 65, Y + 23.5]).T) < 4.5
    write_cloud(points[~crown | (points.xyz[:, 2] > Z + 4)], town.crs, tmp_path / "drone.las")
    changes = detect(street.model, tmp_path / "drone.las", ignore_classes=True)
    assert verdicts(changes) == {**RIGHT, "shed": "unknown"}
    assert "hidden" in dict(changes.findings())["shed"].sentence


def test_a_district_that_the_model_never_had_is_new_only_in_an_area_of_interest(run, street):
    model = replace(street.model, buildings=street.model.buildings[:2])
    changes = detect(model, street.cloud)
    assert (changes.counts()["new"], changes.found.left_out) == (0, 6)
    area = layer(box(20, 15, 70, 30), crs=street.model.crs)
    new = detect(model, street.cloud, area).found.new
    assert [each.area for each in new] == pytest.approx([56, 128, 12], abs=4)
    elsewhere = memory_layer("Polygon?crs=EPSG:32631", [box(500, 0, 600, 50).wkt])
    with pytest.raises(QgsProcessingException, match="area of interest has no polygon"):
        run("detectchanges", INPUT=street.file, CLOUD=street.cloud, AREA=elsewhere)


def test_a_model_of_another_place_is_refused(run, street, tmp_path):
    far = remade(street.model, lambda s: replace(s, vertices=s.vertices + 900), lambda xy: xy + 900)
    (tmp_path / "far.city.json").write_bytes(written(far, ".json"))
    with pytest.raises(QgsProcessingException, match="does not overlap the survey"):
        run("detectchanges", INPUT=tmp_path / "far.city.json", CLOUD=street.cloud)


def test_bad_buildings_are_unknown_and_a_job_resumes(street, tmp_path):
    same, raised, extended, *rest = street.model.buildings
    outline = replace(raised, parts=[replace(raised.parts[0], solids={})])
    model = replace(street.model, buildings=[replace(same, parts=[]), outline, extended, *rest])
    running = RunSettings(resume=str(tmp_path))
    first = detect(model, street.cloud, running=running)
    assert [each.change for each in first.found.old[:3]] == [*[Change.UNKNOWN] * 2, Change.ALTERED]
    again = detect(model, street.cloud, log=(log := Log()), running=running)
    assert log.infos[0].startswith("Resuming")
    assert list(again.rows()) == list(first.rows())

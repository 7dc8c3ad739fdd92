"""Eaves, parapets, floors and openings, against simulated truth."""

import json
import subprocess
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import shapely
from lxml import etree

from roofsmith.core.cloud.points import BUILDING, Points
from roofsmith.core.crs import CRS
from roofsmith.core.facade.evidence import Evidence
from roofsmith.core.facade.rebuild import build_xbml
from roofsmith.core.model import OPENINGS, Status, SurfaceType
from roofsmith.core.model import xbml_elements as xbml
from roofsmith.core.model.footprints import Footprint, Footprints
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.synthetic.facades import make_street
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.scoring import Tally
from roofsmith.core.synthetic.town import write_geojson
from support import DATA, TEMPORARY, X, Y, Z, box, build, layer, needs_data, town_of, written

LODS = ("2.2", "3")


def scored(folder, seed, count, is_drone=False):
    street = make_street(seed, count)
    write_cloud(street.scan(seed, is_drone), street.town.crs, folder / "street.las")
    model, tally = build(folder / "street.las", street.footprints(), lod=LODS), Tally()
    for house, building in zip(street.houses, model.buildings):
        tally.add(house, building)
    return street, model, tally


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    return folder, *scored(folder, 11, 32)


def test_a_street_from_the_air(street):
    *_, model, tally = street
    figures = tally.figures()
    assert figures["window precision"] >= 0.9
    assert figures["window recall"] >= 0.88
    assert figures["floors right"] >= 0.9
    assert figures["overhangs within 0.1 m"] >= 0.9
    assert figures["parapets within 0.1 m"] >= 0.9
    assert tally.counts["blank walls with openings"] <= 1
    assert [solid_errors(b.parts[0].solids["3"]) for b in model.buildings] == [[]] * 32


def test_windows_that_only_colour_shows(tmp_path):
    figures = scored(tmp_path, 5, 4, is_drone=True)[2].figures()
    assert min(figures["window precision"], figures["window recall"]) >= 0.9


def test_walls_end_up_where_they_stand_whichever_line_the_footprint_follows(street):
    _, town, model, _ = street
    offs = [h.walls.hausdorff_distance(ground(b)) for h, b in zip(town.houses, model.buildings)]
    assert np.percentile(offs, 80) < 0.12


def ground(building):
    solid = building.parts[0].best
    (face,) = (face for face in solid.surfaces if face.type == SurfaceType.GROUND)
    return shapely.Polygon(solid.rings_of(face)[0][:, :2])


def wall_points(start, end, height, holes=(), density=9):
    """An even grid on a wall from `start` to `end`, without the rectangles in `holes`."""
    length, step = np.hypot(*np.subtract(end, start)), density**-0.5
    u, z = np.mgrid[0.1:length:step, 0.1:height:step].reshape(2, -1)
    u, z = np.array([u, z]) + np.random.default_rng(0).uniform(-0.1, 0.1, (2, len(u)))
    keep = np.ones(len(u), bool)
    for left, bottom, right, top in holes:
        keep &= ~((u > left) & (u < right) & (z > bottom) & (z < top))
    xy = start + u[:, None] * np.subtract(end, start) / length
    return Points.of(np.column_stack([xy, z])[keep] + np.array([X, Y, Z]), BUILDING)


def detailed(folder, bodies, footprint, *walls):
    town = town_of(*bodies)
    points = Points.join([Scanner(wall_share=0).scan(town), *walls])
    write_cloud(points, town.crs, folder / "house.las")
    return build(folder / "house.las", layer(footprint, crs=town.crs), lod=LODS).buildings[0]


def openings(building):
    """Left, bottom, right and top of those in the south wall, and their sources."""
    solid = building.parts[0].best
    faces = [face for face in solid.surfaces if face.type in OPENINGS]
    rings = [solid.rings_of(face)[0][:, ::2] - [X, Z] for face in faces]
    return sorted((*r.min(axis=0), *r.max(axis=0), f.source) for r, f in zip(rings, faces))


BLOCK, PLAN = [Body.roofed((0, 0, 20, 10), 9.3)], box(0, 0, 20, 10)
GRID = [(x, z, x + 1.6, z + 1.4) for x in (2, 6, 10, 14) for z in (1, 4, 7)]


def test_a_wide_window_stays_whole(tmp_path):
    holes = [(2, 1, 8, 2.4), *GRID[1:3], *GRID[4:]]
    found = openings(detailed(tmp_path, BLOCK, PLAN, wall_points((0, 0), (20, 0), 9.2, holes)))
    assert np.array([each[:4] for each in found]) == pytest.approx(np.array(sorted(holes)), abs=0.3)


def test_a_window_in_a_shadow_is_inferred_and_the_shadow_is_none(tmp_path):
    wall = wall_points((0, 0), (20, 0), 9.2, [*GRID, (4.6, 0, 9.2, 3.4)])
    building = detailed(tmp_path, BLOCK, PLAN, wall)
    found = openings(building)
    assert np.array([each[:4] for each in found]) == pytest.approx(np.array(GRID), abs=0.3)
    assert [each[4] for each in found] == ["observed"] * 3 + ["inferred"] + ["observed"] * 8
    measures = building.measures
    assert (measures["storeys"], measures["storeys_source"]) == (3, "observed")
    assert measures["window_wall_ratio"] == pytest.approx(12 * 1.6 * 1.4 / (20 * 9.3), rel=0.25)
    assert (measures["scanned_walls"], measures["unscanned_walls"]) == (1, 3)


def test_a_door_reaches_the_ground(tmp_path):
    wall = wall_points((0, 0), (20, 0), 9.2, [*GRID, (6, 0, 7.6, 2)])
    assert detailed(tmp_path, BLOCK, PLAN, wall).measures["doors"] == 1


@pytest.mark.parametrize("holes", [[], [(7, 3, 9.4, 5.2)], [(0, 2, 20, 3.2), (0, 5, 20, 6.2)]])
def test_a_plain_wall_a_lone_gap_and_gaps_between_scan_lines_are_no_windows(holes, tmp_path):
    building = detailed(tmp_path, BLOCK, PLAN, wall_points((0, 0), (20, 0), 9.2, holes))
    assert (building.lod, building.status) == ("2.2", Status.FALLBACK)
    assert "no eave, parapet or opening" in building.reason
    assert building.measures["scanned_walls"] == 1


def test_without_wall_points_the_storeys_are_marked_as_estimated(tmp_path):
    building = detailed(tmp_path, [Body.roofed((-0.6, -0.6, 20.6, 10.6), 9.3)], PLAN)
    assert building.measures["overhang"] == pytest.approx(0.6, abs=0.05)
    assert (building.measures["storeys"], building.measures["storeys_source"]) == (3, "estimated")
    walls = {f.source for f in building.parts[0].best.surfaces if f.type == SurfaceType.WALL}
    assert walls == {"unscanned", None}  # and the fascias
    assert ground(building).equals(PLAN)


def test_a_party_wall_has_no_eave_and_no_opening(tmp_path):
    terrace = [Body.roofed((-0.5, -9, 20.5, 10.5), 9.3)]
    building = detailed(tmp_path, terrace, PLAN, wall_points((0, 0), (20, 0), 9.2, GRID))
    part = building.parts[0]
    assert (building.measures["party_walls"], building.measures["windows"]) == (1, 0)
    assert len(part.description.all(xbml.Eave)) == 3
    assert part.best.vertices[:, 1].min() == pytest.approx(Y)


def test_a_wall_over_a_lower_roof_gets_its_windows(tmp_path):
    bodies = [Body.roofed((0, -8, 20, 0), 3.2), *BLOCK]
    wall = wall_points((0, 0), (20, 0), 9.2, [*GRID, (0, 0, 20, 3.3)])
    building = detailed(tmp_path, bodies, box(0, -8, 20, 10), wall)
    assert building.measures["windows"] == 8
    assert len(building.parts[0].description.all(xbml.Step)) == 1


def test_a_fault_in_the_details_leaves_the_lod2(tmp_path, monkeypatch):
    monkeypatch.setattr(Evidence, "of", lambda wall: 1 / 0)
    building = detailed(tmp_path, BLOCK, PLAN)
    assert (building.lod, building.status) == ("2.2", Status.FALLBACK)
    assert "ZeroDivisionError" in building.reason


def test_feet_give_the_same_windows(street, tmp_path):
    _, town, model, _ = street
    crs, foot = CRS.from_epsg(2263), 1200 / 3937
    points = town.scan(11)
    write_cloud(points.moved(points.xyz / foot), crs, tmp_path / "feet.las")
    shapes = [
        shapely.transform(f.geometry, lambda xy: xy / foot) for f in town.footprints().features
    ]
    feet = build(tmp_path / "feet.las", layer(*shapes[:4], crs=crs), lod=("3",))
    for ours, theirs in zip(feet.buildings, model.buildings):
        assert list(ours.parts[0].solids) == ["3"]
        assert ours.measures["windows"] == pytest.approx(theirs.measures["windows"], abs=2)
        assert ours.measures["volume"] == pytest.approx(theirs.measures["volume"], rel=0.01)
    (tmp_path / "feet.xbml").write_bytes(written(feet, ".xbml"))
    assert build_xbml(tmp_path / "feet.xbml").extent == pytest.approx(feet.extent, abs=0.001)


def test_openings_fill_the_holes_of_their_walls_in_cityjson_and_citygml(street):
    model = replace(street[2], buildings=street[2].buildings[:4])
    count = sum(b.measures["windows"] + b.measures["doors"] for b in model.buildings)
    found = 0
    for entry in json.loads(written(model, ".json"))["CityObjects"].values():
        (solid,) = (each for each in entry["geometry"] if each["lod"] == "3")
        shell, kinds = solid["boundaries"][0], solid["semantics"]["surfaces"]
        for at, kind in enumerate(kinds):
            if kind["type"] in ("Window", "Door"):
                found += 1
                assert shell[at][0][::-1] in shell[kind["parent"]][1:]
                assert at in kinds[kind["parent"]]["children"]
    assert found == count > 0
    for version, role in (("2.0", "opening"), ("3.0", "fillingSurface")):
        root = etree.fromstring(written(model, ".gml", version))
        walls = {each.getparent() for each in root.iter(f"{{*}}{role}")}
        assert sum(len(wall.findall("{*}lod3MultiSurface//{*}interior")) for wall in walls) == count
        assert [len(root.findall(f".//{{*}}lod{level}Solid")) for level in "23"] == [4, 4]


@needs_data
def test_lod3_passes_the_schemas(street, tmp_path):
    model = replace(street[2], buildings=street[2].buildings[:2])
    schema = json.loads((DATA / "schemas/cityjson/cityjson.min.schema.json").read_text())
    assert not list(
        jsonschema.Draft7Validator(schema).iter_errors(json.loads(written(model, ".json")))
    )
    for version in ("2.0", "3.0"):
        (tmp_path / "m.gml").write_bytes(written(model, ".gml", version))
        xsd = DATA / f"schemas/xsd/citygml-{version}-all.xsd"
        check = subprocess.run(
            ["xmllint", "--nonet", "--noout", "--schema", xsd, tmp_path / "m.gml"]
        )
        assert check.returncode == 0


def test_the_algorithm_takes_the_layer_of_reconstruct(street, run, tmp_path):
    folder, town, model, _ = street
    features = [Footprint(f.geometry, {"storeys": "mine"}) for f in town.footprints().features[:3]]
    footprints = write_geojson(tmp_path / "f.geojson", Footprints(features, model.crs, ["storeys"]))
    cloud = folder / "street.las"
    lod2 = run("reconstruct", INPUT=cloud, FOOTPRINTS=footprints, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [each["storeys"] for each in lod2.getFeatures()] == ["mine"] * 3
    made = run(
        "facades",
        LAYER=lod2,
        CLOUD=cloud,
        OUTPUT=TEMPORARY,
        SURFACES=TEMPORARY,
        XBML=tmp_path / "a.xbml",
    )
    rows = list(made["OUTPUT"].getFeatures())
    assert [(r["lod"], r["storeys"], r["source_storeys"]) for r in rows] == [
        ("3", house.floors, "mine") for house in town.houses[:3]
    ]
    windows = [f for f in made["SURFACES"].getFeatures() if f["surface_type"] == "Window"]
    assert len(windows) == sum(b.measures["windows"] for b in model.buildings[:3])
    assert all(0 < f["confidence"] <= 1 and f["source"] in xbml.SOURCES for f in windows)
    again = run("buildxbml", INPUT=tmp_path / "a.xbml", OUTPUT=TEMPORARY)["OUTPUT"]
    assert [f.geometry().asWkt(2) for f in again.getFeatures()] == [
        r.geometry().asWkt(2) for r in rows
    ]


def test_written_xbml_builds_the_same_model(street, tmp_path):
    model = street[2]
    (tmp_path / "street.xbml").write_bytes(written(model, ".xbml"))
    again = build_xbml(tmp_path / "street.xbml")
    assert again.crs == model.crs
    for old, new in zip(model.buildings, again.buildings):
        assert new.parts[0].best.surfaces == old.parts[0].best.surfaces
        assert new.parts[0].best.vertices == pytest.approx(old.parts[0].best.vertices, abs=0.001)

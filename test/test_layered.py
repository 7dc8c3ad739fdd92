"""Towers, spires and domes."""

import itertools

import numpy as np
import pytest
import shapely

from roofsmith.core.cloud.points import Points
from roofsmith.core.model import Status, SurfaceType
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.synthetic.designs import LANDMARKS
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town, write_geojson
from support import DATA, TEMPORARY, X, Y, Z, build, needs_data, roofs, scanned, town_of


@pytest.mark.parametrize("kind", [kind for kind in LANDMARKS if kind != "high_rise"])
def test_auto_is_at_least_twice_as_near_to_a_spire_or_dome_as_planes(kind, tmp_path):
    town = make_town(5, 2, [kind])
    cloud = scanned(town, tmp_path, has_wall_gaps=True)
    planar, auto = (build(cloud, town.footprints(), method=m).buildings for m in ("planar", "auto"))
    for house, old, new in zip(town.houses, planar, auto):
        assert (new.status, new.measures["roof_method"][-6:]) == (Status.OK, "layers")
        assert house.turret_error(new.best_solids()) < min(
            0.15, house.turret_error(old.best_solids()) / 2
        )


def test_a_church_is_a_planar_nave_and_layered_spires_that_touch_without_overlap(tmp_path):
    town = make_town(5, 1, ["cathedral"])
    (building,) = build(scanned(town, tmp_path), town.footprints()).buildings
    nave, *spires = (part.outline for part in building.parts)
    assert (len(spires), len(roofs(building.parts[0].best))) == (2, 2)
    assert all(0 < nave.distance(spire) < 0.001 for spire in spires)
    assert shapely.union_all([nave, *spires]).area == pytest.approx(
        town.houses[0].footprint.area, abs=0.02
    )


def test_auto_changes_nothing_on_ordinary_houses(tmp_path):
    town = make_town(9, 16, [*dict.fromkeys(h.kind for h in make_town(0, 15).houses), "high_rise"])
    cloud = scanned(town, tmp_path)
    planar, auto = (build(cloud, town.footprints(), method=m).buildings for m in ("planar", "auto"))
    assert [building.measures for building in auto] == [building.measures for building in planar]


def test_layers_give_any_building_a_valid_solid_that_fits(tmp_path):
    town = make_town(7, 21, [*dict.fromkeys(h.kind for h in make_town(0, 15).houses), *LANDMARKS])
    model = build(scanned(town, tmp_path, has_wall_gaps=True), town.footprints(), method="layered")
    for house, building in zip(town.houses, model.buildings):
        solid = building.parts[0].solids["2.2"]
        assert solid_errors(solid) == []
        kinds = {surface.type for surface in solid.surfaces}
        assert kinds == {SurfaceType.ROOF, SurfaceType.WALL, SurfaceType.GROUND}
        assert len(solid.surfaces[0].rings) == 1 + len(house.footprint.interiors)
        assert building.measures["rmse"] < 0.5, house.kind


def test_slices_fall_where_the_shape_changes_whatever_strays_there_are(tmp_path):
    town = town_of(Body.roofed((0, 0, 24, 20), 10), Body.roofed((6, 5, 18, 15), 30))
    strays = np.array([[2, 2, 45], [0.1, 9, 0], [0.1, 9.4, 0.1], [23.9, 4, 17], [12, 10, 60]])
    write_cloud(
        Points.join([Scanner().scan(town), Points.of(strays + np.array([X, Y, Z]), 6)]),
        town.crs,
        tmp_path / "a.las",
    )
    (building,) = build(tmp_path, town.footprints(), method="layered").buildings
    solid = building.parts[0].best
    assert (len(roofs(solid)), len(solid.surfaces)) == (2, 11)
    assert building.measures["volume"] == pytest.approx(4800 + 2400, rel=0.02)


def test_the_algorithm(run, tmp_path):
    town = make_town(5, 1, ["round_tower"], trees=0)
    footprints = write_geojson(tmp_path / "f.geojson", town.footprints())
    (tower,) = run(
        "layered", INPUT=scanned(town, tmp_path), FOOTPRINTS=footprints, OUTPUT=TEMPORARY
    )["OUTPUT"].getFeatures()
    (true,) = town.houses[0].turrets
    wall = town.houses[0].origin[2] + true.eave - tower["ground_z"]
    assert (tower["lod"], tower["roof_method"]) == ("2.2", "layers")
    assert tower["volume"] == pytest.approx(true.plan.area * (wall + true.rise / 3), rel=0.03)


@needs_data
def test_the_parts_of_torontos_towers_do_not_overlap():
    model = build(DATA / "toronto", None, lod=("2.2",))
    several = [[part.outline for part in b.parts] for b in model.buildings if len(b.parts) > 1]
    assert several
    assert all(a.disjoint(b) for parts in several for a, b in itertools.combinations(parts, 2))

"""Simulated houses against their known truth."""

import numpy as np
import pytest

from roofsmith.core.cloud.points import Points
from roofsmith.core.model import Status
from roofsmith.core.modelling import candidates, ladder
from roofsmith.core.quality.faces import Faces
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.roof.evidence import RoofEvidence
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town
from support import X, Y, Z, build, roofs, scanned, town_of

NAMES = {
    "l_plan": "cross_hip",
    "u_plan": "cross_hip",
    "dormer": "gable",
    "terrace": "gable",
    "stepped": "flat",
    "courtyard": "complex",
}
PLAIN = ["flat", "shed", "gable", "hip", "pyramid", "gambrel", "mansard", "cross_gable"]


@pytest.mark.parametrize("method", ["growing", "ransac"])
@pytest.mark.parametrize("kind", [*PLAIN, *NAMES])
def test_a_house_has_its_true_faces_corners_and_type(kind, method, tmp_path):
    town = make_town(11, 3, [kind])
    model = build(scanned(town, tmp_path), town.footprints(), plane_method=method)
    for house, building in zip(town.houses, model.buildings):
        solid = building.parts[0].solids["2.2"]
        assert len(roofs(solid)) == len(house.roof_faces())
        assert house.corner_error(solid) < 0.15
        assert building.measures["roof_type"] == NAMES.get(kind, kind)


@pytest.mark.parametrize(("density", "noise"), [(2, 0.03), (5, 0.1), (40, 0.06)])
def test_thresholds_follow_density_and_noise(density, noise, tmp_path):
    town = make_town(density, 14)
    model = build(scanned(town, tmp_path, density=density, noise=noise), town.footprints())
    for house, building in zip(town.houses, model.buildings):
        solids = building.parts[0].solids
        assert list(solids) == ["1.2", "1.3", "2.2"]
        assert not any(map(solid_errors, solids.values()))
        assert building.measures["rmse"] < noise + 0.06
        assert solids["2.2"].vertices[:, 2].max() < np.vstack(house.roof_faces())[:, 2].max() + 0.4


def test_the_measures_of_a_gable(gable):
    measures = build(gable.cloud, gable.town.footprints()).buildings[0].measures
    for name, value in {"ground_z": Z, "eave_z": Z + 5, "ridge_z": Z + 9}.items():
        assert measures[name] == pytest.approx(value, abs=0.06)
    sizes = {"volume": 672, "footprint_area": 96, "roof_area": 96 * 2**0.5, "wall_area": 232}
    assert {name: measures[name] for name in sizes} == pytest.approx(sizes, rel=0.015)
    assert measures["rmse"] == pytest.approx(0.03, abs=0.005)
    assert measures["point_density"] == pytest.approx(10.5, abs=0.4)  # with half the wall points
    assert measures["uncovered_share"] == 0


@pytest.mark.parametrize(
    ("statistic", "height"),
    [("minimum", 5), ("maximum", 9), ("mean", 7), ("median", 7), ("percentile", 8.6)],
)
def test_the_height_of_a_block(statistic, height, tmp_path, gable):
    cloud = scanned(gable.town, tmp_path, wall_share=0)
    model = build(
        cloud, gable.town.footprints(), lod=("1.2",), lod1_height=statistic, lod1_percentile=90
    )
    assert model.buildings[0].parts[0].best.vertices[:, 2].max() == pytest.approx(
        Z + height, abs=0.12
    )


@pytest.mark.parametrize(("step", "tops"), [(3, [4, 9]), (6, [9])])
def test_lod13_keeps_the_steps_that_are_high_enough(step, tops, tmp_path):
    town = town_of(Body.roofed((0, 0, 16, 8), 4), Body.roofed((6, 0, 16, 8), 9))
    model = build(scanned(town, tmp_path), town.footprints(), lod=("1.3",), lod1_step=step)
    solid = model.buildings[0].parts[0].solids["1.3"]
    found = sorted(solid.rings_of(face)[0][0, 2] - Z for face in roofs(solid))
    assert found == pytest.approx(tops, abs=0.05)


def test_an_annex_steps_down_in_line_with_the_wall(tmp_path):
    town = make_town(5, 8, ["annex"])
    model = build(scanned(town, tmp_path), town.footprints())
    errors = [h.corner_error(b.parts[0].best) for h, b in zip(town.houses, model.buildings)]
    assert max(errors) < 0.15


def test_blocks_alone_need_no_roof_planes(gable, monkeypatch):
    monkeypatch.setattr(RoofEvidence, "planes", None)
    building = build(gable.cloud, gable.town.footprints(), lod=("0", "1.2")).buildings[0]
    assert (building.status, building.lod) == (Status.OK, "1.2")


@pytest.mark.parametrize(("refused", "reached"), [({"2.2"}, "1.3"), ({"2.2", "1.3"}, "1.2")])
def test_an_invalid_solid_falls_to_the_next_level(refused, reached, gable, monkeypatch):
    monkeypatch.setattr(ladder, "CLEAR", np.inf)  # so that blocks are checked too
    monkeypatch.setattr(ladder, "solid_errors", lambda solid: [306] * (solid.lod in refused))
    building = build(gable.cloud, gable.town.footprints(), lod=("2.2",)).buildings[0]
    assert (building.status, list(building.parts[0].solids)) == (Status.FALLBACK, [reached])
    assert building.reason == "No LoD2.2: the shell cuts itself (error 306)."


def test_a_fault_in_the_roof_work_leaves_a_block(gable, monkeypatch):
    monkeypatch.setattr(candidates, "divide", lambda *_: 1 / 0)
    building = build(gable.cloud, gable.town.footprints()).buildings[0]
    assert (building.status, building.lod) == (Status.FALLBACK, "1.2")
    assert "ZeroDivisionError" in building.reason


def _edited(gable, folder, edit):
    points = Scanner().scan(gable.town)
    write_cloud(edit(points), gable.town.crs, folder / "edited.las")
    return build(folder / "edited.las", gable.town.footprints()).buildings[0]


def test_a_roof_scanned_in_part_stays_under_its_points(gable, tmp_path):
    def south_strip(points):
        kept = (points.classes != 6) | (points.xyz[:, 1] < Y + 2.5)
        return points[kept]

    building = _edited(gable, tmp_path, south_strip)
    assert building.parts[0].best.vertices[:, 2].max() < Z + 7.5 + 1
    assert building.measures["uncovered_share"] == pytest.approx(4.75 / 8, abs=0.06)


def test_stray_points_in_the_building_class_raise_no_spike(gable, tmp_path):
    birds = Points.of(np.array([[X + 3, Y + 2, Z + 30], [X + 9, Y + 5, Z + 22]]), 6)
    solid = _edited(gable, tmp_path, lambda points: Points.join([points, birds])).parts[0].best
    assert Faces.of(solid).volume == pytest.approx(672, rel=0.015)


def test_a_chimney_on_a_party_wall_is_modelled(tmp_path):
    town = town_of(Body.roofed((0, 0, 6, 8), 5, 30, "SN"), Body.roofed((0, 3, 0.35, 5), 8.8))
    (building,) = build(scanned(town, tmp_path), town.footprints()).buildings
    assert building.parts[0].best.vertices[:, 2].max() == pytest.approx(28.8, abs=0.1)

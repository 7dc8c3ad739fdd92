"""Few points, and points on one side only."""

import numpy as np
import pytest

from roofsmith.core.model import Status
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town
from support import Y, Z, build, scanned, town_of


@pytest.mark.parametrize("density", [0.3, 0.8])
@pytest.mark.parametrize("kind", ["flat", "shed", "gable", "hip", "pyramid"])
def test_plain_roofs_keep_their_shape(kind, density, tmp_path):
    town = make_town(2, 4, [kind], trees=0)
    model = build(scanned(town, tmp_path, density=density), town.footprints())
    for house, building in zip(town.houses, model.buildings):
        assert building.measures["roof_type"] == kind
        assert house.corner_error(building.parts[0].solids["2.2"]) < 0.4


def test_a_lower_annex_is_found_from_a_few_points(tmp_path):
    town = town_of(Body.roofed((0, 0, 7, 7), 6, 45, "SN"), Body.roofed((7, 0, 12, 4), 3))
    (building,) = build(scanned(town, tmp_path, density=0.4), town.footprints()).buildings
    assert (building.measures["roof_method"], building.measures["roof_faces"]) == ("proposed", 3)
    assert town.houses[0].corner_error(building.parts[0].best) < 0.15


@pytest.mark.parametrize("density", [1, 10])
def test_a_half_scanned_gable_is_completed_by_symmetry(density, gable, tmp_path):
    points = Scanner(density).scan(gable.town)
    write_cloud(
        points[(points.classes != 6) | (points.xyz[:, 1] < Y + 4)],
        gable.town.crs,
        tmp_path / "a.las",
    )
    (building,) = build(tmp_path, gable.town.footprints()).buildings
    assert gable.town.houses[0].corner_error(building.parts[0].best) < 0.15
    assert (building.status, building.measures["roof_type"]) == (Status.DOUBTFUL, "gable")
    assert building.measures["doubts"] == "uncovered"
    assert "mirror image" in building.reason
    assert building.measures["support"] < 0.75


def test_a_half_scanned_shed_is_not_mirrored_below_its_points(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 4, 20, "S"))
    points = Scanner().scan(town)
    write_cloud(
        points[(points.classes != 6) | (points.xyz[:, 1] > Y + 4)], town.crs, tmp_path / "a.las"
    )
    (building,) = build(tmp_path, town.footprints()).buildings
    assert (building.measures["roof_type"], building.measures["eave_z"]) == (
        "shed",
        pytest.approx(Z + 4, abs=0.05),
    )


def test_detail_and_support_fall_with_density(tmp_path):
    town = make_town(3, 10, ["dormer", "mansard", "l_plan", "annex", "cross_gable"], trees=0)
    faces, support = [], []
    for density in (10, 1, 0.2):
        buildings = build(scanned(town, tmp_path, density=density), town.footprints()).buildings
        assert {building.lod for building in buildings} == {"2.2"}
        faces.append(sum(building.measures["roof_faces"] for building in buildings))
        support.append(np.mean([building.measures["support"] for building in buildings]))
    assert faces[0] >= faces[1] > faces[2]
    assert support[0] > 0.98 > support[2]


def test_the_detail_setting_keeps_or_drops_a_small_dormer(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 5, 45, "SN"), Body.roofed((5, 1, 6.4, 4), 7.3))
    cloud = scanned(town, tmp_path, density=20)
    found = [
        build(cloud, town.footprints(), detail=d).buildings[0].measures["roof_faces"]
        for d in ("coarse", "fine")
    ]
    assert found == [2, 3]

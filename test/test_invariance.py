"""One town gives the same buildings, in metres, however its points come."""

import laspy
import numpy as np
import pytest
import shapely

from roofsmith.core.cloud.points import Points
from roofsmith.core.crs import CRS, Reprojection, Units
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town
from support import X, Y, Z, build, layer

LOCAL = "+proj=tmerc +lat_0=51 +lon_0=3.3 +x_0=70000 +datum=WGS84 +units={}"
# Each with the unit of its heights.
SYSTEMS = [
    (CRS.from_epsg(32631), 1),
    (CRS.from_epsg(31370), 1),  # turned by a degree, on another datum
    (CRS.from_epsg(3857), 1),
    (CRS.from_epsg(4326), 1),
    (CRS(LOCAL.format("us-ft")), 1200 / 3937),
    (CRS("EPSG:32631+6360"), 1200 / 3937),
    (CRS(LOCAL.format("ft") + " +vunits=m"), 1),
]


def deliver(points, source, system, rng, folder):
    """In a CRS, shuffled, cut into tiles that overlap and repeat, and padded with no-data."""
    crs, unit = system
    cut = rng.uniform(*np.percentile(points.xyz[:, :2], [25, 75], axis=0))
    offsets, overlap = points.xyz[:, :2] - cut, rng.choice([0, 6])
    xyz = np.column_stack([Reprojection(source, crs)(points.xyz[:, :2]), points.xyz[:, 2] / unit])
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    for number, sign in enumerate([*signs, signs[rng.integers(4)]]):
        tile = points.moved(xyz)[(offsets * sign >= -overlap).all(axis=1)]
        padding = tile[rng.random(len(tile)) < 0.03]
        padding.xyz[:, 2] = rng.choice([-9999, -32768, 32767])
        tile = Points.join([tile, padding, tile[rng.random(len(tile)) < 0.2]])
        write_cloud(tile[rng.permutation(len(tile))], crs, folder / f"{number}.las")


def in_metres(model, crs):
    """The middle, area, volume, floor and ridge of each building, from west to east."""
    rows, height = [], Units.of(model.crs).height
    for building in model.buildings:
        plan = shapely.union_all([part.outline for part in building.parts])
        middle = Reprojection(model.crs, crs)(shapely.get_coordinates(plan.centroid))[0]
        area, volume, floor, ridge = map(
            building.measures.get, ("footprint_area", "volume", "ground_z", "ridge_z")
        )
        rows.append([*middle, area, volume, floor * height, ridge * height])
    return np.array(sorted(rows, key=lambda row: row[0] + 9 * row[1]))


@pytest.mark.parametrize("seed", range(3 * len(SYSTEMS)))
def test_any_crs_units_tiling_copies_order_and_padding_give_the_same_town(seed, tmp_path):
    rng, (kind, system) = np.random.default_rng(seed), divmod(seed, len(SYSTEMS))
    town = make_town(seed, 4, rng.choice(["gable", "hip", "annex", "l_plan", "flat"], 4).tolist())
    points = Scanner(8).scan(town, seed)
    if kind == 2:
        points = Points.of(points.xyz, 0, points.clues)
    footprints = None if kind == 1 else town.footprints()
    write_cloud(points, town.crs, tmp_path / "plain.las")
    points = points.moved(laspy.read(tmp_path / "plain.las").xyz)
    (tmp_path / "tiles").mkdir()
    deliver(points, town.crs, SYSTEMS[system], rng, tmp_path / "tiles")

    plain, other = (build(tmp_path / each, footprints) for each in ("plain.las", "tiles"))
    expected, found = in_metres(plain, town.crs), in_metres(other, town.crs)
    assert found.shape == expected.shape == (4, 6)
    # A traced outline follows grids that lie otherwise in another CRS.
    slack = 1 if footprints else 5
    assert found[:, :2] == pytest.approx(expected[:, :2], abs=0.03 * slack)
    assert found[:, 2:4] == pytest.approx(expected[:, 2:4], rel=0.008 * slack)
    assert found[:, 4:] == pytest.approx(expected[:, 4:], abs=0.06)
    for name in ("status", "lod"):
        assert [getattr(b, name) for b in other.buildings] == [
            getattr(b, name) for b in plain.buildings
        ]


def test_footprints_and_a_terrain_model_without_a_crs_take_that_of_the_cloud(gable, tmp_path):
    mercator = CRS.from_epsg(3857)
    move, points = Reprojection(gable.town.crs, mercator), Scanner(4).scan(gable.town)
    points.xyz[:, :2] = move(points.xyz)
    write_cloud(points, mercator, tmp_path / "a.las")
    shape = shapely.transform(gable.town.houses[0].footprint, move)

    def terrain(xy):
        return np.where(shapely.contains_xy(shape.buffer(1), *xy.T), Z - 0.5, np.nan)

    (house,) = build(tmp_path, layer(shape), inputs={"dtm": (terrain, None)}).buildings
    assert house.measures["volume"] == pytest.approx(672 + 48, rel=0.015)


def test_a_prj_with_a_unit_and_no_place_is_used(gable, tmp_path):
    np.savetxt(tmp_path / "a.xyz", (Scanner(4).scan(gable.town).xyz - [X, Y, 0]) / 0.3048, "%.3f")
    (tmp_path / "a.prj").write_text('LOCAL_CS["Site",UNIT["foot",0.3048]]')
    (house,) = build(tmp_path / "a.xyz", None).buildings
    assert house.measures["volume"] == pytest.approx(672, rel=0.04)

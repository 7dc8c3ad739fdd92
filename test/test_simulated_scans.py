"""The scanner's flaws, and scans of city models, are as large as they are said to be."""

from __future__ import annotations

from pathlib import Path

import laspy
import numpy as np
import pytest
import shapely

from roofsmith.core.model import Building, Part, Solid, Status, Surface, SurfaceType
from roofsmith.core.synthetic.flaws import ImageMatching, Strips
from roofsmith.core.synthetic.house import _corners
from roofsmith.core.synthetic.replicas import replica, side_by_side, wireframe
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import ORIGIN, Town

# A gable of 12 by 8 m with one slope in two pieces, and a flat annex that runs on under it.
FACES = [
    [(0, 0, 6), (5, 0, 6), (5, 4, 9), (0, 4, 9)],
    [(5, 0, 6), (12, 0, 6), (12, 4, 9), (5, 4, 9)],
    [(0, 4, 9), (12, 4, 9), (12, 8, 6), (0, 8, 6)],
    [(10, 2, 3), (16, 2, 3), (16, 6, 3), (10, 6, 3)],
]


@pytest.fixture(scope="module")
def town() -> Town:
    vertices = np.vstack([*FACES, (0, 0, 0)]) + np.array([85_000.0, 446_000, -3])
    roofs = [Surface(SurfaceType.ROOF, [[4 * at + k for k in range(4)]]) for at in range(4)]
    part = Part(shapely.Polygon(), -3, {"2": Solid("2", vertices, roofs, False)})
    return side_by_side([replica(Building("a", Status.OK, parts=[part]))] * 2)


def test_the_wireframe_of_a_replica_is_what_shows_from_above(town: Town) -> None:
    house = town.houses[0]
    corners, edges = wireframe(house)
    assert (len(corners), len(edges)) == (10, 11)
    assert house.footprint.area == pytest.approx(96 + 16, abs=0.3)
    assert house.footprint.distance(town.houses[1].footprint) == pytest.approx(10, abs=0.02)
    places = house.origin[:2] + np.array([[11, 2.0], [14, 4], [14, 7]])
    assert (house.top(places) - ORIGIN[2]).tolist() == pytest.approx([7.5, 3, -np.inf])


def test_strips_are_offset_and_named_in_the_file(town: Town, tmp_path: Path) -> None:
    points, strips = Strips(Scanner(10, stray_share=0), offsets=(0.2, 0.2)).scan(town)
    write_cloud(points, town.crs, tmp_path / "strips.laz", strips)
    cloud = laspy.read(tmp_path / "strips.laz")
    ground = cloud.points[cloud.classification == 2]
    one, other = (ground[ground.point_source_id == number] for number in (1, 2))
    assert np.mean(one.z) - np.mean(other.z) == pytest.approx(0.2, abs=0.01)
    assert one.gps_time.max() < other.gps_time.min()


def test_image_matching_rounds_edges_and_errs_in_patches(town: Town) -> None:
    points = ImageMatching().scan(town)
    x, y, z = (points.xyz - town.houses[0].origin).T
    assert not points.classes.any()
    assert not points.clues.any()
    assert z[(abs(x - 16) < 0.05) & (abs(y - 4) < 1)].mean() == pytest.approx(1.5, abs=0.4)
    level = z[y < -2]
    assert level.std() == pytest.approx(0.05, abs=0.015)
    row = np.flatnonzero((y < -3) & (y > -3.15))
    assert np.diff(z[row]).std() < level.std()  # white noise would give 1.4 times as much


def test_a_true_face_loses_points_along_its_sides_but_no_corner_that_it_has_twice():
    ring = shapely.LinearRing([(0, 0), (2, 0), (4, 0), (4, 3), (4 - 1e-6, 3), (0, 3), (0, 1)])
    assert _corners(ring).round(3).tolist() == [[0, 0], [4, 0], [4, 3], [0, 3]]

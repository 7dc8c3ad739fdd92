import numpy as np
import pytest
import shapely

from roofsmith.core.feedback import SILENT
from roofsmith.core.quality.distance import distances
from roofsmith.core.quality.faces import Faces, triangulate_by_chords
from roofsmith.core.quality.validity import shell_errors

CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
SIDES = [[[0, 3, 2, 1]], [[0, 1, 5, 4]], [[1, 2, 6, 5]], [[2, 3, 7, 6]], [[3, 0, 4, 7]]]
CUBE = [*SIDES, [[4, 5, 6, 7]]]
DENTED = [*SIDES, [[4, 5, 8]], [[5, 6, 8]], [[6, 7, 8]], [[7, 4, 8]]]


def shifted(shell, by):
    return [[[v + by for v in ring] for ring in face] for face in shell]


@pytest.mark.parametrize(
    ("more", "shell", "codes"),
    [
        ([], CUBE, []),
        ([[0.5, 0.5, 0.2]], DENTED, []),
        ([], [*SIDES, [[4, 5]]], [101]),
        ([[0, 0.0005, 1]], [*SIDES, [[4, 5, 6, 7, 8]]], [102]),
        ([], [*SIDES, [[4, 6, 5, 7]]], [104]),
        ([[0, 1, 1.1]], [*SIDES, [[4, 5, 6, 8]]], [203]),
        ([[2, 2, 1], [2, 3, 1], [3, 3, 1]], [*SIDES, [[4, 5, 6, 7], [8, 9, 10]]], [206]),
        ([], SIDES[:3], [301]),
        ([], SIDES, [302]),
        (CORNERS + 1, CUBE + shifted(CUBE, 8), [303]),
        (CORNERS + 2, CUBE + shifted(CUBE, 8), [305]),
        ([[0.4, 0.3, -0.5]], DENTED, [306]),
        ([[0.4, 0.3, 0]], DENTED, [306]),
        ([], [*SIDES, [[7, 6, 5, 4]]], [307]),
        ([], [[face[0][::-1]] for face in CUBE], [405]),
    ],
)
def test_the_codes_of_a_damaged_cube(more, shell, codes):
    assert shell_errors(np.vstack([CORNERS, *more]), shell) == codes


def test_distances_to_a_cube():
    xyz = np.random.default_rng(0).uniform(-2, 3, (5000, 3))
    beyond = np.abs(xyz - 0.5) - 0.5
    true = np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)
    assert distances(xyz, Faces(CORNERS, CUBE), SILENT) == pytest.approx(true)


def test_triangles_by_chords_tile_a_polygon_with_a_hole():
    polygon = shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 4, 5) - shapely.box(6, 6, 10, 10)
    triangles = triangulate_by_chords(polygon)
    assert shapely.get_num_coordinates(triangles).tolist() == [4] * 10
    assert shapely.union_all(triangles).equals(polygon)

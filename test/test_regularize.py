import numpy as np
import pytest
import shapely
from shapely import affinity

from roofsmith.core.crs import CRS, Reprojection
from roofsmith.core.outline.corners import corners
from roofsmith.core.outline.layer import regularize
from roofsmith.core.settings import RegularizeSettings

L_SHAPE = shapely.Polygon([(0, 0), (20, 0), (20, 8), (9, 8), (9, 15), (0, 15)])
CHAMFERED = shapely.Polygon([(0, 0), (20, 0), (20, 8), (14, 14), (0, 14)])
SKEWED = shapely.Polygon([(0, 0), (20, 0), (24, 12), (0, 12)])
BENT = shapely.box(0, 0, 30, 9) | affinity.rotate(shapely.box(30, 0, 55, 9), 25, (30, 0))
APSE = shapely.box(0, -6, 20, 6) | shapely.Point(20, 0).buffer(6, 64)


def ragged(shape, seed=0, noise=0.08):
    """The same vertex always moves the same way, so shared walls stay shared."""

    def shake(xy):
        return xy + noise * 1.4 * np.sin(xy @ [[1291.7, 3117.1], [783.3, 1933.9]] + seed)

    return shapely.transform(shapely.set_precision(shape.segmentize(0.5), 1e-6), shake).buffer(0)


def pixelated(shape, size=0.5):
    x, y = np.mgrid[-40:60:size, -40:60:size].reshape(2, -1)
    x, y = (each[shapely.contains_xy(shape, x + size / 2, y + size / 2)] for each in (x, y))
    return shapely.union_all(shapely.box(x, y, x + size, y + size))


def regular(*shapes, crs=None, **settings):
    return [each.geometry for each in regularize(list(shapes), crs, RegularizeSettings(**settings))]


def angles(polygon):
    sides = np.diff(shapely.get_coordinates(polygon.exterior), axis=0) @ [1, 1j]
    return sorted(np.abs(np.angle(sides / np.roll(sides, 1), deg=True)).round(3).tolist())


def apart(one, other):
    return shapely.hausdorff_distance(one.boundary, other.boundary, densify=0.02)


@pytest.mark.parametrize("roughen", [ragged, pixelated])
@pytest.mark.parametrize(
    ("shape", "mode", "turns", "within"),
    [
        (L_SHAPE, "auto", [90] * 6, 0),
        (L_SHAPE, "right_angles", [90] * 6, 0),
        (L_SHAPE, "any_angle", [90] * 6, 3),
        (CHAMFERED, "diagonals", [45, 45, 90, 90, 90], 0),
        (CHAMFERED, "auto", [45, 45, 90, 90, 90], 2),
        (SKEWED, "auto", [71.6, 90, 90, 108.4], 2),
        (BENT, "auto", [25, 25, 90, 90, 90, 90], 0.7),
    ],
)
def test_the_true_corners_come_back(shape, mode, turns, within, roughen):
    true = affinity.rotate(shape, 29, (0, 0))
    (found,) = regular(roughen(true), mode=mode)
    assert angles(found) == pytest.approx(turns, abs=within)
    assert apart(found, true) < 0.25


def test_right_angles_allows_no_other():
    assert set(angles(regular(ragged(SKEWED), mode="right_angles")[0])) == {90}


def test_a_clean_outline_keeps_its_small_details_and_is_squared():
    drawn = shapely.Polygon(
        [(0, 0), (12, 0.15), (12, 8), (7, 8), (7, 8.4), (4, 8.4), (4, 8), (0.1, 8)]
    )
    assert angles(regular(drawn)[0]) == [90] * 8


@pytest.mark.parametrize("mode", ["auto", "circles"])
def test_a_round_tower_stays_round(mode):
    (found,) = regular(ragged(shapely.Point(3, 4).buffer(6)), mode=mode)
    assert np.hypot(*(shapely.get_coordinates(found) - [3, 4]).T) == pytest.approx(6, abs=0.05)


def test_an_apse_keeps_its_curve():
    (found,) = regular(ragged(APSE))
    assert apart(found, APSE) < 0.2
    assert angles(found)[-3] < 20 < 89.9 < angles(found)[-2]


def test_douglas_peucker_only_drops_vertices():
    source = ragged(L_SHAPE)
    (found,) = regular(source, mode="douglas_peucker")
    assert len(found.exterior.coords) == 7
    assert (
        shapely.distance(
            shapely.points(found.exterior.coords), shapely.multipoints(source.exterior.coords)
        ).max()
        < 1e-6
    )


def test_k_cosine_finds_the_corners_of_a_ragged_ring():
    ring = shapely.get_coordinates(ragged(L_SHAPE, noise=0.03))[:-1]
    found = shapely.multipoints(ring[corners(ring)])
    assert len(found.geoms) == 6
    assert shapely.hausdorff_distance(found, shapely.multipoints(L_SHAPE.exterior.coords)) < 0.2


def test_a_terrace_keeps_its_party_walls():
    houses = [shapely.box(6 * at, 0, 6 * at + 6, depth) for at, depth in enumerate([10, 10, 14, 8])]
    found = regular(*map(ragged, houses))
    assert max(map(apart, found, houses)) < 0.15
    shared = [one.intersection(other) for one, other in zip(found, found[1:])]
    assert shapely.length(shared) == pytest.approx([10, 10, 8], abs=0.15)
    assert shapely.area(shared).max() == 0


@pytest.mark.parametrize("skew", [0.3, -0.3])
def test_a_wall_stays_shared_where_rounding_has_put_a_corner_just_beside_it(skew):
    """In floating point, GEOS finds all of the small house inside the large one."""
    end = (6.92820323027551, 3.9999999999999996)
    far = [(0.9282032302755105, 14.392304845413264), (-5.999999999999999, 10.4 + skew)]
    large = shapely.Polygon([end, *far, (0, 0)])
    corner = (2.92820323027551, 10.928203230275509)
    small = shapely.Polygon([corner, end, (10.392304845413264, 6), (6.7, 13)])
    one, other = regular(large, small)
    assert shapely.get_num_coordinates(other) == 5
    assert one.boundary.intersection(other.buffer(1e-5)).length == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_the_promises_hold_for_any_polygons(seed):
    """Blobs with holes, cut into cells that share walls, with narrow lanes between some."""
    random = np.random.default_rng(seed)
    blob = shapely.union_all(
        shapely.buffer(
            shapely.points(random.uniform(0, 40, (25, 2))), random.uniform(2, 6, 25), quad_segs=2
        )
    )
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, 40, (7, 2))))
    )
    old = [
        piece for cell in cells if (piece := cell.buffer(-0.1 * random.integers(2)) & blob).area > 0
    ]
    mode = ["auto", "right_angles", "diagonals", "any_angle"][seed % 4]
    tolerance = [0.3, 1, 2][seed % 3]
    results = regularize(old, None, RegularizeSettings(mode, tolerance))
    new = np.array([each.geometry for each in results])
    assert shapely.is_valid(new).all()
    assert max(map(apart, new, old)) <= tolerance
    assert shapely.union_all(new).area == pytest.approx(shapely.area(new).sum(), abs=1e-6)
    holes = [
        shapely.get_num_interior_rings(shapely.get_parts(each)).tolist() for each in (new, old)
    ]
    assert holes[0] == holes[1]
    assert sum(each.status == "kept" for each in results) <= len(old) // 2


@pytest.mark.parametrize("code", [4326, 2263])
def test_degrees_and_feet_give_the_same_shape_as_metres(code):
    metres, other = CRS.from_epsg(32618), CRS.from_epsg(code)
    true = affinity.translate(affinity.rotate(L_SHAPE, 17), 585_000, 4_510_000)
    (found,) = regular(shapely.transform(ragged(true), Reprojection(metres, other)), crs=other)
    back = shapely.transform(found, Reprojection(other, metres))
    assert angles(back) == pytest.approx([90] * 6, abs=0.01)
    assert apart(back, true) < 0.15


def test_what_cannot_be_regularized_is_kept_with_its_reason():
    bow = shapely.Polygon([(50, 0), (59, 9), (59, 0), (50, 9)])
    given = [L_SHAPE, bow, None, shapely.LineString([(0, 30), (9, 30)])]
    results = regularize(given, None, RegularizeSettings("circles"))
    assert [(each.geometry, each.status) for each in results] == [
        (shape, "kept") for shape in given
    ]
    reasons = ["within the tolerance", "Self-intersection", "no geometry", "not a polygon"]
    assert all(text in each.reason for text, each in zip(reasons, results))


def test_metres_that_claim_to_be_degrees_are_taken_as_metres():
    true = affinity.translate(L_SHAPE, 585_000, 4_510_000)
    assert apart(regular(ragged(true), crs=CRS.from_epsg(4326))[0], true) < 0.15


def test_a_party_wall_that_ends_beside_an_inner_corner_still_parts_its_houses():
    deep = shapely.Polygon([(0, 0), (6, 0), (6, 10), (5.4, 10.2), (5.4, 16), (0, 16)])
    shallow = shapely.Polygon([(6, 0), (12, 0), (12, 10), (6, 10), (6, 9.995), (6, 0.004)])
    results = regularize([ragged(deep), ragged(shallow)], None)
    assert [each.status for each in results] == ["regularized"] * 2
    found = [each.geometry for each in results]
    assert shapely.area(found) == pytest.approx([deep.area, 60], rel=0.04)
    assert shapely.get_num_coordinates(found).max() <= 8


@pytest.mark.parametrize("turn", [20, 33, 45])
def test_the_steps_of_a_coarse_trace_are_no_corners(turn):
    true = affinity.rotate(L_SHAPE, turn, (0, 0))
    (found,) = regular(pixelated(true, 1.0))
    assert angles(found) == [90] * 6
    assert apart(found, true) < 0.5

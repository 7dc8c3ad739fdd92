"""Roof plans and traced outlines come out as a draughtsperson would draw them."""

import json

import numpy as np
import pytest
import shapely
import shapely.affinity

from roofsmith.core.crs import Frame, Units
from roofsmith.core.drafting.changes import Change
from roofsmith.core.drafting.edges import Edges
from roofsmith.core.drafting.outline import redrawn, roof_axes
from roofsmith.core.drafting.proposals import Proposer
from roofsmith.core.drafting.region import CLEARANCE, Region
from roofsmith.core.drafting.rim import Rim
from roofsmith.core.drafting.roof import finish
from roofsmith.core.drafting.search import improve
from roofsmith.core.drafting.sweeps import Moves, Sweeper
from roofsmith.core.feedback import SILENT
from roofsmith.core.model.doubts import Doubt
from roofsmith.core.model.footprints import cleaned
from roofsmith.core.modelling.doubting import Fit, doubts_about
from roofsmith.core.modelling.parts import Modeller
from roofsmith.core.quality.validity import solid_errors
from roofsmith.core.roof.cells import cut
from roofsmith.core.roof.evidence import RoofEvidence
from roofsmith.core.roof.extrude import extrude, plan_faces
from roofsmith.core.roof.plan import Plan
from roofsmith.core.roof.planes import detect, moments
from roofsmith.core.roof.sample import prepare
from roofsmith.core.roof.tidy import tidy
from roofsmith.core.roof.weld import weld
from roofsmith.core.settings import ReconstructSettings
from roofsmith.core.synthetic.flaws import ImageMatching
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner, write_cloud
from roofsmith.core.synthetic.town import make_town
from support import build, gable_town, roofs, scanned, town_of

SETTINGS = ReconstructSettings()
HOUSE = cleaned(shapely.box(0, 0, 12, 8))[0]
NOBODY = shapely.Polygon()
FRAME = Frame(np.zeros(3), Units())


def faces_of(plan):
    """The label and polygon of each roof face."""
    rings = [(k, [[plan.xy[u] for u in ring] for ring in own]) for k, own in plan_faces(plan)[1:]]
    return [(k, shapely.Polygon(own[0], own[1:])) for k, own in rings]


def finished(border, upper):
    """A house of two levels. The points of the upper lie in `upper`, and its face in `border`."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, [12, 8], (1000, 2))
    z = np.where(shapely.contains_xy(upper, *xy.T), 6, 3) + rng.normal(0, 0.02, len(xy))
    settings = ReconstructSettings(outlier_sigma=0)
    evidence = RoofEvidence.of(HOUSE, 0, np.column_stack([xy, z]), settings)
    cells = cut(HOUSE, np.array([border.boundary]))
    labels = shapely.contains(border, shapely.point_on_surface(cells.polygons)).astype(np.int64)
    plan = Plan.dissolve(cells, labels)
    finish(plan, np.array([[0, 0, 3.0], [0, 0, 6.0]]), evidence, 1, SILENT)
    return dict(faces_of(plan))


def test_a_jagged_step_becomes_one_line():
    jags = [(5 + 0.3 * (at // 2 % 2), (at + 1) // 2 - 0.5) for at in range(20)]
    face = finished(shapely.Polygon([(-1, -1), *jags, (-1, 9.5)]), shapely.box(0, 0, 5.15, 8))[1]
    assert len(face.exterior.coords) == 5
    assert face.hausdorff_distance(shapely.box(0, 0, 5.15, 8)) < 0.2


@pytest.mark.parametrize(
    "upper",
    [
        shapely.box(-1, -1, 5, 9).union(shapely.box(4, 3, 6.2, 9)),
        shapely.box(-1, -1, 5, 9).difference(shapely.box(3.8, 3, 6, 5)),
        shapely.box(4, 3, 5, 4),
    ],
    ids=["jog", "notch", "chimney"],
)
def test_corners_that_the_points_show_stay(upper):
    assert finished(upper, upper)[1].hausdorff_distance(upper.intersection(HOUSE)) < 0.01


class Chance:
    """Prices by which any change may pay."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def of_edges(self, edges):
        return self.rng.random(len(edges.start))

    def of_sweeps(self, moves, count):
        return np.zeros(count)

    def allows(self, plan, u):
        return True


@pytest.mark.parametrize("seed", range(12))
def test_whatever_pays_the_faces_still_tile_the_outline(seed):
    rng = np.random.default_rng(seed)
    islands = rng.uniform(1, [11, 7], (6, 1, 2)) + rng.uniform(-0.9, 0.9, (6, 3, 2))
    lines = shapely.linestrings(rng.uniform(-4, 16, (5, 2, 2)))
    cells = cut(HOUSE, np.append(lines, shapely.linearrings(islands)))
    plan = Plan.dissolve(cells, np.arange(len(cells)))
    before = len(plan.edges())
    improve(Proposer(plan, rng.normal(size=(len(cells), 3)).tolist(), [0], 2), Chance(seed), SILENT)
    faces = [face for _, face in faces_of(plan)]
    assert len(plan.edges()) < before
    assert shapely.is_valid(faces).all()
    assert shapely.area(faces).sum() == pytest.approx(96, abs=0.01)
    assert shapely.union_all(faces).symmetric_difference(HOUSE).area < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_point_is_near_a_change_if_it_is_near_the_hull_of_an_edge_before_and_after(seed):
    rng = np.random.default_rng(seed)
    for corners in rng.uniform(0, 0.5, (30, 4, 2)).tolist():
        plan = Plan(list(map(tuple, corners[:2])), set(), {0: {1: 0}, 1: {0: 1}})
        corners[3] = corners[3 if seed else 0]  # one end may stay
        region = Region(plan, Change.of(plan, {1: tuple(corners[2]), 0: tuple(corners[3])}))
        points = rng.uniform(-0.1, 0.6, (30, 2))
        gaps = shapely.distance(shapely.MultiPoint(corners).convex_hull, shapely.points(points))
        assert [region.is_near({(x, y)}) for x, y in points] == (gaps <= CLEARANCE).tolist()


def test_a_step_that_moves_gives_the_points_that_it_passes_to_the_other_face():
    xy = np.array([[0.5, 1], [1.25, 1], [1.5, 3], [2.5, 1]])
    before = Edges(np.array([1 + 0j]), np.array([1 + 2j]), np.array([3]), np.array([5]))
    after = before._replace(start=before.start + 1, end=before.end + 1)
    swept = Sweeper(xy, 0.3).swept(Moves(np.array([7]), before, after, np.array([True])))
    assert (swept.change.tolist(), swept.point.tolist()) == ([7], [1])
    assert swept.labels.tolist() == [[5], [3]]
    assert swept.distances.ravel() == pytest.approx([0.25, 0.75], abs=1e-5)


def redraw(traced, roof=HOUSE, density=10, seed=0, neighbours=NOBODY):
    """`roof` holds points at random, on a gable whose ridge runs east. Around it is ground."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(-4, [24, 14], (round(504 * density), 2))
    is_roof = shapely.contains_xy(roof, *xy.T)
    z = np.where(is_roof, 9 - 0.5 * np.abs(xy[:, 1] - 4), 0) + rng.normal(0, 0.02, len(xy))
    xyz, outline = np.column_stack([xy, z]), cleaned(traced)[0]
    sample = prepare(xyz[is_roof & shapely.contains_xy(outline, *xy.T)], 0)
    planes = detect(sample, SETTINGS, SILENT)
    rim = Rim.of(outline, 0, sample, planes, xyz, is_roof)
    return cleaned(redrawn(outline, rim, roof_axes(sample, planes), neighbours))[0]


@pytest.mark.parametrize(
    "traced",
    [
        shapely.affinity.rotate(HOUSE, 5),
        HOUSE.buffer(0.5, join_style="mitre"),
        HOUSE.union(shapely.Polygon([(4, 8), (5, 8), (4.2, 9.1)])),
        HOUSE.difference(shapely.box(3, -1, 6, 0.7)),
        HOUSE.difference(shapely.Polygon([(10.5, 8), (12, 6.8), (12, 8)])),
    ],
    ids=["turned", "wide", "spur", "bite", "blunt"],
)
def test_an_outline_takes_the_shape_of_its_roof(traced):
    drawn = redraw(traced)
    assert len(drawn.exterior.coords) == 5
    assert drawn.hausdorff_distance(HOUSE) < 0.12


@pytest.mark.parametrize("seed", range(5))
def test_the_gaps_between_few_points_are_no_notches(seed):
    drawn = redraw(HOUSE.buffer(-0.3).simplify(0.2), density=2, seed=seed)
    assert len(drawn.exterior.coords) == 5
    assert drawn.area == pytest.approx(96, rel=0.05)


def test_a_tower_whose_spire_is_too_steep_for_planes_keeps_its_outline(tmp_path):
    town = make_town(3, 1, ["church"], trees=0)
    (church,) = build(scanned(town, tmp_path), None, lod=("1.2",)).buildings
    assert town.houses[0].footprint.difference(church.outline).area < 2


def test_a_porch_that_has_points_is_kept():
    roof = HOUSE.union(shapely.box(3, -1, 6, 1))
    assert redraw(roof.buffer(0.2, join_style="mitre"), roof).hausdorff_distance(roof) < 0.25


def test_a_roof_of_the_same_height_across_a_lane_does_not_draw_the_wall():
    drawn = redraw(HOUSE, HOUSE.union(shapely.box(12.8, 0, 20, 8)), density=20)
    assert drawn.hausdorff_distance(HOUSE) < 0.12


@pytest.mark.parametrize("neighbours", [shapely.box(12.3, 0, 20, 8), NOBODY])
def test_a_party_wall_stays(neighbours):
    roof = HOUSE if neighbours.area else shapely.box(0, 0, 20, 8)
    drawn = redraw(shapely.box(-0.4, 0, 12.3, 8), roof, neighbours=neighbours)
    assert drawn.bounds[2] == pytest.approx(12.3, abs=1e-3)
    assert drawn.bounds[0] == pytest.approx(0, abs=0.1)


def test_an_arc_stays_round():
    apse = HOUSE.union(shapely.Point(12, 4).buffer(4, quad_segs=8))
    assert redraw(apse, apse).hausdorff_distance(apse) < 0.25


@pytest.mark.parametrize("scanner", [Scanner(10), ImageMatching()], ids=["laser", "images"])
def test_from_the_cloud_alone_hips_end_at_the_corners(scanner, run, tmp_path):
    town = make_town(5, 2, ["hip"], trees=0)
    write_cloud(scanner.scan(town), town.crs, tmp_path / "cloud.las")
    model = tmp_path / "model.city.json"
    run("reconstruct", INPUT=tmp_path / "cloud.las", LOD=[3], CITYJSON=model, OUTPUT="memory:")
    document = json.loads(model.read_text())
    scale, shift = document["transform"]["scale"], document["transform"]["translate"]
    xyz = np.array(document["vertices"]) * scale + shift
    for house in town.houses:
        own = xyz[shapely.dwithin(house.footprint, shapely.points(xyz[:, :2]), 1)]
        own, true = own[own[:, 2] > own[:, 2].min() + 1], np.vstack(house.roof_faces())
        assert len(own) == 6
        assert np.linalg.norm(own[:, None] - true, axis=2).min(axis=0).max() < 0.3


def test_bumps_and_rounded_edges_from_image_matching_are_no_faces(tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 6, 35, "SN"), Body.roofed((12, 0, 18, 8), 3))
    write_cloud(ImageMatching().scan(town), town.crs, tmp_path / "cloud.las")
    solid = build(tmp_path / "cloud.las", town.footprints()).buildings[0].parts[0].solids["2.2"]
    assert len(roofs(solid)) == 3
    assert town.houses[0].corner_error(solid) < 0.3


@pytest.mark.parametrize(
    ("scanner", "is_laser", "is_matched"),
    [(ImageMatching(), False, True), (ImageMatching(), True, False), (Scanner(40), False, False)],
)
def test_a_cloud_from_images_is_known_by_its_patches(scanner, is_laser, is_matched):
    town = gable_town()
    xyz = scanner.scan(town).xyz
    xyz = xyz[shapely.contains_xy(town.houses[0].footprint, *xyz[:, :2].T)]
    xyz -= xyz.min(axis=0)
    xyz[:, 2] -= 0.002 * xyz[:, 0] * (12 - xyz[:, 0])  # a ridge that sags by 7 cm is no patch
    planes = detect(prepare(xyz, 0, is_laser), SETTINGS, SILENT)
    assert (planes.is_rounded, planes.blur > 1) == (is_matched, is_matched)


@pytest.mark.parametrize(("rise", "width", "faces"), [(0.1, 2, 1), (0.5, 2, 2), (0.35, 4, 2)])
def test_a_kerb_is_no_step(rise, width, faces, tmp_path):
    town = town_of(Body.roofed((0, 0, 12, 8), 5), Body.roofed((0, 0, 12, width), 5 + rise))
    building = build(scanned(town, tmp_path, noise=0.01), town.footprints()).buildings[0]
    assert building.measures["roof_faces"] == faces


@pytest.mark.parametrize("houses", [1, 14])
def test_a_house_keeps_its_dormer_in_a_terrace(houses, tmp_path):
    dormers = [Body.roofed((6 * at + 2, 1, 6 * at + 4, 4), 7.5) for at in range(houses)]
    town = town_of(Body.roofed((0, 0, 6 * houses, 10), 5, 45, "SN"), *dormers)
    building = build(scanned(town, tmp_path), town.footprints()).buildings[0]
    assert building.measures["roof_faces"] == 2 + houses


@pytest.mark.parametrize(("noise", "is_ragged"), [(0.02, False), (0.3, True)])
def test_an_outline_that_was_traced_ragged_in_a_thick_cloud_stays_in_doubt(noise, is_ragged):
    rng = np.random.default_rng(0)
    xyz = np.column_stack([rng.uniform(0, [12, 8], (5000, 2)), rng.normal(6, noise, 5000)])
    built = Modeller(0, FRAME, SETTINGS, SILENT).parts(HOUSE, xyz)[0]
    solid = built.result.solids["2.2"]
    limbs = [shapely.box(x, 7, x + 1, 11) for x in (1, 5, 9)]
    fit = Fit.of(built, solid, None, FRAME, SILENT)
    doubts = doubts_about(built, solid, fit, FRAME, shapely.union_all([HOUSE, *limbs]))
    assert [each.doubt for each in doubts] == [Doubt.RAGGED] * is_ragged


def test_two_faces_whose_tips_touch_do_not_pinch_the_one_around_them():
    tips = [shapely.Polygon([(x, 2), (6, 4 + gap), (x, 6)]) for x, gap in ((3, 0), (9, 2e-4))]
    cells = cut(HOUSE, shapely.boundary(tips))
    plan = Plan.dissolve(cells, np.arange(len(cells)))
    tidy(plan, 0.25)
    assert (
        solid_errors(extrude(plan, np.array([[0, 0, 5.0], [0, 0, 6], [0, 0, 7]]), 0, "2.2")) == []
    )


@pytest.mark.parametrize("seed", range(6))
def test_welding_does_not_fold_a_thin_spike_onto_itself(seed):
    # Both sides of the spike run along the line on which the two planes meet.
    spike = shapely.Polygon([(-1, 4.1), (8, 4.05), (4, 3.95), (4, 2), (13, 2), (13, -1), (-1, -1)])
    cells = cut(HOUSE, np.array([spike.boundary]))
    labels = shapely.contains(spike, shapely.point_on_surface(cells.polygons)).astype(np.int64)
    plan, planes = Plan.dissolve(cells, labels), np.array([[0.1, -0.5, 9], [0.1, 0.5, 5]])
    rng = np.random.default_rng(seed)
    xy, planes = rng.uniform(0, 8, (2000, 2)), planes + rng.normal(0, 0.002, planes.shape)
    sums = moments(np.column_stack([xy, 0 * xy[:, 0]]), np.arange(2000) % 2, 2)
    assert solid_errors(extrude(plan, weld(plan, planes, sums, 0.25), 0, "2.2")) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_step_may_end_at_a_slip_of_millimetres_in_the_footprint(seed):
    slip = [(6, 3), (6, 2.993), (6.007, 3), (6.2, 3)]
    outline = cleaned(shapely.Polygon([(0, 3), *slip, (6.2, 0), (12, 0), (12, 8), (0, 8)]))[0]
    xy = np.random.default_rng(seed).uniform(0, [12, 8], (1000, 2))
    xy = xy[shapely.contains_xy(outline, *xy.T)]
    xyz = np.column_stack([xy, np.where(xy[:, 1] < 3, 3, 6)])
    assert "2.2" in Modeller(0, FRAME, SETTINGS, SILENT).parts(outline, xyz)[0].result.solids

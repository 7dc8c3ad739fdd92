"""Ground and building points derived from simulated clouds without classes."""

import numpy as np
import pytest

from roofsmith.core.cloud.classify import classify, with_roles
from roofsmith.core.cloud.lacks import Lacks, tally
from roofsmith.core.cloud.points import BUILDING, GROUND, NOISE, OTHER, Points
from roofsmith.core.crs import Units
from roofsmith.core.feedback import SILENT
from roofsmith.core.geometry.neighbourhoods import local_planes
from roofsmith.core.settings import ExtractSettings
from roofsmith.core.synthetic.house import Body
from roofsmith.core.synthetic.scanner import Scanner
from roofsmith.core.synthetic.town import make_town
from support import X, Y, town_of


def derived(*tiles, **settings):
    chosen = ExtractSettings(**settings)
    tiles = [with_roles(tile, chosen) for tile in tiles]
    files = np.repeat(np.arange(len(tiles)), [len(tile) for tile in tiles])
    lacks = [Lacks.of(len(tile), *tally(tile)) for tile in tiles]
    return classify(Points.join(tiles), files, lacks, Units(), chosen, SILENT).classes


def f1(truth, found, code):
    hits = ((truth == code) & (found == code)).sum()
    return 2 * hits / ((truth == code).sum() + (found == code).sum())


@pytest.mark.parametrize(
    ("scanner", "lots", "least"),
    [
        (Scanner(1), 15, 0.9),
        (Scanner(8), 15, 0.97),
        (Scanner(100, is_drone=True), 2, 0.97),
        (Scanner(60, 0.12, is_drone=True), 3, 0.93),
    ],
)
def test_the_defaults_hold_from_1_to_100_points_per_square_metre(scanner, lots, least):
    points = scanner.scan(make_town(2, lots, trees=2))
    found = derived(points, ignore_classes=True)
    assert f1(points.classes, found, GROUND) > 0.98
    assert f1(points.classes, found, BUILDING) > least
    assert (found[points.classes == OTHER] == BUILDING).mean() < 0.05  # vehicles and wires


@pytest.mark.parametrize("gradient", [0.4, -0.8])
def test_ground_on_a_steep_slope(gradient):
    points = Scanner(6).scan(make_town(4, 4, gradient=gradient))
    found = derived(points, ignore_classes=True)
    assert f1(points.classes, found, GROUND) > 0.98
    assert f1(points.classes, found, BUILDING) > 0.9


def test_hills_are_ground():
    points = Scanner(4).scan(make_town(4, 9, ["gable"]))
    x, y = (points.xyz[:, :2] - [X, Y]).T
    points.xyz[:, 2] += 4 * np.sin(x / 12) * np.cos(y / 15)
    assert f1(points.classes, derived(points, ignore_classes=True), GROUND) > 0.98


def test_a_very_large_low_roof_is_no_ground():
    points = Scanner(2).scan(town_of(Body.roofed((0, 0, 260, 180), 4)))
    found = derived(points, ignore_classes=True)
    assert min(f1(points.classes, found, code) for code in (GROUND, BUILDING)) > 0.99


def test_low_outliers_are_noise_and_do_not_pull_the_ground_down():
    points = Scanner(6, stray_share=0).scan(make_town(4, 4))
    random = np.random.default_rng(0)
    ground = points.xyz[points.classes == GROUND]
    patch = ground[(np.abs(ground[:, :2] - [X + 38, Y + 30]) < 1.2).all(axis=1)] - [0, 0, 6]
    echoes = random.choice(ground, 150) - random.uniform([0, 0, 2], [0, 0, 20], (150, 3))
    points = Points.join([points, Points.of(np.vstack([patch, echoes]), NOISE)])
    found = derived(points, ignore_classes=True)
    assert f1(points.classes, found, GROUND) > 0.99
    assert (found[points.classes == NOISE] == NOISE).mean() > 0.97


def test_wall_points_stay_with_their_building():
    town = town_of(Body.roofed((0, 0, 12, 8), 9))
    points = Scanner(wall_share=0.3).scan(town)
    on_walls = (points.classes == BUILDING) & (
        np.abs(points.xyz[:, 2] - town.ground(points.xyz) - 4.5) < 4
    )
    assert (derived(points, ignore_classes=True)[on_walls] == BUILDING).mean() > 0.95


def test_classes_that_are_there_stay_and_the_others_are_derived():
    points = Scanner(6).scan(make_town(4, 4))
    is_given = (points.classes == GROUND) & (points.xyz[:, 1] % 2 < 1)
    found = derived(
        Points(points.xyz, np.where(is_given, GROUND, OTHER).astype(np.uint8), points.clues)
    )
    assert np.array_equal(found == GROUND, is_given)
    assert f1(points.classes, found, BUILDING) > 0.95
    assert np.array_equal(derived(points), points.classes)


def test_a_raw_tile_is_classified_beside_a_finished_one_however_far_away():
    points = Scanner(6).scan(make_town(4, 1))
    raw = Points.of(points.xyz + np.array([200_000, 300_000, 0]), 0, points.clues)
    given, found = np.split(derived(points, raw), 2)
    assert np.array_equal(given, points.classes)
    assert f1(points.classes, found, BUILDING) > 0.97


def test_local_planes_agree_with_an_eigensolver():
    patches = np.random.default_rng(0).normal(size=(200, 10, 3)) * [1, 0.7, 0.1]
    normals, roughness, variation = local_planes(
        patches.reshape(-1, 3), np.arange(2000).reshape(200, 10)
    )
    values, vectors = np.linalg.eigh([np.cov(patch.T, bias=True) for patch in patches])
    assert np.abs((normals * vectors[:, :, 0]).sum(axis=1)) == pytest.approx(1)
    assert roughness**2 == pytest.approx(values[:, 0])
    assert variation == pytest.approx(values[:, 0] / values.sum(axis=1))

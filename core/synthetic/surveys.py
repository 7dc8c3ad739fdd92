"""A survey of any kind, drawn at random, with the blemishes that real ones have."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud.points import BUILDING, GROUND, UNCLASSIFIED, Points
from ..geometry.arrays import Floats, Ints, Mask
from .flaws import ImageMatching, Strips
from .scanner import Scanner
from .town import Town

Random = np.random.Generator
DENSITIES = (0.5, 1.5, 3, 8, 16, 25, 50)  # per m²; as many surveys lie between each two


@dataclass(frozen=True, eq=False)
class Flight:
    points: Points
    strips: Ints | None = None  # the flight strip of each point, from 1


def fly(town: Town, rng: Random, overhang: float = 0.0) -> Flight:
    """From images or a laser, sparse or dense, classified or not. Walls stand under `overhang`."""
    seed = int(rng.integers(1 << 30))
    if rng.random() < 0.2:
        ranges = (15, 50), (0.08, 0.35), (0.02, 0.1), (0.3, 1.0), (0.005, 0.03)
        matching = ImageMatching(*(rng.uniform(*each) for each in ranges))
        return Flight(_sagging(matching.scan(town, seed), rng))
    density = math.exp(
        np.interp(rng.random(), np.linspace(0, 1, len(DENSITIES)), np.log(DENSITIES))
    )
    # Where strips cross, or a cloud was thinned, its points lie at random and not in rows.
    kept = rng.choice([1, 0.6, 0.2]) if density < 10 else rng.choice([1, 0.7])
    walls = rng.choice([0, rng.uniform(0, 0.12)])
    scanner = Scanner(density / kept, rng.uniform(0.01, 0.06), walls, overhang=overhang)
    if rng.random() < 0.2:
        points, strips = Strips(scanner, width=60, offsets=(0.02, 0.2)).scan(town, seed)
    else:
        points, strips = scanner.scan(town, seed), None
    points = _sagging(points, rng)
    is_dark = (_waves(points.xyz, 7, rng) > rng.choice([9, 9, 9, 2, 1.5])) & (
        points.classes == BUILDING
    )
    is_seen = (rng.random(len(points)) < kept) & ~is_dark & ~_in_shadow(points, town, rng)
    if rng.random() < 0.12:
        points = replace(points, classes=np.full(len(points), UNCLASSIFIED, np.uint8))
    return Flight(points[is_seen], None if strips is None else strips[is_seen])


def _sagging(points: Points, rng: Random) -> Points:
    """No roof is quite flat."""
    xyz = points.xyz.copy()
    xyz[:, 2] += rng.uniform(0, 0.03) * _waves(xyz, 8, rng) + rng.uniform(0, 0.012) * _waves(
        xyz, 2, rng
    )
    return points.moved(xyz)


def _waves(xyz: Floats, length: float, rng: Random) -> Floats:
    """A smooth field with a standard deviation of 1, and waves about that long."""
    numbers = rng.normal(0, math.tau / length / 2**0.5, (2, 8))
    return np.sin((xyz[:, :2] - xyz[0, :2]) @ numbers + rng.uniform(0, math.tau, 8)).sum(axis=1) / 2


def _in_shadow(points: Points, town: Town, rng: Random) -> Mask:
    """The ground that the houses hide from a slanting beam."""
    plan = shapely.union_all([house.footprint for house in town.houses])
    shadow = plan.buffer(rng.choice([0, 0, rng.uniform(0, 1.5)]), quad_segs=2)
    xy = points.xyz[:, :2] + rng.normal(0, 0.7, 2)
    return (points.classes == GROUND) & shapely.contains_xy(shadow, *xy.T)

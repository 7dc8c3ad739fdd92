"""Planar regions of a sample, by region growing or by RANSAC."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dsyev

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, cross3, lengths
from ..settings import PlaneSettings
from .sample import Sample

UNASSIGNED = -1
MIN_TOLERANCE = 0.08  # m; tiles, seams and sag are this rough whatever the scanner
MIN_POINTS = 6  # twice what a plane needs, so that the fit says something
MIN_AREA = 0.6  # m²; anything smaller is a vent or an aerial
ALIGNED = math.cos(math.radians(25))  # a point whose normal is further off lies on an edge
_ALIGNED = np.array(ALIGNED)  # arrays compare faster with an array than with a number
FIRST_FIT = 7  # points, from which a region's own plane is better than that of its seed
RANSAC_DRAWS = 24  # planes tried in each round
RANSAC_SCORED = 600  # points that a tried plane is scored on
RANSAC_MISSES = 3  # rounds in which a point may fail to start a plane


@dataclass(frozen=True)
class Thresholds:
    tolerance: float  # m; furthest that a point lies from its plane
    min_points: int

    @classmethod
    def derive(cls, sample: Sample, settings: PlaneSettings) -> Thresholds:
        area = settings.min_plane_area or MIN_AREA
        return cls(
            settings.plane_tolerance or max(3 * sample.noise, MIN_TOLERANCE),
            max(MIN_POINTS, round(area / sample.spacing**2)),
        )


def grow_regions(sample: Sample, limits: Thresholds, feedback: Feedback) -> Ints:
    """A region number for each point. Regions spread from the flattest points first."""
    labels, growth = np.full(len(sample.xyz), UNASSIGNED), _Growth(sample, limits.tolerance)
    seedable = sample.roughness < limits.tolerance
    seeds = np.argsort(sample.roughness, kind="stable")[: np.count_nonzero(seedable)]
    count, is_seedable = 0, seedable.data  # a view, which gives single values faster
    for seed in seeds.tolist():
        if not is_seedable[seed]:
            continue
        stop_if_cancelled(feedback)
        members = growth.spread(seed, sample.normals[seed])
        seedable[members] = False
        if len(members) >= limits.min_points:
            labels[members] = count
            count += 1
        else:
            growth.free[members] = True
    return labels


def ransac_regions(sample: Sample, limits: Thresholds, feedback: Feedback) -> Ints:
    """A region number for each point, by RANSAC with local sampling (Schnabel et al. 2007).

    Each round keeps the drawn plane with the most inliers, and of those the connected patch.
    """
    rng = np.random.default_rng(0)
    labels = np.full(len(sample.xyz), UNASSIGNED)
    growth = _Growth(sample, limits.tolerance)
    free = growth.free
    misses = np.where(sample.roughness < limits.tolerance, 0, RANSAC_MISSES)
    count = 0
    while len(starts := np.flatnonzero(free & (misses < RANSAC_MISSES))):
        stop_if_cancelled(feedback)
        seed, normal = _best_draw(sample, starts, free, limits.tolerance, rng)
        members = growth.spread(seed, normal)
        misses[members] += 1
        if len(members) >= limits.min_points:
            labels[members] = count
            count += 1
        else:
            free[members] = True
    return labels


def _best_draw(
    sample: Sample, starts: Ints, free: Mask, tolerance: float, rng: np.random.Generator
) -> tuple[int, Floats]:
    """The first point and the normal of the best of several planes through near-by points."""
    xyz, neighbours = sample.xyz, sample.neighbours
    first = rng.choice(starts, RANSAC_DRAWS)
    hops = rng.integers(1, neighbours.shape[1], (2, 2, RANSAC_DRAWS))
    second, third = neighbours[neighbours[first, hops[0]], hops[1]]
    normals = cross3(xyz[second] - xyz[first], xyz[third] - xyz[first])
    size = lengths(normals)[:, None]
    normals = np.where(size > 1e-9, normals / np.maximum(size, 1e-9), sample.normals[first])
    scored = np.flatnonzero(free)
    scored = scored[:: len(scored) // RANSAC_SCORED + 1]
    off_plane = np.abs(xyz[scored] @ normals.T - (xyz[first] * normals).sum(axis=1))
    aligned = np.abs(sample.normals[scored] @ normals.T) > ALIGNED
    best = (np.maximum(tolerance - off_plane, 0) * aligned).sum(axis=0).argmax()
    return int(first[best]), normals[best]


class _Growth:
    """Takes free points of a sample into regions, a ring of neighbours at a time.

    A point on an edge joins, but passes nothing on, so that a region does not creep along the line
    where it cuts another.
    """

    def __init__(self, sample: Sample, tolerance: float) -> None:
        self.sample, self.tolerance = sample, np.array(tolerance)
        self.free = np.ones(len(sample.xyz), bool)
        self.ones, self.numbers = np.ones(len(sample.xyz)), np.arange(sample.neighbours.size)
        self.place_of = np.empty(len(sample.xyz), np.int64)
        # These give single numbers several times as fast as the arrays do.
        self.views = self.free.data, sample.xyz.astype(float).data, sample.normals.data

    def spread(self, seed: int, normal: Floats) -> Ints:
        """Take the free points on the plane through `seed` that connect to it.

        The plane is fitted anew whenever the region has grown by half.
        """
        xyz, neighbours, normals = self.sample.xyz, self.sample.neighbours, self.sample.normals
        members, start = self._sprout(seed, normal)
        if len(members) < FIRST_FIT:
            return members
        near, rings, size, fitted = members[start:], [members], len(members), 0
        while len(near):
            if size > 1.5 * fitted:
                points = xyz.take(np.concatenate(rings), 0)
                centre, fitted = self.ones[:size].dot(points) / size, size
                points -= centre
                # `eigh` checks for longer than it works.
                normal = dsyev(points.T.dot(points))[1][:, 0]
                offset = np.array(centre.dot(normal))
            front = near[abs(normals.take(near, 0).dot(normal)) > _ALIGNED]
            near = neighbours.take(front, 0).ravel()
            near = near[self.free[near]]
            if not len(near):
                break
            places = self.numbers[: len(near)]
            self.place_of[near] = places  # of a point that comes several times, one place stays
            near = near[self.place_of[near] == places]
            near = near[abs(xyz.take(near, 0).dot(normal) - offset) < self.tolerance]
            self.free[near] = False
            rings.append(near)
            size += len(near)
        return np.concatenate(rings)

    def _sprout(self, seed: int, normal: Floats) -> tuple[Ints, int]:
        """The rings on the seed's plane until they are enough to fit, and where the last starts.

        Most seeds get no further, and so few points are quicker taken one by one.
        """
        free, xyz, normals = self.views
        (a, b, c), tolerance = normal.tolist(), float(self.tolerance)
        offset = a * xyz[seed, 0] + b * xyz[seed, 1] + c * xyz[seed, 2]
        members, front, free[seed] = [seed], [seed], False
        while front:
            start = len(members)
            for point in front:
                for k in self.sample.neighbours[point].tolist():
                    if free[k] and (
                        abs(a * xyz[k, 0] + b * xyz[k, 1] + c * xyz[k, 2] - offset) < tolerance
                    ):
                        free[k] = False
                        members.append(k)
            if len(members) >= FIRST_FIT:
                break
            front = [
                k
                for k in members[start:]
                if abs(a * normals[k, 0] + b * normals[k, 1] + c * normals[k, 2]) > ALIGNED
            ]
        return np.array(members), start

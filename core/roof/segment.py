"""Planar regions of a sample, by region growing or by RANSAC."""

from __future__ import annotations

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
ALIGNED = np.cos(np.radians(25))  # a point whose normal is further off lies on an edge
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
    labels = np.full(len(sample.xyz), UNASSIGNED)
    free = np.ones(len(labels), bool)
    seedable = sample.roughness < limits.tolerance
    count = 0
    for seed in np.argsort(sample.roughness, kind="stable")[: seedable.sum()].tolist():
        if not seedable[seed]:
            continue
        stop_if_cancelled(feedback)
        members = _spread(sample, seed, sample.normals[seed], free, limits.tolerance)
        seedable[members] = False
        if len(members) >= limits.min_points:
            labels[members], free[members] = count, False
            count += 1
    return labels


def ransac_regions(sample: Sample, limits: Thresholds, feedback: Feedback) -> Ints:
    """A region number for each point, by RANSAC with local sampling (Schnabel et al. 2007).

    Each round keeps the drawn plane with the most inliers, and of those the connected patch.
    """
    rng = np.random.default_rng(0)
    labels = np.full(len(sample.xyz), UNASSIGNED)
    free = np.ones(len(labels), bool)
    misses = np.where(sample.roughness < limits.tolerance, 0, RANSAC_MISSES)
    count = 0
    while len(starts := np.flatnonzero(free & (misses < RANSAC_MISSES))):
        stop_if_cancelled(feedback)
        seed, normal = _best_draw(sample, starts, free, limits.tolerance, rng)
        members = _spread(sample, seed, normal, free, limits.tolerance)
        misses[members] += 1
        if len(members) >= limits.min_points:
            labels[members], free[members] = count, False
            count += 1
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


def _spread(sample: Sample, seed: int, normal: Floats, free: Mask, tolerance: float) -> Ints:
    """The free points on the plane through `seed` that connect to it, a ring at a time.

    The plane is fitted anew whenever the region has grown by half. A point on an edge joins, but
    passes nothing on, so that a region does not creep along the line where it cuts another.
    """
    xyz, neighbours, normals = sample.xyz, sample.neighbours, sample.normals
    offset, front = xyz[seed].dot(normal), np.array([seed])
    rings, size, fitted = [front], 1, 4
    free[seed] = False
    while len(front):
        near = neighbours.take(front, 0)
        near = near[free[near]]
        if not len(near):
            break
        near.sort()
        is_new = np.abs(xyz.take(near, 0).dot(normal) - offset) < tolerance
        is_new[1:] &= near[1:] != near[:-1]
        near = near[is_new]
        if not len(near):
            break
        free[near] = False
        rings.append(near)
        size += len(near)
        if size > 1.5 * fitted:
            points = xyz.take(np.concatenate(rings), 0)
            centre, fitted = np.ones(size).dot(points) / size, size
            points -= centre
            normal = dsyev(points.T.dot(points))[1][:, 0]  # `eigh` checks for longer than it works
            offset = centre.dot(normal)
        front = near[np.abs(normals.take(near, 0).dot(normal)) > ALIGNED]
    members = np.concatenate(rings)
    free[members] = True
    return members

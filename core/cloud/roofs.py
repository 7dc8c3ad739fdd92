"""Tells roofs from trees, hedges and wires: a roof is made of smooth, opaque, planar segments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, components
from ..geometry.neighbourhoods import local_planes, tree_of, voxels
from .points import GREEN, PIERCED, Points

VOXEL = 0.35  # m; denser clouds are thinned to this
NEIGHBOURS = 10
CHUNK = 100_000
SMOOTH = (0.04, 0.09)  # m; the range of the roughness limit, which follows the cloud's noise
MAX_VARIATION = 0.03  # as in Drešček et al. (2020)
ALIGNED = np.cos(np.radians(14))
MAX_BEND = 0.01  # one less the mean cosine between a planar segment's normals: about 8°
STEEPEST = 0.25  # the z of a roof's normal is at least this
MIN_SEGMENT_AREA = 2.0  # m²
MIN_SEGMENT_POINTS = 6
SURE_AREA = 25.0  # m²; no crown is this smooth over such an area
MIN_HIGH = 0.25  # of a segment; a hut on a slope is low on its uphill side
MAX_PIERCED = 0.35
GROWTH_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The opaque points above the ground, thinned, with the shape of their neighbourhoods."""

    xyz: Floats
    neighbours: Ints
    is_near: Mask  # which of the neighbours are close enough to lie on one object
    normals: Floats
    roughness: Floats
    variation: Floats
    area: Floats  # m² of surface that each point stands for

    @classmethod
    def measure(cls, xyz: Floats, count: int, gap: float, feedback: Feedback) -> Surfaces:
        tree, found = tree_of(xyz), []
        for start in range(0, len(xyz), CHUNK):
            stop_if_cancelled(feedback)
            distances, neighbours = tree.query(xyz[start : start + CHUNK], count)
            area = np.pi * np.minimum(distances[:, -1], gap) ** 2 / (count - 1)
            found.append((neighbours, distances < gap, *local_planes(xyz, neighbours), area))
        return cls(xyz, *map(np.concatenate, zip(*found)))

    def clusters(self, members: Mask, alike: Mask | bool = True) -> Ints:
        """Number the connected groups of the members. Every other point is a group of its own."""
        linked = members[:, None] & members[self.neighbours] & self.is_near & alike
        return components(len(members), np.nonzero(linked)[0], self.neighbours[linked])


def leafiness(points: Points, spacing: float) -> Floats:
    """The share of the points around each one that the pulse went through."""
    voxel = voxels(points.xyz, max(1.0, 2 * spacing))[1]
    return (np.bincount(voxel, points.clues & PIERCED > 0) / np.bincount(voxel))[voxel]


def find_roofs(
    surfaces: Surfaces, clues: np.ndarray, leafy: Floats, is_high: Mask, spacing: float
) -> Mask:
    """The points on planar segments that are large, high and opaque enough, and on their edges."""
    s = surfaces
    is_green = clues & GREEN > 0
    limit = np.clip(3 * np.percentile(s.roughness, 15), *SMOOTH) * max(1, spacing) ** 1.5
    smooth = (s.roughness < limit) & (s.variation < MAX_VARIATION) & (s.normals[:, 2] > STEEPEST)
    aligned = np.zeros(s.neighbours.shape, bool)
    others = s.normals[s.neighbours[smooth]]
    aligned[smooth] = np.einsum("nkj,nj->nk", others, s.normals[smooth]) > ALIGNED
    segment = s.clusters(smooth, aligned)

    size = np.bincount(segment)

    def mean(values: np.ndarray) -> Floats:
        return np.bincount(segment, values) / size

    area = np.bincount(segment, s.area)
    bend = 1 - np.sqrt(sum(mean(column) ** 2 for column in s.normals.T))
    is_flat = bend < MAX_BEND
    is_sure = (area > SURE_AREA) & (mean(s.roughness) < limit / 2)
    is_roof = (size >= MIN_SEGMENT_POINTS) & (area >= MIN_SEGMENT_AREA) & (mean(is_high) > MIN_HIGH)
    is_roof &= np.where(mean(is_green) > 0.5, is_flat & is_sure, is_flat | is_sure)
    is_roof &= mean(leafy) < MAX_PIERCED
    return _grow(s, is_roof[segment], ~is_green, 2.5 * limit)


def _grow(s: Surfaces, roof: Mask, allowed: Mask, tolerance: float) -> Mask:
    """Add the ridges and eaves: points on the plane of a neighbour that is on a roof."""
    source = np.where(roof, np.arange(len(roof)), -1)  # whose plane each roof point lies on
    for _ in range(GROWTH_ROUNDS):
        waiting = np.flatnonzero((source < 0) & allowed)
        row, column = np.nonzero((source[s.neighbours[waiting]] >= 0) & s.is_near[waiting])
        point = waiting[row]
        offered = source[s.neighbours[point, column]]
        off = np.einsum("nj,nj->n", s.xyz[point] - s.xyz[offered], s.normals[offered])
        source[point[np.abs(off) < tolerance]] = offered[np.abs(off) < tolerance]
    return source >= 0

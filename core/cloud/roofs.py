"""Tells roofs from trees, hedges and wires: a roof is made of smooth, opaque, planar segments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, lengths
from ..geometry.neighbourhoods import local_planes, tree_of, voxels
from .points import GREEN, PIERCED, Points

VOXEL = 0.35  # m; denser clouds are thinned to this
NEIGHBOURS = 10
CHUNK = 25_000  # points whose neighbourhoods stay in the processor's cache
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
SHOWS_LEAVES = 0.08  # of the pulses among rough things go on, in a cloud with later returns
OPAQUE_AREA, OPAQUE = 4.0, 0.2  # m², and the share of pulses that go on, of a roof in such a cloud
FOLDED_AREA, FOLDED = 10.0, 0.35  # m² of a bent segment, and the share that its faces make up
CREASE = 0.004  # the bend among a point's neighbours on a rounded ridge: about 4°
PART_AREA = 3.0  # m² of such a face
WIDE_AREA, WIDE_SMOOTH = 40.0, 0.6  # m², and the share of the limit that such a roof stays under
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
        at = np.flatnonzero(members)
        others = self.neighbours.take(at, 0)
        linked = members.take(others) & (self.is_near & alike).take(at, 0)
        # The links come point by point, so the graph needs no sorting. Others loop back.
        targets = np.where(linked, others, at[:, None]).ravel()
        starts = np.append(0, members.cumsum()) * others.shape[1]
        graph = csr_matrix((np.ones(len(targets)), targets, starts), (len(members),) * 2)
        return connected_components(graph, directed=False)[1].astype(np.int64)


def leafiness(points: Points, spacing: float) -> Floats:
    """The share of the points around each one that the pulse went through."""
    if not (points.clues & PIERCED).any():
        return np.zeros(len(points))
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
    at = np.flatnonzero(smooth)
    others = s.normals.take(s.neighbours.take(at, 0), 0)
    aligned[at] = np.einsum("nkj,nj->nk", others, s.normals.take(at, 0)) > ALIGNED
    segment = s.clusters(smooth, aligned)

    size = np.bincount(segment)

    def mean(values: np.ndarray) -> Floats:
        return np.bincount(segment, values) / size

    area = np.bincount(segment, s.area)
    is_flat = _bends(s.normals, segment) < MAX_BEND
    is_bent = ~is_flat & (area > FOLDED_AREA)
    is_flat |= mean(_on_flat_parts(s, is_bent[segment], aligned)) > FOLDED
    is_sure = (area > SURE_AREA) & (mean(s.roughness) < limit / 2)
    # Where crowns let pulses through, what is smooth and lets none through need not be flat.
    is_rough = ~smooth & is_high
    if leafy[is_rough].sum() > SHOWS_LEAVES * is_rough.sum():
        is_sure |= (area > OPAQUE_AREA) & (mean(leafy) < OPAQUE)
    is_sure |= (area > WIDE_AREA) & (mean(s.roughness) < WIDE_SMOOTH * limit)
    is_roof = (size >= MIN_SEGMENT_POINTS) & (area >= MIN_SEGMENT_AREA) & (mean(is_high) > MIN_HIGH)
    is_roof &= np.where(mean(is_green) > 0.5, is_flat & is_sure, is_flat | is_sure)
    is_roof &= mean(leafy) < MAX_PIERCED
    return _grow(s, is_roof[segment], ~is_green, 2.5 * limit)


def _on_flat_parts(s: Surfaces, among: Mask, aligned: Mask) -> Mask:
    """The faces of bent segments, which rounded or shallow ridges join. A dome has none."""
    at, is_even = np.flatnonzero(among), among.copy()
    around = s.normals.take(s.neighbours.take(at, 0), 0)
    is_even[at] = 1 - lengths(np.einsum("nkj->nj", around) / around.shape[1]) < CREASE
    part = s.clusters(is_even, aligned)
    size = np.bincount(part)
    is_face = (_bends(s.normals, part) < MAX_BEND / 2) & (np.bincount(part, s.area) > PART_AREA)
    return is_even & (is_face & (size >= MIN_SEGMENT_POINTS))[part]


def _bends(normals: Floats, segment: Ints) -> Floats:
    sums = np.column_stack([np.bincount(segment, column) for column in normals.T])
    return 1 - np.linalg.norm(sums, axis=1) / np.bincount(segment)


def _grow(s: Surfaces, roof: Mask, allowed: Mask, tolerance: float) -> Mask:
    """Add the ridges and eaves: points on the plane of a neighbour that is on a roof."""
    source = np.where(roof, np.arange(len(roof)), -1)  # whose plane each roof point lies on
    for _ in range(GROWTH_ROUNDS):
        waiting = np.flatnonzero((source < 0) & allowed)
        offers = source.take(s.neighbours.take(waiting, 0))
        at = np.flatnonzero((offers >= 0) & s.is_near.take(waiting, 0))
        point, offered = waiting[at // offers.shape[1]], offers.take(at)
        away = s.xyz.take(point, 0) - s.xyz.take(offered, 0)
        off = np.einsum("nj,nj->n", away, s.normals.take(offered, 0))
        source[point[np.abs(off) < tolerance]] = offered[np.abs(off) < tolerance]
    return source >= 0

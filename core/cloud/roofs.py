"""Tells roofs from trees, hedges and wires: a roof is made of smooth, opaque, planar segments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..feedback import Feedback
from ..geometry.arrays import Floats, Ints, Mask, lengths, percentile
from ..geometry.neighbourhoods import local_planes, tree_of, voxels
from ..workers.threads import side_by_side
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
        tree = tree_of(xyz)

        def measured(start: int) -> tuple[np.ndarray, ...]:
            distances, neighbours = tree.query(xyz[start : start + CHUNK], count)
            area = np.pi * np.minimum(distances[:, -1], gap) ** 2 / (count - 1)
            return neighbours, distances < gap, *local_planes(xyz, neighbours), area

        found = side_by_side(measured, range(0, len(xyz), CHUNK), feedback)
        return cls(xyz, *map(np.concatenate, zip(*found)))

    def clusters(self, members: Mask, alike: Mask | bool = True) -> Ints:
        """Number the connected groups of the members. Every other point is a group of its own."""
        at = np.flatnonzero(members)
        others = self.neighbours.take(at, 0)
        is_linked = members.take(others) & (self.is_near & alike).take(at, 0)
        is_linked[:, 0] &= others[:, 0] != at
        # The links come point by point, so the graph needs no sorting.
        links, starts = np.flatnonzero(is_linked), np.zeros(len(members) + 1, np.int32)
        starts[at + 1] = np.einsum("nk->n", is_linked.view(np.uint8))
        rows = np.ones(len(links)), others.take(links).astype(np.int32), starts.cumsum(out=starts)
        graph = csr_matrix(rows, (len(members),) * 2)
        return connected_components(graph, directed=False)[1].astype(np.int64)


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
    limit = min(max(3 * percentile(s.roughness, 15), SMOOTH[0]), SMOOTH[1]) * max(1, spacing) ** 1.5
    smooth = (s.roughness < limit) & (s.variation < MAX_VARIATION) & (s.normals[:, 2] > STEEPEST)
    aligned = np.zeros(s.neighbours.shape, bool)
    at = np.flatnonzero(smooth)
    others = s.normals.take(s.neighbours.take(at, 0), 0)
    aligned[at] = np.einsum("nkj,nj->nk", others, s.normals.take(at, 0)) > ALIGNED
    at, segment = _large(s.clusters(smooth, aligned))
    if not len(at):
        return np.zeros(len(smooth), bool)
    size = np.bincount(segment)

    def mean(values: np.ndarray) -> Floats:
        return np.bincount(segment, values[at]) / size

    area = np.bincount(segment, s.area[at])
    is_flat = _bends(s.normals.take(at, 0), segment) < MAX_BEND
    is_bent = ~is_flat & (area > FOLDED_AREA)
    if is_bent.any():
        is_flat |= mean(_on_flat_parts(s, at[is_bent[segment]], aligned)) > FOLDED
    roughness, leaves = mean(s.roughness), mean(leafy)
    is_sure = (area > SURE_AREA) & (roughness < limit / 2)
    # Where crowns let pulses through, what is smooth and lets none through need not be flat.
    is_rough = ~smooth & is_high
    if leafy[is_rough].sum() > SHOWS_LEAVES * is_rough.sum():
        is_sure |= (area > OPAQUE_AREA) & (leaves < OPAQUE)
    is_sure |= (area > WIDE_AREA) & (roughness < WIDE_SMOOTH * limit)
    is_roof = (area >= MIN_SEGMENT_AREA) & (mean(is_high) > MIN_HIGH)
    is_roof &= np.where(mean(is_green) > 0.5, is_flat & is_sure, is_flat | is_sure)
    is_roof &= leaves < MAX_PIERCED
    return _grow(s, at[is_roof[segment]], ~is_green, 2.5 * limit)


def _large(cluster: Ints) -> tuple[Ints, Ints]:
    """The points of the clusters that have enough for a segment, and those numbered anew."""
    is_large = np.bincount(cluster) >= MIN_SEGMENT_POINTS
    at = np.flatnonzero(is_large[cluster])
    return at, (is_large.cumsum() - 1)[cluster[at]]


def _on_flat_parts(s: Surfaces, among: Ints, aligned: Mask) -> Mask:
    """The faces of bent segments, which rounded or shallow ridges join. A dome has none."""
    is_even, found = np.zeros((2, len(s.xyz)), bool)
    around = s.normals.take(s.neighbours.take(among, 0).T, 0)
    is_even[among] = 1 - lengths(around.sum(axis=0) / len(around)) < CREASE
    at, part = _large(s.clusters(is_even, aligned))
    is_flat = _bends(s.normals.take(at, 0), part) < MAX_BEND / 2
    found[at] = (is_flat & (np.bincount(part, s.area[at]) > PART_AREA))[part]
    return found


def _bends(normals: Floats, segment: Ints) -> Floats:
    x, y, z = (np.bincount(segment, column) for column in normals.T)
    return 1 - np.sqrt(x * x + y * y + z * z) / np.bincount(segment)


def _grow(s: Surfaces, roof: Ints, allowed: Mask, tolerance: float) -> Mask:
    """Add the ridges and eaves: points on the plane of a neighbour that is on a roof."""
    source, is_new = np.full(len(allowed), -1), np.zeros(len(allowed), bool)
    source[roof], is_new[roof] = roof, True  # whose plane each roof point lies on
    waiting = np.flatnonzero(allowed & ~is_new)
    others, is_near = s.neighbours.take(waiting, 0), s.is_near.take(waiting, 0)
    for _ in range(GROWTH_ROUNDS):  # what was offered before was refused
        at = np.flatnonzero(is_new.take(others) & is_near)
        row, offered = at // others.shape[1], source[others.take(at)]
        away = s.xyz.take(waiting[row], 0) - s.xyz.take(offered, 0)
        fits = np.abs(np.einsum("nj,nj->n", away, s.normals.take(offered, 0))) < tolerance
        joined = waiting[row[fits]]
        source[joined], is_near[row[fits]] = offered[fits], False
        is_new[:] = False
        is_new[joined] = True
    return source >= 0

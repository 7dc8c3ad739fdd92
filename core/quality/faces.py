"""The faces of a shell as arrays: their planes, and their polygons within those planes."""

from __future__ import annotations

import cmath
import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, cross3, successors
from ..model import Solid

FLIPPED = cmath.pi + 1e-9  # an edge is flipped if the two angles that face it add up to more
Rings = Sequence[Sequence[int]]


class Faces:
    """A corner is one use of a vertex by a ring. Every ring needs three corners."""

    def __init__(self, vertices: Floats, faces: Sequence[Rings]) -> None:
        rings = [ring for face in faces for ring in face]
        self.origin = vertices[rings[0][0]]  # national grids would cost half the digits
        self.vertex = np.fromiter(itertools.chain.from_iterable(rings), np.int64)
        self.face_of_ring = np.arange(len(faces)).repeat(list(map(len, faces)))
        sizes = np.array(list(map(len, rings)))
        self.ring = np.arange(len(rings)).repeat(sizes)
        self.face = self.face_of_ring[self.ring]
        self.following = successors(sizes)
        self.starts = self.face.searchsorted(np.arange(len(faces)))
        self.xyz = vertices.take(self.vertex, 0) - self.origin
        self.centres = self.total(self.xyz) / np.bincount(self.face)[:, None]
        self.spokes = self.xyz - self.centres.take(self.face, 0)

    @classmethod
    def of(cls, solid: Solid) -> Faces:
        return cls(solid.vertices, [surface.rings for surface in solid.surfaces])

    @classmethod
    def joined(cls, solids: Sequence[Solid]) -> Faces:
        starts = itertools.accumulate((len(solid.vertices) for solid in solids), initial=0)
        faces = [
            [[v + start for v in ring] for ring in surface.rings]
            for solid, start in zip(solids, starts)
            for surface in solid.surfaces
        ]
        return cls(np.vstack([solid.vertices for solid in solids]), faces)

    def __len__(self) -> int:
        return len(self.starts)

    def total(self, per_corner: Floats) -> Floats:
        return np.add.reduceat(per_corner, self.starts)

    @cached_property
    def vector_areas(self) -> Floats:
        """Each face's area times its outward normal."""
        return self.total(cross3(self.spokes, self.spokes.take(self.following, 0))) / 2

    @property
    def volume(self) -> float:
        return float((self.vector_areas * self.centres).sum() / 3)

    @cached_property
    def axes(self) -> Floats:
        """For each face, as columns: the normal of its least-squares plane, and two axes in it."""
        return np.linalg.eigh(self.total(self.spokes[:, :, None] * self.spokes[:, None]))[1]

    @cached_property
    def boxes(self) -> tuple[Floats, Floats]:
        return np.minimum.reduceat(self.xyz, self.starts), np.maximum.reduceat(
            self.xyz, self.starts
        )

    def project(self, xyz: Floats, face: Ints) -> Floats:
        """Each point's distance from the plane of its face, and its two coordinates in it."""
        return np.einsum("ki,kij->kj", xyz - self.centres.take(face, 0), self.axes.take(face, 0))

    @cached_property
    def projected(self) -> Floats:
        return self.project(self.xyz, self.face)

    @cached_property
    def warp(self) -> Floats:
        """The furthest that a corner of each face lies from its plane."""
        return np.maximum.reduceat(np.abs(self.projected[:, 0]), self.starts)

    @cached_property
    def rings(self) -> np.ndarray:
        return shapely.linearrings(self.projected[:, 1:], indices=self.ring)

    @cached_property
    def polygons(self) -> np.ndarray:
        return shapely.polygons(self.rings, indices=self.face_of_ring)

    def all_triangles(self) -> Floats:
        """The triangles of all valid faces, shaped (triangles, 3, 3), from the origin."""
        valid = np.flatnonzero(shapely.is_valid(self.polygons)).tolist()
        return self.xyz[np.vstack([np.zeros((0, 3), np.int64), *map(self.triangles, valid)])]

    def triangles(self, face: int) -> Ints:
        """The corners of a valid face's constrained Delaunay triangles, wound as the face is."""
        corners = np.flatnonzero(self.face == face)
        flat = self.projected[corners, 1:]
        try:
            points = shapely.get_coordinates(triangulate(self.polygons[face])).reshape(-1, 4, 1, 2)
        except shapely.errors.GEOSException:  # as on corners that an edit has put on one spot
            outer = corners[self.ring[corners] == self.ring[corners[0]]]
            return np.column_stack([np.full(len(outer) - 2, outer[0]), outer[1:-1], outer[2:]])
        found = corners[np.abs(points[:, :3] - flat).sum(axis=3).argmin(axis=2)]
        a, b, c = self.xyz[found.T]
        backwards = cross3(b - a, c - a) @ self.vector_areas[face] < 0
        return np.where(backwards[:, None], found[:, ::-1], found)


def triangulate(polygon: shapely.Polygon) -> np.ndarray:
    if hasattr(shapely, "constrained_delaunay_triangles") and shapely.geos_version >= (3, 10):
        return shapely.get_parts(shapely.constrained_delaunay_triangles(polygon))
    return triangulate_by_chords(polygon)


def triangulate_by_chords(polygon: shapely.Polygon) -> np.ndarray:
    """For shapely 2.0: draw the shortest chords that cross no other, until none is left."""
    corners = np.unique(shapely.get_coordinates(polygon), axis=0)
    chords = shapely.linestrings(corners[np.column_stack(np.triu_indices(len(corners), 1))])
    chords = chords[shapely.relate_pattern(chords, polygon, "1FF******")]
    # One that grazes a third corner leaves a sliver, which GEOS 3.11 may drop: it comes last.
    met = shapely.STRtree(shapely.points(corners)).query(chords, "dwithin", 1e-9)[0]
    grazes = np.bincount(met, minlength=len(chords)) > 2
    chords = chords[np.lexsort((shapely.length(chords), grazes))]
    drawn = []
    while len(chords):
        drawn.append(chords[0])
        chords = chords[1:][~shapely.crosses(chords[0], chords[1:])]
    pieces = shapely.get_parts(shapely.polygonize([shapely.union_all([polygon.boundary, *drawn])]))
    return _flipped(pieces[shapely.contains(polygon, shapely.point_on_surface(pieces))])


def _flipped(pieces: np.ndarray) -> np.ndarray:
    """The same area in Delaunay triangles. Shortest chords leave slivers, which pass for folds."""
    if not len(pieces) or (shapely.get_num_coordinates(pieces) != 4).any():
        return pieces
    xy = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
    xy = np.where(shapely.is_ccw(shapely.get_exterior_ring(pieces))[:, None, None], xy, xy[:, ::-1])
    apex: dict[tuple[complex, complex], complex] = {}  # on the left of each edge
    for a, b, c in (xy[..., 0] + 1j * xy[..., 1]).tolist():
        apex.update({(a, b): c, (b, c): a, (c, a): b})
    waiting = list(apex)
    while waiting:
        a, b = waiting.pop()
        c, d = apex.get((a, b)), apex.get((b, a))
        if c is None or d is None:
            continue
        if abs(cmath.phase((b - c) / (a - c))) + abs(cmath.phase((a - d) / (b - d))) > FLIPPED:
            del apex[a, b], apex[b, a]
            apex.update({(a, d): c, (d, c): a, (c, a): d, (b, c): d, (c, d): b, (d, b): c})
            waiting += [(a, d), (d, b), (b, c), (c, a)]
    once = {frozenset((a, b, c)): (a, b, c) for (a, b), c in apex.items()}
    corners = np.array(list(once.values()))
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))

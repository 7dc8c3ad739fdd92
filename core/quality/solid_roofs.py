"""The type, eave and ridge of a finished solid's roof, by the rules that the engine uses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, Ints, cross2, lengths
from ..model import Solid, SurfaceType
from .faces import Faces
from .roofs import Roof, RoofEdge, RoofRing, summarise_roof

BESIDE = 0.001  # m from an edge at which the face beyond it is looked for
SAME_PLANE = 0.005  # m; the engine evens out heights that differ by less
MIN_PLAN_AREA = 1e-6  # m²; a face with less is upright, and has no height to give


def roof_of(solid: Solid, units: Units, notable: float) -> Roof | None:
    """The roof, with its heights in metres; None if no roof surface faces up."""
    xyz = (solid.vertices - [*solid.vertices[0, :2], 0]) * units.scale
    roofs = [face.rings for face in solid.surfaces if face.type == SurfaceType.ROOF]
    if roofs:
        is_up = Faces(xyz, roofs).vector_areas[:, 2] > MIN_PLAN_AREA
        roofs = [rings for rings, keep in zip(roofs, is_up) if keep]
    if not roofs:
        return None
    faces = Faces(xyz, roofs)
    corners = faces.xyz + faces.origin
    coefficients, plane_of = _planes(faces, corners)
    starts = np.flatnonzero(np.diff(faces.ring, prepend=-1))
    rings = zip(
        np.add.reduceat(cross2(corners, corners[faces.following]), starts) / 2,
        plane_of[faces.face_of_ring].tolist(),
        np.minimum.reduceat(corners[:, 2], starts),
        np.maximum.reduceat(corners[:, 2], starts),
    )
    edges = _edges(faces, corners, plane_of)
    return summarise_roof([RoofRing(*ring) for ring in rings], edges, coefficients, notable)


def _planes(faces: Faces, corners: Floats) -> tuple[Floats, Ints]:
    """Each face's a, b and c of z = ax + by + c; and the largest face on whose plane it lies."""
    gradients = -faces.vector_areas[:, :2] / faces.vector_areas[:, 2:]
    centres = faces.centres + faces.origin
    offsets = centres[:, 2] - (gradients * centres[:, :2]).sum(axis=1)
    plane_of = np.full(len(faces), -1)
    for face in np.argsort(-faces.vector_areas[:, 2]).tolist():
        if plane_of[face] < 0:
            off = np.abs(corners[:, :2] @ gradients[face] + offsets[face] - corners[:, 2])
            plane_of[(np.maximum.reduceat(off, faces.starts) < SAME_PLANE) & (plane_of < 0)] = face
            plane_of[face] = face  # also if it is warped
    return np.column_stack([gradients, offsets]), plane_of


def _edges(faces: Faces, corners: Floats, plane_of: Ints) -> Iterator[RoofEdge]:
    """Each edge between two planes once, and those of the roof's border."""
    ends = np.stack([corners[:, :2], corners[faces.following, :2]], axis=1)
    spans = ends[:, 1] - ends[:, 0]
    outward = spans[:, ::-1] * [1, -1] / np.maximum(lengths(spans), BESIDE)[:, None]
    probes = shapely.STRtree(shapely.points(ends.mean(axis=1) + BESIDE * outward))
    rings = shapely.linearrings(corners[:, :2], indices=faces.ring)
    face, edge = probes.query(shapely.polygons(rings, indices=faces.face_of_ring), "intersects")
    left, right = plane_of[faces.face], np.full(len(ends), -1)
    right[edge] = plane_of[face]
    for at in np.flatnonzero(left > right).tolist():
        start, end = ends[at].tolist()
        yield RoofEdge(start, end, int(left[at]), int(right[at]))

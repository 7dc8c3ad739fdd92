"""Distances from points to a model."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints
from .faces import Faces

CHUNK = 2000  # points that are compared with the faces around them at once


def distances(xyz: Floats, faces: Faces, feedback: Feedback) -> Floats:
    """The exact 3D distance from each point to the nearest face."""
    return _nearest_faces(xyz, faces, feedback)[0]


def signed_distances(xyz: Floats, faces: Faces, feedback: Feedback) -> tuple[Floats, Ints]:
    """Positive in front of the nearest face; and the number of that face."""
    size, face = _nearest_faces(xyz, faces, feedback)
    outward = ((xyz - faces.origin - faces.centres[face]) * faces.vector_areas[face]).sum(axis=1)
    return np.copysign(size, outward), face


def _nearest_faces(xyz: Floats, faces: Faces, feedback: Feedback) -> tuple[Floats, Ints]:
    """Coordinates are in three rows from here on, along which numpy is several times quicker."""
    rows = np.ascontiguousarray(xyz.T) - faces.origin[:, None]
    shapely.prepare(faces.polygons)
    found, nearest = np.empty(len(xyz)), np.empty(len(xyz), np.int64)
    for members in _patches(rows):
        stop_if_cancelled(feedback)
        found[members], nearest[members] = _nearest(rows.take(members, 1), faces)
    return found, nearest


def _patches(rows: Floats) -> list[Ints]:
    """Compact groups of points: strips along the longest side, each cut along its own."""
    count = rows.shape[1]
    if count <= CHUNK:
        return [np.arange(count)] if count else []
    strips = _cut(rows, np.arange(count), round(math.sqrt(count / CHUNK)))
    return [patch for own in strips for patch in _cut(rows, own, math.ceil(len(own) / CHUNK))]


def _cut(rows: Floats, members: Ints, count: int) -> list[Ints]:
    """So many groups of equal size, across the longest side."""
    own = rows.take(members, 1)
    sides = np.ptp(own, axis=1)
    along = own[sides.argmax()]
    places = (along - along.min()) / (sides.max() or 1) * (2**16 - 1)  # 16 bits sort quickest
    return np.array_split(members[np.argsort(places.astype(np.uint16), kind="stable")], count)


def _nearest(rows: Floats, faces: Faces) -> tuple[Floats, Ints]:
    low, high = faces.boxes
    gaps = np.maximum(low - rows.max(axis=1), rows.min(axis=1) - high).max(axis=1)
    is_near = gaps <= max(gaps.min(), 0)
    near = np.flatnonzero(is_near)
    bounds = _lower_bounds(rows, faces, near)
    likeliest = bounds.argmin(axis=0)
    nearest = near[likeliest]
    best = _exact(rows, faces, nearest)
    bounds[likeliest, np.arange(len(best))] = np.inf

    def improve(face: Ints, point: Ints) -> None:
        exact = _exact(rows.take(point, 1), faces, face)
        wins = np.flatnonzero(exact <= best[point])
        wins = wins[np.argsort(-exact[wins], kind="stable")]  # the nearest comes last, and stays
        best[point[wins]], nearest[point[wins]] = exact[wins], face[wins]

    face, point = np.divmod(np.flatnonzero(bounds < best), len(best))
    improve(near[face], point)
    if len(far := np.flatnonzero(~is_near & (gaps < best.max()))):
        unsure = np.flatnonzero(best > gaps[far].min())
        face, point = np.nonzero(_lower_bounds(rows.take(unsure, 1), faces, far) < best[unsure])
        improve(far[face], unsure[point])
    return best, nearest


def _lower_bounds(rows: Floats, faces: Faces, among: Ints) -> Floats:
    """For each face, a row: no point is nearer to it than to its plane, or to the box around it."""
    normals, (low, high) = faces.axes[among, :, 0], faces.boxes
    bounds = normals @ rows
    bounds -= (faces.centres[among] * normals).sum(axis=1)[:, None]
    np.abs(bounds, out=bounds)
    beside = np.empty_like(bounds)
    for axis, row in enumerate(rows):
        np.maximum(bounds, np.subtract(low[among, axis, None], row, out=beside), out=bounds)
        np.maximum(bounds, np.subtract(row, high[among, axis, None], out=beside), out=bounds)
    return bounds


def _exact(rows: Floats, faces: Faces, face: Ints) -> Floats:
    local, polygons = faces.project(rows.T, face), faces.polygons[face]
    beside = np.zeros(len(face))
    outside = ~shapely.intersects_xy(polygons, local[:, 1], local[:, 2])
    beside[outside] = shapely.distance(polygons[outside], shapely.points(local[outside, 1:]))
    return np.hypot(local[:, 0], beside)

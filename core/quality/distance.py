"""Distances from points to a model."""

from __future__ import annotations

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
    xyz = xyz - faces.origin
    shapely.prepare(faces.polygons)
    found, nearest = np.empty(len(xyz)), np.empty(len(xyz), np.int64)
    for members in _patches(xyz, np.arange(len(xyz))):
        stop_if_cancelled(feedback)
        found[members], nearest[members] = _nearest(xyz[members], faces)
    return found, nearest


def _patches(xyz: Floats, members: Ints) -> list[Ints]:
    """Compact groups of points, by halving along the longest side."""
    if len(members) <= CHUNK:
        return [members] if len(members) else []
    own = xyz[members]
    half = len(members) // 2
    order = members[np.argpartition(own[:, np.ptp(own, axis=0).argmax()], half)]
    return _patches(xyz, order[:half]) + _patches(xyz, order[half:])


def _nearest(xyz: Floats, faces: Faces) -> tuple[Floats, Ints]:
    low, high = faces.boxes
    gaps = np.maximum(low - xyz.max(axis=0), xyz.min(axis=0) - high).max(axis=1)
    is_near = gaps <= max(gaps.min(), 0)
    near = np.flatnonzero(is_near)
    bounds = _lower_bounds(xyz, faces, near)
    rows, likeliest = np.arange(len(xyz)), bounds.argmin(axis=1)
    nearest = near[likeliest]
    best = _exact(xyz, faces, nearest)
    bounds[rows, likeliest] = np.inf
    far = np.flatnonzero(~is_near & (gaps < best.max()))
    for among in (near, far) if len(far) else (near,):
        at_least = bounds if among is near else _lower_bounds(xyz, faces, far)
        point, face = np.nonzero(at_least < best[:, None])
        exact = _exact(xyz[point], faces, among[face])
        wins = np.flatnonzero(exact <= best[point])
        wins = wins[np.argsort(-exact[wins], kind="stable")]  # the nearest comes last, and stays
        best[point[wins]], nearest[point[wins]] = exact[wins], among[face[wins]]
    return best, nearest


def _lower_bounds(xyz: Floats, faces: Faces, among: Ints) -> Floats:
    """No point is nearer to a face than to its plane, or to the box around it."""
    normals, (low, high) = faces.axes[among, :, 0], faces.boxes
    bounds = np.abs(xyz @ normals.T - (faces.centres[among] * normals).sum(axis=1))
    for axis in range(3):
        np.maximum(bounds, low[among, axis] - xyz[:, axis, None], out=bounds)
        np.maximum(bounds, xyz[:, axis, None] - high[among, axis], out=bounds)
    return bounds


def _exact(xyz: Floats, faces: Faces, face: Ints) -> Floats:
    local, polygons = faces.project(xyz, face), faces.polygons[face]
    beside = np.zeros(len(xyz))
    outside = ~shapely.intersects_xy(polygons, local[:, 1], local[:, 2])
    beside[outside] = shapely.distance(polygons[outside], shapely.points(local[outside, 1:]))
    return np.hypot(local[:, 0], beside)

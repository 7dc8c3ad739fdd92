"""What volume two closed shells have in common, and how a shell grows or shrinks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..geometry.arrays import Floats, cross2, groups, lengths, ranges
from .faces import Faces, Rings

NOTHING = 1e-9  # an area, a depth or a volume below this is rounding in the arithmetic
PARALLEL = 0.02  # faces whose normals differ by about twice this, in radians, move as one


def common_volume(one: Floats, other: Floats) -> tuple[float, Floats | None]:
    """The volume, and a point in it, from the triangles of two shells that face outwards.

    The plans of all triangles cut out cells. In each, one vertical line stands for all:
    exactly where no two faces cross above it, and closely otherwise.
    """
    low = np.maximum(one.min(axis=(0, 1)), other.min(axis=(0, 1)))
    high = np.minimum(one.max(axis=(0, 1)), other.max(axis=(0, 1)))
    if (high - low < NOTHING).any():
        return 0.0, None
    shells = [_in_plan(triangles - low, high - low) for triangles in (one, other)]
    plans = [shapely.polygons(triangles[:, :, :2]) for triangles in shells]
    edges = shapely.boundary(np.concatenate(plans))
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(edges)]))
    cells = cells[shapely.area(cells) > NOTHING]
    if not len(cells) or not all(map(len, plans)):
        return 0.0, None
    probes, centres = (
        shapely.point_on_surface(cells),
        shapely.get_coordinates(shapely.centroid(cells)),
    )
    (at, z, sign), (other_at, other_z, other_sign) = (
        _hits(*pair, probes, centres) for pair in zip(shells, plans)
    )
    a, b = ranges(other_at.searchsorted(at), other_at.searchsorted(at, "right"))
    # The length that two sets of intervals share, from the signed distances between their ends.
    depth = np.bincount(at[a], -sign[a] * other_sign[b] * np.abs(z[a] - other_z[b]) / 2, len(cells))
    volumes = np.where(depth > 1e-6, depth * shapely.area(cells), 0)
    best = volumes.argmax()
    place = np.append(shapely.get_coordinates(probes[best])[0], (high - low)[2] / 2) + low
    return float(volumes.sum()), place if volumes.any() else None


def grown_vertices(vertices: Floats, shell: Sequence[Rings], distance: float) -> Floats:
    """The vertices when each face of a closed shell moves outwards, or inwards if negative.

    It is exact where three planes meet, and the best fit where more do.
    """
    faces, moved = Faces(vertices, shell), vertices.copy()
    outward = faces.vector_areas * np.sign(faces.volume)
    normals = outward / np.maximum(lengths(outward), NOTHING)[:, None]
    for vertex, corners in groups(faces.vertex).items():
        around = normals[faces.face[corners]]
        moved[vertex] += np.linalg.lstsq(around, np.full(len(around), distance), PARALLEL)[0]
    return moved


def _in_plan(triangles: Floats, size: Floats) -> Floats:
    a, b, c = triangles.transpose(1, 0, 2)
    is_near = ((triangles.max(axis=1) >= 0) & (triangles.min(axis=1) <= size))[:, :2].all(axis=1)
    return triangles[is_near & (np.abs(cross2(b - a, c - a)) > NOTHING)]


def _hits(
    triangles: Floats, plans: np.ndarray, probes: np.ndarray, centres: Floats
) -> tuple[np.ndarray, Floats, Floats]:
    """Where vertical lines pass through a shell: which line, how high, and whether out or in."""
    at, triangle = shapely.STRtree(plans).query(probes, "within")
    a, b, c = triangles[triangle].transpose(1, 0, 2)
    normals, xy = np.cross(b - a, c - a), centres[at]
    z = a[:, 2] - ((xy - a[:, :2]) * normals[:, :2]).sum(axis=1) / normals[:, 2]
    return at, z, np.sign(normals[:, 2])

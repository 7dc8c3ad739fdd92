"""ISO 19107 validity of a shell, with the error codes and default tolerances of val3dity.

As there (Ledoux 2018), a level is checked only if the one below it is sound: rings, then polygons,
then the shell.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrays import Floats, components, cross3, lengths
from ..model import Solid
from .faces import Faces, Rings

SNAP = 0.001  # vertices closer than this are one
PLANARITY = 0.01
NORMAL_DEVIATION = math.radians(20)
TOUCH = 1e-6

MEANINGS = {
    101: "a ring has fewer than three points",
    102: "a ring repeats a point",
    104: "a ring crosses or touches itself",
    201: "two rings of a face cross",
    203: "a face is not planar",
    204: "a face has a fold",
    205: "holes cut a face in two",
    206: "a hole lies outside its face",
    207: "a hole lies inside another",
    208: "a hole is wound like its face",
    301: "the shell has fewer than four faces",
    302: "the shell is not closed",
    303: "the shell is not a manifold",
    305: "the shell is in several pieces",
    306: "the shell cuts itself",
    307: "a face is turned inside out",
    405: "the solid is turned inside out",
}
_GEOS_REASONS = {"Interior is disconnected": 205, "Hole lies outside": 206, "Holes are nested": 207}


def solid_errors(solid: Solid) -> list[int]:
    return shell_errors(solid.vertices, [surface.rings for surface in solid.surfaces])


def shell_errors(vertices: Floats, shell: Sequence[Rings]) -> list[int]:
    """The codes of what is wrong with an outer shell; none if it is valid."""
    if not shell:
        return [301]
    if any(len(ring) < 3 for face in shell for ring in face):
        return [101]
    faces = Faces(vertices, _snapped(vertices, shell))
    if (faces.vertex == faces.vertex[faces.following]).any():
        return [102]
    return _polygon_errors(faces) or _topology_errors(faces) or _solid_errors(faces)


def _snapped(vertices: Floats, shell: Sequence[Rings]) -> Sequence[Rings]:
    pairs = cKDTree(vertices).query_pairs(SNAP * (1 - 1e-6), output_type="ndarray")
    if not len(pairs):
        return shell
    group = components(len(vertices), *pairs.T)
    first = np.unique(group, return_index=True)[1][group].tolist()
    return [[[first[v] for v in ring] for ring in face] for face in shell]


def _polygon_errors(faces: Faces) -> list[int]:
    codes = np.where(faces.warp > PLANARITY, 203, 0)
    is_upright = lengths((faces.projected - faces.projected[faces.following])[:, 1:]) < TOUCH
    codes[faces.face[is_upright & (codes[faces.face] == 0)]] = 104
    for face in np.flatnonzero(~shapely.is_valid(faces.polygons) & (codes == 0)):
        reason = shapely.is_valid_reason(faces.polygons[face])
        known = (code for start, code in _GEOS_REASONS.items() if reason.startswith(start))
        is_simple = shapely.is_simple(faces.rings[faces.face_of_ring == face]).all()
        codes[face] = next(known, 201) if is_simple else 104
    if len(faces.face_of_ring) > len(faces):
        winding = shapely.is_ccw(faces.rings)
        outer = faces.ring[faces.starts][faces.face_of_ring]
        alike = faces.face_of_ring[(winding == winding[outer]) & (outer != np.arange(len(outer)))]
        codes[alike[codes[alike] == 0]] = 208
    # A triangle can tilt only if the face is warped by a fair share of its narrowest place.
    doubtful = np.flatnonzero((codes == 0) & (faces.warp > TOUCH))
    narrowest = shapely.minimum_clearance(faces.polygons[doubtful])
    for face in doubtful[faces.warp[doubtful] > 0.03 * narrowest].tolist():
        a, b, c = faces.xyz[faces.triangles(face).T]
        normals = cross3(b - a, c - a)
        upright = np.abs(normals @ faces.axes[face, :, 0])
        if (upright < math.cos(NORMAL_DEVIATION) * lengths(normals)).any():
            codes[face] = 204
    return sorted(set(codes.tolist()) - {0})


def _topology_errors(faces: Faces) -> list[int]:
    if len(faces) < 4:
        return [301]
    starts, ends = faces.vertex.tolist(), faces.vertex[faces.following].tolist()
    corner_of = {edge: corner for corner, edge in enumerate(zip(starts, ends))}
    if len(corner_of) < len(starts):
        uses = Counter(frozenset(edge) for edge in zip(starts, ends))
        return [303 if max(uses.values()) > 2 else 307]
    twin = np.array([corner_of.get(edge, -1) for edge in zip(ends, starts)])
    paired = np.flatnonzero(twin >= 0)
    if len(paired) == len(twin):
        # Around a vertex of a manifold, the faces form a single fan.
        fans = components(len(twin), paired, faces.following[twin]).max() + 1
        if fans > len(set(starts)):
            return [303]
    if components(len(faces), faces.face[paired], faces.face[twin[paired]]).any():
        return [305]
    return [302] if len(paired) < len(twin) else []


def _solid_errors(faces: Faces) -> list[int]:
    if _cuts_itself(faces):
        return [306]
    return [405] if faces.volume <= 0 else []


def _cuts_itself(faces: Faces) -> bool:
    """Whether an edge meets a face anywhere but in a vertex or an edge that the two share."""
    corner = np.flatnonzero(faces.vertex < faces.vertex[faces.following])
    ends = np.stack([faces.vertex[corner], faces.vertex[faces.following[corner]]])
    a, b = faces.xyz[corner], faces.xyz[faces.following[corner]]
    low, high = faces.boxes
    tree = shapely.STRtree(shapely.box(*(low[:, :2] - TOUCH).T, *(high[:, :2] + TOUCH).T))
    edge, face = tree.query(shapely.linestrings(np.stack([a, b], axis=1)[:, :, :2]))

    count = faces.vertex.max() + 1
    shared = np.isin(face * count + ends[:, edge], faces.face * count + faces.vertex)
    p, q = faces.project(a[edge], face), faces.project(b[edge], face)
    flush = np.abs([p[:, 0], q[:, 0]]) <= faces.warp[face] + TOUCH
    polygons = faces.polygons[face]

    through = ~flush.any(axis=0) & (p[:, 0] * q[:, 0] < 0)
    share = p[through, :1] / (p[through, :1] - q[through, :1])
    touching = flush & ~shared
    points = np.vstack([p[through] + share * (q - p)[through], p[touching[0]], q[touching[1]]])
    targets = np.concatenate([polygons[through], polygons[touching[0]], polygons[touching[1]]])
    if (shapely.distance(targets, shapely.points(points[:, 1:])) < TOUCH).any():
        return True

    sides = np.sort([faces.vertex, faces.vertex[faces.following]], axis=0)
    own = np.isin(
        (face * count + ends[0, edge]) * count + ends[1, edge],
        (faces.face * count + sides[0]) * count + sides[1],
    )
    within = flush.all(axis=0) & ~own
    lines = shapely.linestrings(np.stack([p[within, 1:], q[within, 1:]], axis=1))
    return bool(shapely.relate_pattern(lines, polygons[within], "T********").any())

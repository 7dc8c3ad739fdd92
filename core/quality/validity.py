"""ISO 19107 validity of a shell, with the error codes and tolerances of val3dity.

As there (Ledoux 2018), a level is checked only if the one below it is sound: rings, then polygons,
then the shell.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, Ints, among, components, cross3, lengths
from ..model import Solid
from ..settings import Tolerances
from .faces import Faces, Rings

STANDARD = Tolerances()
# A triangle can tilt only if its face is warped by a fair share of its narrowest place.
WARP_PER_DEGREE = 0.0015
TOUCH = 1e-6
MOST_PLACES = 10  # reported for one error of a shell
OUTER, INNER = "outer", "inner"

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
    401: "a cavity cuts another shell",
    403: "a cavity lies outside its solid",
    404: "cavities cut the solid in two",
    405: "the solid is turned inside out",
    501: "the solids of a composite overlap",
    502: "a composite has the same solid twice",
    503: "the solids of a composite do not hold together",
    601: "parts of the building overlap",
    902: "a geometry is empty",
    906: "the building has no geometry",
}
_GEOS_REASONS = {"Interior is disconnected": 205, "Hole lies outside": 206, "Holes are nested": 207}


class Fault(NamedTuple):
    code: int
    xyz: Floats | None  # near to it


def solid_errors(solid: Solid) -> list[int]:
    return shell_errors(solid.vertices, [surface.rings for surface in solid.surfaces])


def shell_errors(vertices: Floats, shell: Sequence[Rings]) -> list[int]:
    """The codes of what is wrong with an outer shell; none if it is valid."""
    return sorted({fault.code for fault in shell_faults(vertices, shell)})


def shell_faults(
    vertices: Floats, shell: Sequence[Rings], kind: str = OUTER, tolerances: Tolerances = STANDARD
) -> list[Fault]:
    """`kind` is OUTER or INNER for the shell of a solid, or else the type of the surfaces."""
    shell = snapped(vertices, shell, tolerances.snap_tol)
    faults, sound = [], []
    for face in shell:
        fault = _ring_fault(vertices, face)
        faults += [fault] if fault else []
        sound += [] if fault else [face]
    if not sound:
        return faults or [Fault(301 if kind in (OUTER, INNER) else 902, None)]
    faces = Faces(vertices, sound)
    faults += _polygon_faults(faces, tolerances)
    if faults or kind == "MultiSurface":
        return faults
    if faults := _topology_faults(faces, kind in (OUTER, INNER)):
        return faults
    if (place := _self_intersection(faces)) is not None:
        return [Fault(306, place + faces.origin)]
    is_inverted = faces.volume <= 0 if kind == OUTER else kind == INNER and faces.volume >= 0
    return [Fault(405, faces.origin)] if is_inverted else []


def _ring_fault(vertices: Floats, face: Rings) -> Fault | None:
    for ring in face or [[]]:
        if len(ring) < 3:
            return Fault(101, vertices[ring[0]] if ring else None)
        if len(set(ring)) < len(ring):
            for at, vertex in enumerate(ring):
                if vertex == ring[at - 1]:
                    return Fault(102, vertices[vertex])
    return None


def snapped(vertices: Floats, shell: Sequence[Rings], distance: float) -> Sequence[Rings]:
    """The shell with one number for all vertices that are closer than the distance."""
    pairs = cKDTree(vertices).query_pairs(distance * (1 - 1e-6), output_type="ndarray")
    if not len(pairs):
        return shell
    group = components(len(vertices), *pairs.T)
    first = np.unique(group, return_index=True)[1][group].tolist()
    return [[[first[v] for v in ring] for ring in face] for face in shell]


def _polygon_faults(faces: Faces, tolerances: Tolerances) -> list[Fault]:
    codes = np.where(faces.warp > tolerances.planarity_d2p_tol, 203, 0)
    flat = faces.projected[:, 1:]
    is_upright = lengths(flat - flat.take(faces.following, 0)) < TOUCH
    codes[faces.face[is_upright & (codes[faces.face] == 0)]] = 104
    for face in np.flatnonzero(~shapely.is_valid(faces.polygons) & (codes == 0)):
        reason = shapely.is_valid_reason(faces.polygons[face])
        known = (code for start, code in _GEOS_REASONS.items() if reason.startswith(start))
        rings = faces.rings[faces.face_of_ring == face]
        if not shapely.is_simple(rings).all() or len(rings) == 1:
            codes[face] = 104
        else:
            shell, *holes = shapely.make_valid(shapely.polygons(rings))
            is_outside = (shapely.area(shapely.intersection(shell, holes)) < TOUCH**2).any()
            codes[face] = 206 if is_outside else next(known, 201)
    if len(faces.face_of_ring) > len(faces):
        winding = shapely.is_ccw(faces.rings)
        outer = faces.ring[faces.starts][faces.face_of_ring]
        alike = faces.face_of_ring[(winding == winding[outer]) & (outer != np.arange(len(outer)))]
        codes[alike[codes[alike] == 0]] = 208
    tilt = tolerances.planarity_n_tol
    doubtful = np.flatnonzero((codes == 0) & (faces.warp > TOUCH))
    narrowest = shapely.minimum_clearance(faces.polygons[doubtful])
    for face in doubtful[faces.warp[doubtful] > WARP_PER_DEGREE * tilt * narrowest].tolist():
        a, b, c = faces.xyz[faces.triangles(face).T]
        normals = cross3(b - a, c - a)
        upright = np.abs(normals @ faces.axes[face, :, 0])
        if (upright < math.cos(math.radians(tilt)) * lengths(normals)).any():
            codes[face] = 204
    return [Fault(int(codes[at]), faces.centres[at] + faces.origin) for at in np.flatnonzero(codes)]


def _topology_faults(faces: Faces, must_close: bool) -> list[Fault]:
    def on_edges(code: int, corners: Iterable[int]) -> list[Fault]:
        middles = (faces.xyz + faces.xyz[faces.following]) / 2 + faces.origin
        return [Fault(code, middles[corner]) for corner in itertools.islice(corners, MOST_PLACES)]

    if must_close and len(faces) < 4:
        return [Fault(301, faces.origin)]
    starts, ends = faces.vertex.tolist(), faces.vertex[faces.following].tolist()
    edges = list(zip(starts, ends))
    corner_of = {edge: corner for corner, edge in enumerate(edges)}
    if len(corner_of) < len(starts):
        uses = Counter(map(frozenset, edges))
        crowded = on_edges(303, (at for edge, at in corner_of.items() if uses[frozenset(edge)] > 2))
        return crowded or on_edges(
            307, (at for at, edge in enumerate(edges) if corner_of[edge] != at)
        )
    twin = np.array([corner_of.get(edge, -1) for edge in zip(ends, starts)])
    paired = np.flatnonzero(twin >= 0)
    if len(paired) == len(twin) or not must_close:
        # Around a vertex of a manifold, the faces form a single fan.
        fan = components(len(twin), paired, faces.following[twin[paired]])
        if fan.max() >= len(set(starts)):
            hubs = faces.vertex[np.unique(fan, return_index=True)[1]]
            return [Fault(303, faces.xyz[starts.index(np.bincount(hubs).argmax())] + faces.origin)]
    once = paired[paired < twin[paired]]
    piece = components(len(faces), faces.face[once], faces.face[twin[once]])
    if piece.any():
        touch = components(len(faces) + max(starts) + 1, faces.face, faces.vertex + len(faces))
        code = 305 if touch[: len(faces)].any() else 303  # pieces that share only a vertex
        return [Fault(code, faces.centres[piece.argmax()] + faces.origin)]
    return on_edges(302, np.flatnonzero(twin < 0).tolist()) if must_close else []


def _self_intersection(faces: Faces) -> Floats | None:
    """A place where an edge meets a face, other than a vertex or an edge that they share."""
    corners, face = _edges_near_faces(faces)
    count, vertices = faces.vertex.max() + 1, faces.vertex[corners]
    is_shared = among(face * count + vertices, faces.face * count + faces.vertex)
    ends = faces.project(faces.xyz.take(corners.ravel(), 0), np.concatenate([face, face]))
    (p, q), heights = ends.reshape(2, -1, 3), ends[:, 0].reshape(2, -1)
    is_flush = np.abs(heights) <= faces.warp[face] + TOUCH

    through = (~(is_flush[0] | is_flush[1]) & (heights[0] * heights[1] < 0)).nonzero()[0]
    touching = (is_flush & ~is_shared).ravel().nonzero()[0]
    if len(through) or len(touching):
        a, b = p.take(through, 0), q.take(through, 0)
        points = np.concatenate([a + a[:, :1] / (a - b)[:, :1] * (b - a), ends.take(touching, 0)])
        met = np.concatenate([face[through], face[touching % len(face)]])
        gaps = shapely.distance(faces.polygons[met], shapely.points(points[:, 1:]))
        if len(hits := (gaps < TOUCH).nonzero()[0]):
            return faces.centres[met[hits[0]]] + faces.axes[met[hits[0]]] @ points[hits[0]]

    if not len(within := (is_flush[0] & is_flush[1]).nonzero()[0]):
        return None
    lines = shapely.linestrings(np.stack([p[within, 1:], q[within, 1:]], axis=1))
    crossing = within[shapely.relate_pattern(lines, faces.polygons[face[within]], "T********")]
    return faces.xyz[corners[:, crossing[0]]].mean(axis=0) if len(crossing) else None


def _edges_near_faces(faces: Faces) -> tuple[Ints, Ints]:
    """Two rows with the corners of edges, and for each a face in its box that it does not bound."""
    starts, ends = faces.vertex, faces.vertex[faces.following]
    corners = (starts < ends).nonzero()[0]
    corners = np.array([corners, faces.following[corners]])
    xyz, (low, high) = faces.xyz.take(corners.T, 0), faces.boxes
    boxes = np.concatenate([low - TOUCH, high + TOUCH], axis=1).reshape(-1, 2, 3)
    lines = shapely.linestrings(np.concatenate([xyz, boxes])[:, :, :2])  # a diagonal spans a box
    edge, face = shapely.STRtree(lines[len(xyz) :]).query(lines[: len(xyz)])
    count = starts.max() + 1
    sides = np.minimum(starts, ends) * count + np.maximum(starts, ends)
    is_own = among(sides[corners[0]][edge] * len(faces) + face, sides * len(faces) + faces.face)
    others = (~is_own).nonzero()[0]
    return corners.take(edge[others], 1), face[others]

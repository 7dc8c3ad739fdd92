"""ISO 19107 validity of whole city objects: their solids, cavities and parts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..crs import Units
from ..feedback import SILENT, Feedback, advance
from ..geometry.arrays import Floats, components
from ..model.documents import SOLIDS, CityObject, Document, Face, Geometry
from ..settings import Tolerances
from .distance import distances, signed_distances
from .faces import Faces
from .validity import INNER, OUTER, STANDARD, TOUCH, Fault, shell_faults, snapped
from .volumes import common_volume, grown_vertices

SAME = 1e-6  # relative difference of volumes that are one
NEAR = 0.001  # shells that are further apart cannot lie against each other


@dataclass(frozen=True, eq=False)
class Finding:
    part: str  # the id of the object or of its child
    lod: str
    fault: Fault


@dataclass(frozen=True, eq=False)
class Verdict:
    id: str
    type: str
    findings: list[Finding]
    tolerances: Tolerances = STANDARD  # within which it holds

    @property
    def codes(self) -> list[int]:
        return sorted({finding.fault.code for finding in self.findings})


class _Shell:
    def __init__(self, vertices: Floats, faces: list[Face]) -> None:
        self.faces = Faces(vertices, [face.rings for face in faces])
        self._vertices, self._rings = vertices, [face.rings for face in faces]

    def grown(self, distance: float, snap: float) -> _Shell | None:
        """With each face moved outwards, or inwards if negative. None if nothing is left."""
        if not distance:
            return self
        if np.ptp(self.faces.xyz, axis=0).min() <= -2 * distance:
            return None
        rings = snapped(self._vertices, self._rings, snap)
        faces = [Face([list(ring) for ring in face]) for face in rings]
        moved = _Shell(grown_vertices(self._vertices, rings, distance), faces)
        return moved if moved.faces.volume * self.faces.volume > 0 else None

    @cached_property
    def triangles(self) -> Floats:
        """Facing outwards, also for a cavity."""
        triangles = self.faces.all_triangles() + self.faces.origin
        return triangles if self.faces.volume > 0 else triangles[:, ::-1]

    @property
    def volume(self) -> float:
        return abs(self.faces.volume)

    def is_near(self, other: _Shell) -> bool:
        a, b = (shell.faces.xyz + shell.faces.origin for shell in (self, other))
        return bool(
            (a.min(axis=0) <= b.max(axis=0) + NEAR).all()
            and (b.min(axis=0) <= a.max(axis=0) + NEAR).all()
        )

    def common(self, other: _Shell) -> tuple[float, Floats | None]:
        return (
            common_volume(self.triangles, other.triangles) if self.is_near(other) else (0.0, None)
        )

    def is_same(self, other: _Shell) -> bool:
        return self.common(other)[0] > (1 - SAME) * max(self.volume, other.volume)

    def shares_face(self, other: _Shell) -> bool:
        """Whether the two lie against each other over some area."""
        if not self.is_near(other):
            return False
        mine, theirs = self.faces, other.faces
        xyz = theirs.xyz + theirs.origin - mine.origin
        off = np.abs(xyz @ mine.axes[:, :, 0].T - (mine.centres * mine.axes[:, :, 0]).sum(axis=1))
        for at, face in zip(*np.nonzero(np.maximum.reduceat(off, theirs.starts) < NEAR / 10)):
            ring = xyz[theirs.ring == theirs.ring[theirs.starts[at]]]
            flat = shapely.Polygon(mine.project(ring, np.full(len(ring), face))[:, 1:])
            if flat.buffer(0).intersection(mine.polygons[face]).area > NEAR**2:
                return True
        return False

    def pierces(self, other: _Shell) -> bool:
        """Whether it has vertices on both sides of the other, be it by a tip of no volume."""
        signed = signed_distances(self.faces.xyz + self.faces.origin, other.faces, SILENT)[0]
        return bool(signed.max() > TOUCH and signed.min() < -TOUCH)

    def contacts(self, other: _Shell) -> Floats:
        """The edges of this shell that lie in the surface of the other, as their two ends."""
        xyz = self.faces.xyz + self.faces.origin
        ends = np.stack([xyz, xyz[self.faces.following]], axis=1)
        probes = np.array([[1, 0], [0.5, 0.5], [0, 1]]) @ ends
        return ends[
            (distances(probes.reshape(-1, 3), other.faces, SILENT) < NEAR / 10)
            .reshape(-1, 3)
            .all(axis=1)
        ]


def validate(
    document: Document, feedback: Feedback = SILENT, tolerances: Tolerances = STANDARD
) -> list[Verdict]:
    """A verdict on each object. The tolerances are in metres, whatever the document's units."""
    verdicts, scale = [], (document.units or Units.of(document.crs)).scale
    for root in document.objects:
        found = [_in_units(each, scale) for each in findings_of(_scaled(root, scale), tolerances)]
        verdicts.append(Verdict(root.id, root.type, found, tolerances))
        advance(feedback, (20, 95), len(verdicts) / len(document.objects))
    invalid = sum(bool(verdict.findings) for verdict in verdicts)
    feedback.pushInfo(f"{len(verdicts) - invalid} of {len(verdicts)} objects are valid.")
    return verdicts


def _scaled(found: CityObject, scale: Floats) -> CityObject:
    geometries = [replace(each, vertices=each.vertices * scale) for each in found.geometries]
    children = [_scaled(child, scale) for child in found.children]
    return replace(found, geometries=geometries, children=children)


def _in_units(finding: Finding, scale: Floats) -> Finding:
    code, xyz = finding.fault
    return finding if xyz is None else replace(finding, fault=Fault(code, xyz / scale))


def findings_of(root: CityObject, tolerances: Tolerances = STANDARD) -> Iterator[Finding]:
    """What is wrong with an object and its children."""
    members = [(member, geometry) for member in root.family() for geometry in member.geometries]
    if not members and root.type == "Building":
        yield Finding(root.id, "", Fault(906, None))
    found = [
        Finding(member.id, g.lod, fault)
        for member, g in members
        for fault in geometry_faults(g, tolerances)
    ]
    yield from found
    bodies = [
        (m, g) for m, g in members if g.type in SOLIDS and m.type in ("Building", "BuildingPart")
    ]
    if found or len({member.id for member, _ in bodies}) < 2:
        return
    shells = [
        (m, g.lod, core)
        for m, g in bodies
        for solid in g.solids
        for core in _grown([_Shell(g.vertices, solid[0])], -tolerances.overlap_tol, tolerances)
    ]
    for (one, lod, a), (other, other_lod, b) in itertools.combinations(shells, 2):
        if one is not other and lod == other_lod and (place := a.common(b)[1]) is not None:
            yield Finding(other.id, lod, Fault(601, place))


def geometry_faults(geometry: Geometry, tolerances: Tolerances = STANDARD) -> list[Fault]:
    vertices, is_solid = geometry.vertices, geometry.type in SOLIDS
    if not len(vertices) or not geometry.solids or not all(geometry.solids):
        return [Fault(902, None)]
    faults = [
        fault
        for solid in geometry.solids
        for at, shell in enumerate(solid)
        for fault in shell_faults(
            vertices,
            [face.rings for face in shell],
            (INNER if at else OUTER) if is_solid else geometry.type,
            tolerances,
        )
    ]
    if faults or sum(map(len, geometry.solids)) == 1:
        return faults
    solids = [[_Shell(vertices, shell) for shell in solid] for solid in geometry.solids]
    faults = [fault for solid in solids for fault in _cavity_faults(*solid)]
    if faults or geometry.type != "CompositeSolid":
        return faults
    return _composite_faults(solids, tolerances)


def _cavity_faults(outer: _Shell, *cavities: _Shell) -> list[Fault]:
    for a, b in itertools.combinations([outer, *cavities], 2):
        shared, place = a.common(b)[0], b.faces.origin
        if (
            a.shares_face(b)
            or (a is outer and b.pierces(a))
            or (0 < shared < (1 - SAME) * b.volume if a is outer else shared > 0)
        ):
            return [Fault(401, place)]
        if a is outer and not shared:
            return [Fault(403, place)]
    for cavity in cavities:
        # A cavity that touches the outside along a closed loop of edges pinches a piece off.
        ends = cavity.contacts(outer).reshape(-1, 3)
        points, number = np.unique(ends, axis=0, return_inverse=True)
        edges = np.unique(np.sort(number.reshape(-1, 2)), axis=0)
        if len(edges) and len(edges) > len(points) - components(len(points), *edges.T).max() - 1:
            return [Fault(404, points[0])]
    return []


def _grown(solid: list[_Shell], distance: float, tolerances: Tolerances) -> list[_Shell]:
    """The shells that are left when a solid grows, and so its cavities shrink."""
    outer, *cavities = (
        shell.grown(-distance if at else distance, tolerances.snap_tol)
        for at, shell in enumerate(solid)
    )
    return [outer, *filter(None, cavities)] if outer else []


def _overlap(a: list[_Shell], b: list[_Shell]) -> bool:
    """Whether two solids share volume, outside their cavities."""
    shared = sum(
        (-1 if bool(i) != bool(j) else 1) * p.common(q)[0]
        for i, p in enumerate(a)
        for j, q in enumerate(b)
    )
    return bool(a and b and shared > SAME * min(a[0].volume, b[0].volume))


def _composite_faults(solids: list[list[_Shell]], tolerances: Tolerances) -> list[Fault]:
    leeway, joined = tolerances.overlap_tol, []
    shrunk, swollen = ([_grown(s, by, tolerances) for s in solids] for by in (-leeway, leeway))
    for (at, a), (other_at, b) in itertools.combinations(enumerate(solids), 2):
        if len(a) == len(b) and a[0].is_same(b[0]):
            return [Fault(502, b[0].faces.origin)]
        if _overlap(shrunk[at], shrunk[other_at]):
            return [Fault(501, a[0].common(b[0])[1])]
        if any(p.shares_face(q) for p in a for q in b) or (
            leeway and _overlap(swollen[at], swollen[other_at])
        ):
            joined.append((at, other_at))
    piece = components(len(solids), *np.array(joined, np.int64).reshape(-1, 2).T)
    return [Fault(503, solids[piece.argmax()][0].faces.origin)] if piece.any() else []

"""ISO 19107 validity of whole city objects: their solids, cavities and parts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..feedback import SILENT, Feedback, advance
from ..geometry.arrays import Floats, components
from ..model.documents import SOLIDS, CityObject, Document, Face, Geometry
from .distance import distances, signed_distances
from .faces import Faces
from .validity import INNER, OUTER, SNAP, TOUCH, Fault, shell_faults
from .volumes import common_volume

SAME = 1e-6  # relative difference of volumes that are one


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

    @property
    def codes(self) -> list[int]:
        return sorted({finding.fault.code for finding in self.findings})


class _Shell:
    def __init__(self, vertices: Floats, faces: list[Face]) -> None:
        self.faces = Faces(vertices, [face.rings for face in faces])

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
            (a.min(axis=0) <= b.max(axis=0) + SNAP).all()
            and (b.min(axis=0) <= a.max(axis=0) + SNAP).all()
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
        for at, face in zip(*np.nonzero(np.maximum.reduceat(off, theirs.starts) < SNAP / 10)):
            ring = xyz[theirs.ring == theirs.ring[theirs.starts[at]]]
            flat = shapely.Polygon(mine.project(ring, np.full(len(ring), face))[:, 1:])
            if flat.buffer(0).intersection(mine.polygons[face]).area > SNAP**2:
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
            (distances(probes.reshape(-1, 3), other.faces, SILENT) < SNAP / 10)
            .reshape(-1, 3)
            .all(axis=1)
        ]


def validate(document: Document, feedback: Feedback = SILENT) -> list[Verdict]:
    verdicts = []
    for root in document.objects:
        verdicts.append(Verdict(root.id, root.type, list(findings_of(root))))
        advance(feedback, (20, 95), len(verdicts) / len(document.objects))
    invalid = sum(bool(verdict.findings) for verdict in verdicts)
    feedback.pushInfo(f"{len(verdicts) - invalid} of {len(verdicts)} objects are valid.")
    return verdicts


def findings_of(root: CityObject) -> Iterator[Finding]:
    """What is wrong with an object and its children."""
    members = [(member, geometry) for member in root.family() for geometry in member.geometries]
    if not members and root.type == "Building":
        yield Finding(root.id, "", Fault(906, None))
    found = [
        Finding(member.id, g.lod, fault) for member, g in members for fault in geometry_faults(g)
    ]
    yield from found
    bodies = [
        (m, g) for m, g in members if g.type in SOLIDS and m.type in ("Building", "BuildingPart")
    ]
    if found or len({member.id for member, _ in bodies}) < 2:
        return
    shells = [(m, g.lod, _Shell(g.vertices, solid[0])) for m, g in bodies for solid in g.solids]
    for (one, lod, a), (other, other_lod, b) in itertools.combinations(shells, 2):
        if one is not other and lod == other_lod and (place := a.common(b)[1]) is not None:
            yield Finding(other.id, lod, Fault(601, place))


def geometry_faults(geometry: Geometry) -> list[Fault]:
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
        )
    ]
    if faults or sum(map(len, geometry.solids)) == 1:
        return faults
    solids = [[_Shell(vertices, shell) for shell in solid] for solid in geometry.solids]
    faults = [fault for solid in solids for fault in _cavity_faults(*solid)]
    return faults or (_composite_faults(solids) if geometry.type == "CompositeSolid" else [])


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


def _composite_faults(solids: list[list[_Shell]]) -> list[Fault]:
    joined = []
    for (at, a), (other_at, b) in itertools.combinations(enumerate(solids), 2):
        if len(a) == len(b) and a[0].is_same(b[0]):
            return [Fault(502, b[0].faces.origin)]
        pairs = [
            (-1 if bool(i) != bool(j) else 1, p, q)
            for i, p in enumerate(a)
            for j, q in enumerate(b)
        ]
        if sum(sign * p.common(q)[0] for sign, p, q in pairs) > SAME * min(
            a[0].volume, b[0].volume
        ):
            return [Fault(501, a[0].common(b[0])[1])]
        if any(p.shares_face(q) for _, p, q in pairs):
            joined.append((at, other_at))
    piece = components(len(solids), *np.array(joined, np.int64).reshape(-1, 2).T)
    return [Fault(503, solids[piece.argmax()][0].faces.origin)] if piece.any() else []

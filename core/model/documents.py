"""City objects as a file has them, faults and all, and their conversion to our buildings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, Units
from ..geometry.arrays import Floats
from .buildings import Building, Part, Solid, Status, Surface, SurfaceType

SOLIDS = ("Solid", "MultiSolid", "CompositeSolid")
MAX_VERTEX = 1e14  # far beyond any map grid; floats there are over a centimetre apart
UPRIGHT = 0.1  # a face whose normal has less z than this is a wall


@dataclass(frozen=True)
class Face:
    rings: list[list[int]]
    semantic: str | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Geometry:
    """Solids of shells of faces. Loose surfaces are held as one solid of one shell."""

    type: str
    lod: str
    vertices: Floats
    solids: list[list[list[Face]]]


@dataclass(frozen=True, eq=False)
class CityObject:
    id: str
    type: str
    attributes: dict[str, Any] = field(default_factory=dict)
    geometries: list[Geometry] = field(default_factory=list)
    children: list[CityObject] = field(default_factory=list)

    def family(self) -> Iterator[CityObject]:
        yield self
        for child in self.children:
            yield from child.family()


@dataclass(frozen=True, eq=False)
class Document:
    objects: Sequence[CityObject]  # those without a parent; of a large model, they stay on disk
    crs: CRS | None
    units: Units | None = None  # where the CRS alone does not give them
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)  # their names, by role


def geometries_of(objects: Iterable[CityObject]) -> Iterator[Geometry]:
    """With those of their children."""
    return (each for root in objects for member in root.family() for each in member.geometries)


def are_on_a_map(coordinates: Floats) -> bool:
    return bool((np.abs(coordinates) <= MAX_VERTEX).all())


def as_building(found: CityObject, name: str) -> Building:
    """Each solid of the building, of its parts and of its installations becomes a part."""
    by_level: list[dict[str, Solid]] = []
    for member in found.family():
        own: list[dict[str, Solid]] = []
        for geometry in sorted(member.geometries, key=lambda each: each.type in SOLIDS):
            for at, shells in enumerate(geometry.solids):
                if solid := _solid(geometry, [face for shell in shells for face in shell]):
                    own += [{} for _ in range(at + 1 - len(own))]
                    own[at][geometry.lod] = solid
        by_level += [solids for solids in own if solids]
    # A parent's outline or block stands for the whole, which its detailed parts would double.
    top = max((max(solids)[0] for solids in by_level), default="")
    by_level = [solids for solids in by_level if max(solids)[0] == top or not found.children]
    parts = [_part(dict(sorted(solids.items()))) for solids in by_level]
    reason = "" if parts else "The file gives it no surfaces."
    return Building(
        name, Status.OK if parts else Status.FAILED, reason, parts, {}, found.attributes
    )


def _solid(geometry: Geometry, faces: list[Face]) -> Solid | None:
    known = {kind.value: kind for kind in SurfaceType}
    surfaces = []
    for face in faces:
        if face.rings and len(face.rings[0]) >= 3:
            rings = [ring for ring in face.rings if len(ring) >= 3]
            kind = known.get(face.semantic or "") or _by_normal(geometry.vertices[rings[0]])
            surfaces.append(Surface(kind, rings, attributes=face.attributes))
    if not surfaces:
        return None
    used = {
        v: at for at, v in enumerate(dict.fromkeys(v for s in surfaces for r in s.rings for v in r))
    }
    surfaces = [replace(s, rings=[[used[v] for v in ring] for ring in s.rings]) for s in surfaces]
    return Solid(geometry.lod, geometry.vertices[list(used)], surfaces, geometry.type in SOLIDS)


def _by_normal(ring: Floats) -> SurfaceType:
    spokes = ring - ring[0]
    normal = np.cross(spokes[:-1], spokes[1:]).sum(axis=0)
    if abs(normal[2]) <= UPRIGHT * np.linalg.norm(normal):
        return SurfaceType.WALL
    return SurfaceType.ROOF if normal[2] > 0 else SurfaceType.GROUND


def _part(solids: dict[str, Solid]) -> Part:
    best = solids[max(solids)]
    flat = [face for face in best.surfaces if face.type == SurfaceType.GROUND]
    flat = flat or [face for face in best.surfaces if face.type != SurfaceType.WALL]
    rings = [[ring[:, :2] for ring in best.rings_of(face)] for face in flat]
    plan = shapely.union_all([shapely.Polygon(shell, holes).buffer(0) for shell, *holes in rings])
    if not isinstance(plan, shapely.Polygon) or plan.is_empty:
        pieces = [
            each for each in shapely.get_parts(plan.buffer(0.01, join_style="mitre")) if each.area
        ]
        hull = shapely.multipoints(best.vertices[:, :2]).buffer(0.01, quad_segs=1).convex_hull
        plan = pieces[0] if len(pieces) == 1 else hull
    solids = {lod: solid for lod, solid in solids.items() if not lod.startswith("0")}
    return Part(plan.normalize().reverse(), float(best.vertices[:, 2].min()), solids)

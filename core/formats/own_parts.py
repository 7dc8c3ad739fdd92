"""The parts of a building that Roofsmith wrote, with what a layer or CityGML could not hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry.arrays import Floats, lengths
from ..model import LOD0, LOD3, LOD12, LOD13, LOD22, Part, SurfaceType
from ..model.documents import UPRIGHT, CityObject, Face, Geometry, as_building
from ..quality.faces import Faces

THRESHOLD = 0.1  # CRS units over the floor, under which an opening is a door: 2 cm is 0.07 feet
STEEPEST = 0.01  # the least z of the normal of a roof, such as the side of a spire
DETAILS = (SurfaceType.WINDOW.value, SurfaceType.DOOR.value, SurfaceType.CEILING.value)


def own_parts(found: CityObject, lod: str, is_partial: bool) -> list[Part]:
    """Each part at the level that it reached, by the building's fields `lod` and `status`."""
    parts = []
    for member in found.family():
        geometries = [_at_full_level(geometry, lod) for geometry in member.geometries]
        by_part = [geometries]
        if len(geometries) == 1:
            by_part = [[piece] for piece in _pieces(geometries[0], is_partial)]
        for own in by_part:
            parts += as_building(CityObject(member.id, member.type, {}, own), "").parts
    return parts


def _at_full_level(geometry: Geometry, lod: str) -> Geometry:
    """The geometry with the decimal of its level of detail, which CityGML leaves out."""
    is_cut = geometry.lod == lod[:1] and lod in (LOD12, LOD13, LOD22)
    return replace(geometry, lod=lod) if is_cut else geometry


def _pieces(geometry: Geometry, is_partial: bool) -> Iterator[Geometry]:
    """A geometry for each part. A layer joins those that touch, and gives all one level."""
    xyz = geometry.vertices
    faces = [face for solid in geometry.solids for shell in solid for face in shell]
    is_whole = all(face.rings and min(map(len, face.rings)) >= 3 for face in faces)
    if not (faces and is_whole and (geometry.lod == LOD0 or geometry.type == "Solid")):
        yield geometry
        return
    outlines = faces if geometry.lod == LOD0 else _lone_and_level(faces, xyz) if is_partial else []
    for shell in _shells([face for face in faces if face not in outlines], xyz):
        typed = _typed(shell, xyz)
        is_detailed = geometry.lod == LOD22 and any(face.semantic in DETAILS for face in typed)
        yield Geometry("Solid", LOD3 if is_detailed else geometry.lod, xyz, [[typed]])
    for face in outlines:
        yield Geometry("MultiSurface", LOD0, xyz, [[[face]]])


def _edges(face: Face) -> list[tuple[int, int]]:
    return [edge for ring in face.rings for edge in zip(ring, ring[1:] + ring[:1])]


def _lone_and_level(faces: list[Face], xyz: Floats) -> list[Face]:
    """The faces that are the outlines of parts on which nothing was built."""
    edges = {edge for face in faces for edge in _edges(face)}
    lone = [face for face in faces if not any((b, a) in edges for a, b in _edges(face))]
    return [face for face in lone if np.ptp(xyz[face.rings[0], 2]) == 0]


def _shells(faces: list[Face], xyz: Floats) -> list[list[Face]]:
    """The faces, cut wherever those so far close; but a cavity stays with its solid."""
    shells: list[list[Face]] = [[]]
    unpaired: set[tuple[int, int]] = set()
    for face in faces:
        shells[-1].append(face)
        for a, b in _edges(face):
            if (b, a) in unpaired:
                unpaired.remove((b, a))
            else:
                unpaired.add((a, b))
        if not unpaired:
            shells.append([])
    shells = [shell for shell in shells if shell]
    if len(shells) > 1 and any(Faces(xyz, [f.rings for f in s]).volume <= 0 for s in shells):
        return [faces]
    return shells


def _typed(shell: list[Face], xyz: Floats) -> list[Face]:
    """The faces, typed where their slope alone would mislead: openings, ceilings, spires."""
    if all(face.semantic for face in shell):
        return shell
    faces = Faces(xyz, [face.rings for face in shell])
    rise = faces.vector_areas[:, 2] / np.maximum(lengths(faces.vector_areas), 1e-12)
    bottoms = faces.boxes[0][:, 2] - faces.xyz[:, 2].min()
    holes = {frozenset(ring) for face in shell for ring in face.rings[1:]}
    typed = []
    for at, face in enumerate(shell):
        kind = None
        if abs(rise[at]) <= UPRIGHT and frozenset(face.rings[0]) in holes:
            kind = SurfaceType.DOOR if bottoms[at] < THRESHOLD else SurfaceType.WINDOW
        elif rise[at] < -UPRIGHT and bottoms[at] > THRESHOLD:
            kind = SurfaceType.CEILING
        elif rise[at] > STEEPEST and bottoms[at] > THRESHOLD:
            kind = SurfaceType.ROOF
        typed.append(replace(face, semantic=face.semantic or (kind and kind.value)))
    return typed

"""Parts that no description gives, as the meshes of XBML and back."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..crs import DECIMALS
from ..geometry.arrays import Floats
from ..model import LOD0, LOD3, Part, SurfaceType
from ..model import xbml_elements as xbml
from ..model.documents import CityObject, Face, Geometry, as_building
from .xbml_digests import digest_of, part_shape

LEVEL = re.compile(r"[0-4](\.\d)?")


def part_element(part: Part) -> xbml.Part:
    """The part's description, with a mesh of its highest level unless that was built from it."""
    described = part.description
    if described and LOD3 in part.solids:
        return described
    x, y = np.round(part.outline.bounds[:2]).tolist()
    element = described or xbml.Part(x=x, y=y, z=round(part.floor, DECIMALS))
    origin = np.array([element.x, element.y, element.z])

    def face(kind: str | None, rings: list[Floats]) -> xbml.Face:
        return xbml.Face(type=kind, corners=[(ring - origin).tolist() for ring in rings])

    if solid := part.best:
        faces = [face(each.type.value, solid.rings_of(each)) for each in solid.surfaces]
        mesh = xbml.Mesh(faces, lod=solid.lod, form="solid" if solid.is_closed else "surfaces")
    else:
        mesh = xbml.Mesh([face(None, part.floor_rings())], lod=LOD0, form="surfaces")
    if described:
        mesh.digest, mesh.stands_for = digest_of(mesh.children), part_shape(described)
    return replace(element, children=[*element.children, mesh])


def meshed_part(element: xbml.Part, mesh: xbml.Mesh) -> Part:
    """The part that a mesh gives, valid or not."""
    if not LEVEL.fullmatch(lod := mesh.lod.strip()):
        raise xbml.Mistake(mesh, f"has the lod {mesh.lod[:40]!r}. Use 0, 1.2, 1.3, 2.2 or 3")
    if not mesh.children:
        raise xbml.Mistake(mesh, "needs a Face")
    types = [kind.value for kind in SurfaceType]
    number: dict[tuple[float, ...], int] = {}
    faces = []
    for face in mesh.children:
        if face.type not in (None, *types):
            raise xbml.Mistake(face, f"has the type {face.type[:40]!r}. Use {', '.join(types)}")
        rings = [[number.setdefault(xyz, len(number)) for xyz in ring] for ring in face.corners]
        faces.append(Face(rings, face.type))
    vertices = np.round(np.add(list(number), [element.x, element.y, element.z]), DECIMALS)
    geometry = Geometry(
        "Solid" if mesh.form == "solid" else "MultiSurface", lod, vertices, [[faces]]
    )
    return as_building(CityObject("", "Building", {}, [geometry]), "").parts[0]

"""Buildings as triangles, for the formats that have no polygons with holes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, cross3
from ..model import LOD0, Building, Part, Solid, Surface, SurfaceType
from ..quality.faces import Faces, triangulate
from .looks import GLASS, GROUND, OTHER, ROOF, WALL, WOOD

FOOTPRINT = "Footprint"  # the kind of face of a part that has only LoD0
COLOURS = {  # by kind of face, as the layers have them
    SurfaceType.ROOF.value: ROOF,
    SurfaceType.WALL.value: WALL,
    SurfaceType.GROUND.value: GROUND,
    SurfaceType.CLOSURE.value: OTHER,
    SurfaceType.CEILING.value: WALL,
    SurfaceType.FLOOR.value: OTHER,
    SurfaceType.WINDOW.value: GLASS,
    SurfaceType.DOOR.value: WOOD,
    FOOTPRINT: GROUND,
}
KINDS = list(COLOURS)
LEAST_TURN = 1e-3  # the sine of an angle; at a straighter corner, a fan would make a sliver


@dataclass(frozen=True, eq=False)
class Mesh:
    """No two faces share a vertex, so that each vertex has one normal, kind and owner."""

    xyz: Floats
    face: Ints  # of each vertex
    kind: Ints  # of each vertex, in `KINDS`
    owner: Ints  # of each vertex: the number of its building
    triangles: Ints  # anticlockwise from outside

    @classmethod
    def joined(cls, meshes: Sequence[Mesh]) -> Mesh:
        meshes = [EMPTY, *meshes]
        starts = list(itertools.accumulate((len(mesh.xyz) for mesh in meshes), initial=0))
        faces = itertools.accumulate((mesh.face.max(initial=-1) + 1 for mesh in meshes), initial=0)
        return cls(
            np.vstack([mesh.xyz for mesh in meshes]),
            np.concatenate([mesh.face + first for mesh, first in zip(meshes, faces)]),
            np.concatenate([mesh.kind for mesh in meshes]),
            np.concatenate([mesh.owner for mesh in meshes]),
            np.vstack([mesh.triangles + start for mesh, start in zip(meshes, starts)]),
        )

    def only(self, chosen: np.ndarray) -> Mesh:
        """The triangles that are chosen, and the vertices that they use."""
        used, triangles = np.unique(self.triangles[chosen].ravel(), return_inverse=True)
        face, kind, owner = self.face[used], self.kind[used], self.owner[used]
        return Mesh(self.xyz[used], face, kind, owner, triangles.reshape(-1, 3))

    def normals(self) -> Floats:
        """For each vertex, the outward unit normal of its face. Up, if that has no area."""
        a, b, c = self.xyz[self.triangles.T]
        sums = np.zeros((self.face.max(initial=-1) + 1, 3))
        np.add.at(sums, self.face[self.triangles[:, 0]], cross3(b - a, c - a))
        sums[~sums.any(axis=1)] = [0, 0, 1]
        return (sums / np.linalg.norm(sums, axis=1, keepdims=True))[self.face]

    def inner_edges(self) -> np.ndarray:
        """For each corner of each triangle, whether the edge from it lies within a face."""
        start, end = self.triangles, np.roll(self.triangles, -1, axis=1)
        return np.isin(start * len(self.xyz) + end, end * len(self.xyz) + start)


_NONE = np.zeros(0, np.int64)
EMPTY = Mesh(np.zeros((0, 3)), _NONE, _NONE, _NONE, _NONE.reshape(0, 3))


def mesh_of(building: Building, owner: int = 0) -> Mesh:
    """Each part at its highest level of detail, in the model's coordinates."""
    if not building.parts:
        return EMPTY
    solids = [part.best or _floor(part) for part in building.parts]
    names = [s.type.value if x.lod != LOD0 else FOOTPRINT for x in solids for s in x.surfaces]
    kinds = np.array([KINDS.index(name) for name in names])
    faces = Faces.joined(solids)
    is_convex = _are_convex(faces)
    triangles, mended = [_fans(faces, is_convex)], []
    for face in np.flatnonzero(~is_convex).tolist():
        if faces.polygons[face].is_valid:
            triangles.append(faces.triangles(face))
        else:
            mended.append(_mended(faces, face, kinds[face], owner))
    xyz = np.vstack([solid.vertices for solid in solids])[faces.vertex]
    mesh = Mesh(xyz, faces.face, kinds[faces.face], np.full(len(xyz), owner), np.vstack(triangles))
    return Mesh.joined([mesh, *mended]) if mended else mesh


def _floor(part: Part) -> Solid:
    outline = shapely.geometry.polygon.orient(part.outline)
    rings = Part(outline, part.floor).floor_rings()
    numbers = itertools.count()
    surface = Surface(SurfaceType.GROUND, [[next(numbers) for _ in ring] for ring in rings])
    return Solid(LOD0, np.vstack(rings), [surface], is_closed=False)


def _are_convex(faces: Faces) -> np.ndarray:
    """Whether each face has one ring, which turns left at every corner and goes round once."""
    edges = faces.xyz[faces.following] - faces.xyz
    after, areas = edges[faces.following], faces.vector_areas[faces.face]
    size = np.linalg.norm(areas, axis=1)
    left, ahead = (cross3(edges, after) * areas).sum(axis=1), (edges * after).sum(axis=1) * size
    turns_left = np.logical_and.reduceat(left > LEAST_TURN * np.hypot(left, ahead), faces.starts)
    goes_round_once = faces.total(np.arctan2(left, ahead)) < 3 * np.pi
    return turns_left & goes_round_once & (np.bincount(faces.face_of_ring) == 1)


def _fans(faces: Faces, chosen: np.ndarray) -> Ints:
    first, corner = faces.starts[faces.face], np.arange(len(faces.face))
    is_used = chosen[faces.face] & (corner != first) & (faces.following != first)
    return np.column_stack([first, corner, faces.following])[is_used]


def _mended(faces: Faces, face: int, kind: int, owner: int) -> Mesh:
    """What a face encloses that crosses or touches itself, as one from elsewhere may."""
    pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(faces.polygons[face])))
    try:
        found = [each for piece in pieces if piece.area > 0 for each in triangulate(piece)]
    except shapely.errors.GEOSException:
        found = []
    if not found:
        return EMPTY
    corners = shapely.get_coordinates(found).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    flat, numbers = np.unique(corners, axis=0, return_inverse=True)
    xyz = flat @ faces.axes[face][:, 1:].T + faces.centres[face]
    triangles = numbers.reshape(-1, 3)
    a, b, c = xyz[triangles.T]
    outward = faces.vector_areas[face] + 1e-9 * faces.axes[face][:, 0]  # a bow tie has no area
    backwards = cross3(b - a, c - a) @ outward < 0
    triangles = np.where(backwards[:, None], triangles[:, ::-1], triangles)
    face_of, kinds, owners = (np.full(len(xyz), each) for each in (0, kind, owner))
    return Mesh(xyz + faces.origin, face_of, kinds, owners, triangles)

"""What a far view shows in place of buildings: a box for each, or one for several neighbours."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, cross3
from ..model import Building, SurfaceType
from .gltf_metadata import Json
from .meshes import KINDS, Mesh

MARGIN = 0.01  # m around a box, so that none is a line
FIRST_CELL, GROWTH = 8.0, 1.2  # m, and the factor by which cells grow until few enough are used
_STEPS = np.linspace(0, 1, 5)
SAMPLES = np.array([(along, across) for along in _STEPS for across in _STEPS])  # of a box's plan
# A box's corners are 0 to 3 at the floor, anticlockwise, and 4 to 7 above them. It has no floor.
SIDES = np.array([[4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])
SIDE_KINDS = [KINDS.index(each.value) for each in (SurfaceType.ROOF, *[SurfaceType.WALL] * 4)]


@dataclass(frozen=True, eq=False)
class Block:
    """An upright box. All is in metres, along the axes of the model's CRS."""

    corners: Floats  # the four in plan, anticlockwise
    floor: float
    top: float
    error: float  # how far it departs from what it stands for
    area: float  # of the roofs
    values: Json  # the attributes of its largest building

    @classmethod
    def of(cls, building: Building, mesh: Mesh, units: Units, values: Json) -> Block:
        """The box around a building, as high as its roof is on average."""
        xyz = mesh.xyz * units.scale
        a, b, c = xyz[mesh.triangles.T]
        normals = cross3(b - a, c - a)
        is_up = normals[:, 2] > 0.1 * np.linalg.norm(normals, axis=1)  # and no leaning wall
        top, area, roofs = xyz[:, 2].max(), MARGIN**2, xyz[:, 2]
        if is_up.any():
            roofs, areas = xyz[mesh.triangles[is_up], 2], normals[is_up, 2] / 2
            top, area = np.average(roofs.mean(axis=1), weights=areas), areas.sum()
        corners = _rectangle(xyz[:, :2])
        outlines = [
            shapely.transform(p.outline, lambda xy: xy * units.plan) for p in building.parts
        ]
        error = np.hypot(_gap(corners, outlines), max(xyz[:, 2].max() - top, top - roofs.min()))
        return cls(corners, xyz[:, 2].min(), top, error, area, values)

    @classmethod
    def around(cls, blocks: Sequence[Block]) -> Block:
        if len(blocks) == 1:
            return blocks[0]
        plans = np.array([block.corners for block in blocks])
        tops, areas, floors = np.array([(b.top, b.area, b.floor) for b in blocks]).T
        corners, top = _rectangle(plans.reshape(-1, 2)), np.average(tops, weights=areas)
        rise = max(np.abs(tops - top).max(), np.ptp(floors))
        error = np.hypot(_gap(corners, shapely.polygons(plans)), rise) + max(
            b.error for b in blocks
        )
        return cls(corners, floors.min(), top, error, areas.sum(), blocks[areas.argmax()].values)


def at_most(count: int, blocks: Sequence[Block]) -> list[Block]:
    """The blocks, with those merged that share a cell of the finest grid that leaves few enough."""
    if len(blocks) <= count:
        return list(blocks)
    centres = np.array([block.corners.mean(axis=0) for block in blocks])
    centres, size = centres - centres.min(axis=0), FIRST_CELL
    while len(np.unique(cells := centres // size @ [1, 1j])) > count:
        size *= GROWTH
    groups = defaultdict(list)
    for cell, block in zip(cells.tolist(), blocks):
        groups[cell].append(block)
    return [Block.around(group) for group in groups.values()]


def mesh_of_blocks(blocks: Sequence[Block], units: Units) -> Mesh:
    """In the model's coordinates. Each block is an owner."""
    plans = np.array([block.corners for block in blocks])
    heights = np.repeat([(block.floor, block.top) for block in blocks], 4, axis=1)
    xyz = np.dstack([np.hstack([plans, plans]), heights])[:, SIDES].reshape(-1, 3) / units.scale
    face = np.arange(len(xyz)) // 4
    triangles = (np.arange(0, len(xyz), 4)[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)
    return Mesh(xyz, face, np.take(SIDE_KINDS, face % len(SIDES)), face // len(SIDES), triangles)


def _rectangle(xy: Floats) -> Floats:
    """The corners of the smallest one around the points, anticlockwise."""
    near = (xy - xy[0])[:, None] + MARGIN * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    ring = shapely.oriented_envelope(shapely.linestrings(near.reshape(-1, 2))).exterior
    return shapely.get_coordinates(ring)[:: 1 if ring.is_ccw else -1][:4] + xy[0]


def _gap(corners: Floats, polygons: Sequence[shapely.Polygon]) -> float:
    """The furthest that a sample of the rectangle lies from all the polygons."""
    points = shapely.points(corners[0] + SAMPLES @ (corners[[1, 3]] - corners[0]))
    return float(shapely.distance(points[:, None], polygons).min(axis=1).max())

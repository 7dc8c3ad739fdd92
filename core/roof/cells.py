"""The footprint cut into cells by the lines of the roof."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, among
from ..geometry.neighbourhoods import in_boxes

GRID = 1e-4  # m; lines are noded at this precision
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Cells:
    """A planar subdivision. An edge has a cell on its left, and a cell or OUTSIDE on its right."""

    polygons: np.ndarray
    xy: Floats
    is_corner: Mask  # the vertices of the footprint itself
    edges: Ints  # start and end vertex
    left: Ints
    right: Ints

    def __len__(self) -> int:
        return len(self.polygons)

    @cached_property
    def areas(self) -> Floats:
        return shapely.area(self.polygons)

    @cached_property
    def bounds(self) -> Floats:
        return shapely.bounds(self.polygons)

    def locate(self, xy: Floats) -> Ints:
        """The cell that holds each point, or OUTSIDE."""
        found, bounds = np.full(len(xy), OUTSIDE), self.bounds
        cell, point = in_boxes(xy, bounds[:, :2], bounds[:, 2:])
        shapely.prepare(self.polygons)
        is_in = shapely.intersects_xy(self.polygons[cell], xy[:, 0][point], xy[:, 1][point])
        found[point[is_in]] = cell[is_in]
        return found


def cut(outline: shapely.Polygon, lines: np.ndarray) -> Cells:
    """Cut an outline, whose vertices lie on the grid, by an array of linear geometries."""
    noded = shapely.union_all([outline.boundary, *lines], grid_size=GRID)
    pieces = shapely.polygonize([noded])
    polygons = shapely.get_geometry(pieces, np.arange(shapely.get_num_geometries(pieces)))
    inner = shapely.get_coordinates(shapely.point_on_surface(polygons))
    polygons = polygons[shapely.contains_xy(outline, inner[:, 0], inner[:, 1])]

    xy, ring, owner = _rings(polygons)
    keys, first, vertex = np.unique(_keys(xy), return_index=True, return_inverse=True)
    at = (ring[:-1] == ring[1:]).nonzero()[0]
    # `polygonize` gives clockwise shells and anticlockwise holes: the cell is on their right.
    start, end, cell = vertex[1:][at], vertex[at], owner[at]
    forward, reverse = start * len(keys) + end, end * len(keys) + start
    order = forward.argsort()
    twin = order.take(forward[order].searchsorted(reverse), mode="wrap")
    right = np.where(forward[twin] == reverse, cell[twin], OUTSIDE)
    once = (cell > right).nonzero()[0]
    is_corner = among(keys, _keys(shapely.get_coordinates(outline)))
    edges = np.column_stack([start[once], end[once]])
    return Cells(polygons, xy.take(first, 0), is_corner, edges, cell[once], right[once])


def _rings(polygons: np.ndarray) -> tuple[Floats, Ints, Ints]:
    """The vertices of the polygons' rings, with the ring and the polygon of each."""
    if not np.count_nonzero(shapely.get_num_interior_rings(polygons)):
        xy, owner = shapely.get_coordinates(polygons, return_index=True)
        return xy, owner, owner
    rings, owner = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    return xy, ring, owner[ring]


def _keys(xy: Floats) -> Ints:
    whole = np.rint(xy / GRID).astype(np.int64)
    return (whole[:, 0] << 32) + whole[:, 1]

"""The footprint cut into cells by the lines of the roof."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, cross2, lengths
from ..geometry.axes import boundary_segments
from ..geometry.neighbourhoods import in_boxes

GRID = 1e-4  # m; lines are noded at this precision
OUTSIDE = -1
SAME_WALL = 0.15  # m
SAME_LINE = 0.2  # m; a line this near to an earlier one adds only a sliver
PAIRS = 50_000  # of lines and barriers that are tried at once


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
    corners = np.sort(_keys(shapely.get_coordinates(outline)))
    is_corner = corners.take(corners.searchsorted(keys), mode="clip") == keys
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


def extend(lines: Floats, is_exact: Mask, outline: shapely.Polygon, margin: float) -> Floats:
    """Lengthen each line by the margin, and then on to the next line or wall that it meets.

    Lines that nearly coincide become one, which is an exact one if there is one among them.
    """
    if not len(lines):
        return lines
    walls = boundary_segments(outline)
    lines = np.where(is_exact[:, None, None], lines, _in_line_with_walls(lines, walls, margin))
    size = lengths(lines[:, 1] - lines[:, 0])
    along = (lines[:, 1] - lines[:, 0]) / size[:, None]
    lines = lines + along[:, None] * [[-margin], [margin]]
    lines, along = _merge(lines, along, np.lexsort([-size, ~is_exact]), is_exact)

    tips, rays = lines.reshape(-1, 2), (along[:, None] * [[-1], [1]]).reshape(-1, 2)
    inside = np.flatnonzero(shapely.contains_xy(outline, *tips.T))
    barriers = np.vstack([lines, walls])
    for first in range(0, len(inside), count := PAIRS // len(barriers) + 1):
        block = inside[first : first + count]
        tips[block] += rays[block] * _to_barrier(tips[block], rays[block], barriers)[:, None]
    return tips.reshape(-1, 2, 2)


def _to_barrier(tips: Floats, rays: Floats, barriers: Floats) -> Floats:
    """How far each ray must go to cross the first barrier in its way, or 0 if there is none."""
    across = rays[:, ::-1] * [-1, 1]
    own = np.einsum("nk,nk->n", across, tips)[:, None]
    at_start, at_end = (across @ barriers[:, end].T - own for end in (0, 1))
    ray, barrier = np.divmod((at_start * at_end <= 0).ravel().nonzero()[0], len(barriers))
    starts, ends = barriers[barrier, 0], barriers[barrier, 1]
    turn = cross2(rays[ray], ends - starts)
    turn[np.abs(turn) < 1e-9] = np.nan
    distance = cross2(starts - tips[ray], ends - starts) / turn
    ahead = np.flatnonzero(distance > 0)
    ahead = ahead[np.argsort(-distance[ahead])]  # the nearest comes last, and stays
    found = np.zeros(len(tips))
    found[ray[ahead]] = distance[ahead] + 0.01
    return found


def _in_line_with_walls(lines: Floats, walls: Floats, reach: float) -> Floats:
    """Move each line that all but carries on an outer wall onto that wall's line."""
    size = lengths(walls[:, 1] - walls[:, 0])
    along = (walls[:, 1] - walls[:, 0]) / size[:, None]
    around = shapely.box(*(walls.min(axis=1) - 2 * reach).T, *(walls.max(axis=1) + 2 * reach).T)
    line, wall = shapely.STRtree(around).query(shapely.linestrings(lines))
    gaps = lines[line] - walls[wall, :1]
    across, stations = cross2(along[wall, None], gaps), np.einsum("nek,nk->ne", gaps, along[wall])
    fits = np.abs(across).max(axis=1) < SAME_WALL
    fits &= np.abs(across[:, 0] - across[:, 1]) < 0.1 * np.abs(stations[:, 0] - stations[:, 1])
    fits &= (stations.max(axis=1) > -reach) & (stations.min(axis=1) < size[wall] + reach)
    at = np.flatnonzero(fits)
    at = at[np.lexsort([-wall[at], size[wall[at]]])]  # the longest comes last, and stays
    moved = lines.copy()
    moved[line[at]] = walls[wall[at], :1] + stations[at, :, None] * along[wall[at], None]
    return moved


def _merge(lines: Floats, along: Floats, order: Ints, is_exact: Mask) -> tuple[Floats, Floats]:
    boxes = shapely.box(*(lines.min(axis=1) - SAME_LINE).T, *(lines.max(axis=1) + SAME_LINE).T)
    host, guest = shapely.STRtree(boxes).query(boxes)
    gaps = lines[guest] - lines[host, :1]
    off = np.abs(cross2(along[host, None], gaps)).max(axis=1)
    stations = np.sort(np.einsum("nek,nk->ne", gaps, along[host]), axis=1)
    overlap = (stations[:, 1] > 0) & (stations[:, 0] < lengths(lines[:, 1] - lines[:, 0])[host])
    # An intersection line must stay where it is, or its planes would not meet on it.
    alike = overlap & (off < np.where(is_exact[guest], 10 * GRID, SAME_LINE))
    offers: list[list[tuple[int, list[float]]]] = [[] for _ in lines]
    for line, other, span in zip(
        host[alike].tolist(), guest[alike].tolist(), stations[alike].tolist()
    ):
        offers[line].append((other, span))
    taken: set[int] = set()
    spans = {}
    for line in order.tolist():
        if line not in taken:
            ends = [end for other, span in offers[line] if other not in taken for end in span]
            spans[line] = min(ends), max(ends)
            taken.update(other for other, _ in offers[line])
    kept = list(spans)
    return lines[kept, :1] + np.array([*spans.values()])[:, :, None] * along[kept, None], along[
        kept
    ]

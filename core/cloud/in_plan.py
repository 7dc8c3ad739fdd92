"""Questions about many points in plan, of which a raster answers all but a few."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, Ints, Mask
from ..geometry.boxes import holds
from ..geometry.neighbourhoods import least_of_cells
from .grid import Grid, widened

MANY = 3000  # points; on fewer, a raster takes longer to set up than it saves
MANY_FOR_A_TREE = 500  # the same, where it may spare building a tree
CELLS_PER_POINT = 16  # beyond which a raster is mostly empty, and saves nothing either


def plan_tree(xy: Floats) -> cKDTree:
    """A tree that is quick to build, for fewer queries than it has points."""
    return cKDTree(xy[:, :2], leafsize=48, balanced_tree=False, compact_nodes=False)


def are_clear(places: Floats, xy: Floats, reach: float) -> Mask:
    """Which places have none of the points within reach.

    >>> are_clear(np.array([[0.0, 1], [0, 3]]), np.zeros((1, 2)), 2).tolist()
    [False, True]
    """
    found = np.ones(len(places), bool)
    if len(places) and len(xy) >= MANY_FOR_A_TREE:
        # Points in one cell are within reach, and those over two cells apart are not.
        grid = Grid.over(places, reach / 1.5, margin=3)
        if grid.size < CELLS_PER_POINT * len(xy):
            own, cell = grid.index(places), grid.index(xy)
            found = ~grid.holds(cell).ravel()[own]
            if not found.any():
                return found
            xy = xy.compress(widened(grid.holds(own[found]), 2).ravel()[cell], 0)
    if len(xy) and found.any():
        gaps = plan_tree(xy).query(places[found, :2], distance_upper_bound=1.01 * reach)[0]
        found[found] = gaps > reach
    return found


def inside(polygon: shapely.Polygon, xy: Floats) -> Mask:
    """Which points lie in a polygon, where many are outside its box."""
    found = holds(polygon.bounds, xy)
    found[found] = are_inside(polygon, xy.compress(found, 0))
    return found


def are_inside(polygon: shapely.Geometry, xy: Floats) -> Mask:
    """As `shapely.contains_xy`. Away from the boundary, one point answers for all of its area."""
    shapely.prepare(polygon)
    if len(xy) < MANY or not polygon.area:
        return shapely.contains_xy(polygon, xy[:, 0], xy[:, 1])
    corners = np.reshape(polygon.bounds, (2, 2))
    cell = max((np.ptp(corners, axis=0).prod() / len(xy)) ** 0.5, polygon.length / len(xy))
    grid = Grid.over(corners, cell, margin=3)
    boundary = shapely.get_coordinates(shapely.segmentize(polygon.boundary, cell))
    areas, count = ndimage.label(~widened(grid.holds(grid.index(boundary)), 1))
    area = areas.ravel().take(grid.index(xy))
    witness = np.zeros(count + 1, np.int64)
    witness[area] = np.arange(len(xy))
    found = shapely.contains_xy(polygon, xy[witness, 0], xy[witness, 1]).take(area)
    near = np.flatnonzero(area == 0)
    found[near] = shapely.contains_xy(polygon, xy[near, 0], xy[near, 1])
    return found


def highest_points(xyz: Floats, cell: float) -> Ints:
    """The number of the highest point in each cell: of several, the first."""
    at, z = np.arange(len(xyz)), xyz[:, 2]
    if len(xyz) >= MANY and (grid := Grid.over(xyz, cell)).size < CELLS_PER_POINT * len(xyz):
        index = grid.index(xyz)
        at = np.flatnonzero(z == grid.highest(index, z).ravel()[index])
    return at[least_of_cells(xyz[at], -z[at], cell)]

"""Tells which of many points lie in a polygon."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from ..geometry.arrays import Floats, Mask
from .grid import Grid, widened

FEW = 2000  # points that are tested one by one sooner than a raster is made


def are_inside(polygon: shapely.Geometry, xy: Floats) -> Mask:
    """As `shapely.contains_xy`. Away from the boundary, one point answers for all of its area."""
    shapely.prepare(polygon)
    if len(xy) < FEW or not polygon.area:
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

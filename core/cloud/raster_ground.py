"""Tells from a terrain model (DTM) which cells of a surface model are ground."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..crs import Units
from ..geometry.arrays import Floats
from ..geometry.boxes import holds
from .floor import Terrain
from .grid import Grid
from .nodata import is_height
from .points import GROUND, IS_GROUND, OTHER, Points

LATTICE = 2.0  # m between the places at which the terrain is asked for its height
MOST_PLACES = 300_000  # for one window; beyond that they lie further apart
ON_GROUND = 0.3  # m over the terrain, and its rise across half the lattice on top of that
SUNKEN = 1.0  # m under the terrain
LEAST_GROUND, MOST_SUNKEN = 0.03, 0.2  # of the cells, if both models have one datum and unit


@dataclass(frozen=True, eq=False)
class TerrainPatch:
    """The terrain under a window, to be sent to a worker. In the survey's units."""

    grid: Grid
    heights: Floats  # NaN for no data
    units: Units

    @classmethod
    def over(cls, box: Floats, terrain: Terrain, units: Units) -> TerrainPatch:
        cell = max(LATTICE / units.plan, float(np.prod(box[2:] - box[:2]) / MOST_PLACES) ** 0.5)
        grid = Grid.over(box.reshape(2, 2), cell, margin=1)
        heights = terrain(grid.centres())
        return cls(grid, np.where(is_height(heights), heights, np.nan).reshape(grid.shape), units)

    def classed(self, points: Points) -> Points:
        """With the cells on it as ground, and those above it as other. The rest have no class.

        A terrain that does not meet the surface tells nothing.
        """
        rises = np.nan_to_num(np.hypot(*np.gradient(self.heights))).ravel() * self.units.height
        above = (points.xyz[:, 2] - self.grid.sample(self.heights, points.xyz)) * self.units.height
        is_told = np.isfinite(above) & holds(self.grid.box, points.xyz)
        is_ground = is_told & (above < ON_GROUND + rises[self.grid.index(points.xyz)] / 2)
        sunken = np.count_nonzero(is_told & (above < -SUNKEN))
        if is_ground.sum() < LEAST_GROUND * is_told.sum() or sunken > MOST_SUNKEN * is_told.sum():
            return points
        classes = np.where(is_ground, GROUND, OTHER * is_told).astype(np.uint8)
        return replace(
            points, classes=classes, clues=points.clues | IS_GROUND * is_ground.astype(np.uint8)
        )

"""What the survey shows from above, at the places of a building."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud.grid import Grid, plan_spacing
from ..cloud.points import PIERCED, Points
from ..crs import Units
from ..geometry.arrays import Floats, Mask
from ..geometry.boxes import grown
from ..geometry.neighbourhoods import tops, tree_of
from ..jobs.footprint_points import surroundings
from ..jobs.store import Store

CELL = 0.5  # m; a finer grid would tell no more about a change of several m²
MOST_CELLS = 1_000_000  # of one building
REACH = 1.2  # spacings, up to which a point speaks for a place; further ones leave a gap
AROUND = 4.0  # m beside a building that are read, for the spacing and the ground


@dataclass(frozen=True, eq=False)
class Scan:
    """The survey's points in metres, moved onto the model."""

    store: Store
    units: Units
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m, from the model to the survey

    def _stored(self, box: Floats) -> Floats:
        return np.add(box, self.shift[:2] * 2) / self.units.plan

    def part(self, box: Floats, margin: float = AROUND) -> Scan:
        """What a task that stays within the box needs to be sent."""
        return replace(self, store=self.store.part(self._stored(grown(box, margin + 1))))

    def near(self, box: Floats, margin: float = AROUND) -> Points:
        points = surroundings(self._stored(box), self.store, margin, self.units)
        return points.moved(points.xyz * self.units.scale - self.shift)


@dataclass(frozen=True, eq=False)
class View:
    """The heights that the survey has at the cells of a plan; NaN where it has none."""

    grid: Grid
    inside: Mask  # which cells of the grid they are
    xy: Floats
    spacing: float  # m between the pulses
    roof: Floats
    ground: Floats
    other: Floats  # the top of what is neither, such as a tree, a car or a roof without its class

    @classmethod
    def of(cls, plan: shapely.Geometry, points: Points) -> View:
        box = np.reshape(plan.bounds, (2, 2))
        cell = max(CELL, (np.prod(box[1] - box[0]) / MOST_CELLS) ** 0.5)
        grid = Grid.over(box, cell, margin=1)
        centres = grid.centres()
        inside = shapely.contains_xy(plan, *centres.T)
        pulses = points.xyz[points.clues & PIERCED == 0]
        spacing = plan_spacing(pulses) if len(pulses) else CELL
        xy, reach = centres[inside], max(cell, REACH * spacing)
        kinds = points.is_building, points.is_ground, ~(points.is_building | points.is_ground)
        (roof, to_roof), (ground, to_ground), (other, _) = (
            _nearest_tops(points.xyz[kind], xy, cell, reach) for kind in kinds
        )
        # The ground is also seen through glass and under eaves, so it must be clearly the nearer.
        roof[to_ground + spacing / 2 < to_roof] = np.nan
        return cls(grid, inside.reshape(grid.shape), xy, spacing, roof, ground, other)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The values of the cells on the whole grid, with zeros around."""
        whole = np.zeros(self.grid.shape, values.dtype)
        whole[self.inside] = values
        return whole


def _nearest_tops(xyz: Floats, xy: Floats, cell: float, reach: float) -> tuple[Floats, Floats]:
    """The height of the nearest top within reach of each place, and how far away it is."""
    if not len(xyz):
        return np.full(len(xy), np.nan), np.full(len(xy), np.inf)
    xyz = tops(xyz, cell)
    gaps, nearest = tree_of(xyz[:, :2]).query(xy, distance_upper_bound=reach)
    return np.append(xyz[:, 2], np.nan)[nearest], gaps

"""Judges each connected roof as a whole, to drop vehicles, hedges and treetops."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, Mask
from .grid import Grid

AROUND = np.ones((3, 3), bool)
SMALLEST = 3.0  # m²
SURE_AREA = 60.0  # m² of planar roof, which no tree has
MIN_PLANAR = 0.4  # of a smaller object
TREETOP = 4.5  # m; a smaller object that is higher than this must be wider too:
SLENDEREST = 4.0  # m² of planar roof per metre of height
STEEP = 0.45  # heights that spread by this share of the width are the flank of a crown
VEHICLE_WIDTH, VEHICLE_HEIGHT = 2.7, 4.2  # m; road law keeps vehicles within these
VEHICLE_LENGTH = 2.2  # widths; a shed is squarer


def extents(xy: Floats, owner: Ints, count: int = 0) -> tuple[Floats, Floats]:
    """The length and the width of the rectangle that each owner's points would fill evenly."""
    sizes = np.maximum(np.bincount(owner, minlength=count), 1)

    def mean(values: Floats) -> Floats:
        return np.bincount(owner, values, count) / sizes

    x, y = (column - mean(column)[owner] for column in xy.T[:2])
    xx, yy = mean(x * x), mean(y * y)
    spread = np.hypot((xx - yy) / 2, mean(x * y))
    length, width = (np.sqrt(12 * np.maximum((xx + yy) / 2 + sign * spread, 0)) for sign in (1, -1))
    return length, width


def are_vehicles(length: Floats, width: Floats, height: Floats, cell: float) -> Mask:
    """Which things have a vehicle's size, if they were measured on cells of some metres."""
    is_narrow = (width < VEHICLE_WIDTH + cell / 2) & (length > VEHICLE_LENGTH * width)
    return is_narrow & (height < VEHICLE_HEIGHT)


def plausible(grid: Grid, covered: Mask, planar: Mask, roofs: Floats) -> Mask:
    """The covered cells that belong to buildings. `roofs` are points, with heights above ground."""
    label, count = ndimage.label(covered, AROUND)
    owner = label.ravel()[grid.index(roofs)]

    def mean(values: Floats) -> Floats:
        return np.bincount(owner, values, count + 1) / np.maximum(
            np.bincount(owner, minlength=count + 1), 1
        )

    area, planar_area = (
        np.bincount(label[cells], minlength=count + 1) * grid.cell**2 for cells in (covered, planar)
    )
    level = mean(roofs[:, 2])
    length, width = extents(roofs, owner, count + 1)

    is_vehicle = are_vehicles(length, width, level, grid.cell)
    is_treetop = (planar_area < SURE_AREA) & (planar_area < MIN_PLANAR * area)
    is_treetop |= (level > TREETOP) & (planar_area < np.minimum(SLENDEREST * level, SURE_AREA))
    is_treetop |= (planar_area < SURE_AREA) & (
        mean((roofs[:, 2] - level[owner]) ** 2) > (STEEP * width) ** 2
    )
    return covered & ((area >= SMALLEST) & ~(is_vehicle | is_treetop))[label]

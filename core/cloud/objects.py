"""Judges each connected roof as a whole, to drop vehicles, hedges and treetops."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Mask

AROUND = np.ones((3, 3), bool)
SMALLEST = 3.0  # m²
SURE_AREA = 60.0  # m² of planar roof, which no tree has
MIN_PLANAR = 0.4  # of a smaller object
TREETOP = 4.5  # m; a smaller object that is higher than this must be wider too
VEHICLE_WIDTH, VEHICLE_HEIGHT = 2.7, 4.2  # m; road law keeps vehicles within these
VEHICLE_LENGTH = 2.2  # widths; a shed is squarer


def plausible(covered: Mask, planar: Mask, height: Floats, cell: float) -> Mask:
    """The covered cells that belong to buildings. `height` is that of the roof, or NaN."""
    label, count = ndimage.label(covered, AROUND)

    def total(where: Mask, values: Floats | None = None) -> Floats:
        return np.bincount(label[where], None if values is None else values[where], count + 1) * 1.0

    def mean(where: Mask, values: Floats) -> Floats:
        return total(where, values) / np.maximum(total(where), 1)

    area, planar_area = total(covered) * cell**2, total(planar) * cell**2
    known = np.isfinite(height)
    level = mean(known, height)
    x, y = np.indices(covered.shape) * cell
    x, y = x - mean(covered, x)[label], y - mean(covered, y)[label]
    xx, yy, xy = (mean(covered, values) for values in (x * x, y * y, x * y))
    spread = np.hypot((xx - yy) / 2, xy)
    length, width = (np.sqrt(12 * np.maximum((xx + yy) / 2 + sign * spread, 0)) for sign in (1, -1))

    is_vehicle = (
        (width < VEHICLE_WIDTH + cell / 2)
        & (level < VEHICLE_HEIGHT)
        & (length > VEHICLE_LENGTH * width)
    )
    is_treetop = (planar_area < SURE_AREA) & (planar_area < MIN_PLANAR * area)
    is_treetop |= (level > TREETOP) & (planar_area < np.minimum(2.5 * level, SURE_AREA))
    return covered & ((area >= SMALLEST) & ~(is_vehicle | is_treetop))[label]

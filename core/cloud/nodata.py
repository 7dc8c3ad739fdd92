"""Tells heights from the values that programs write where they have none."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import Floats, Mask
from .file import MAX_COORDINATE

# Rows of nines, and the ends of 16-bit integers. Those of larger types are out of any range.
MARKERS = np.array(
    [-32768, -32767, 32767, 65535, -999, -999.9, -999.99, -999.999]
    + [sign * value for sign in (-1, 1) for value in (9999, 9999.9, 9999.99, 9999.999, 99999)]
)
PLAIN = 998.0  # no marker lies nearer to zero
ROUNDING = 0.002  # that a marker may have suffered, as single precision or on a file's grid
# In the unit of the heights, which may be feet unawares: under the Dead Sea, and over Everest.
LOWEST, HIGHEST = -2000.0, 30_000.0
FAR_FROM_ZERO = 50.0  # where no other height comes this near to it, an exact zero is a marker too


def is_marker(values: Floats) -> Mask:
    """Which values stand for no data, on any axis of any CRS.

    >>> is_marker(np.array([-9999, 3.4e38, np.nan, -12.5, 5_000_000])).tolist()
    [True, True, True, False, False]
    """
    if -PLAIN < values.min(initial=0) <= values.max(initial=0) < PLAIN:
        return np.zeros(values.shape, bool)
    found = ~(np.abs(values) < MAX_COORDINATE)
    odd = np.flatnonzero((np.abs(values) > PLAIN) & (np.abs(values) < 100_000))
    for marker in MARKERS if len(odd) else ():
        found[odd[np.abs(values[odd] - marker) < ROUNDING]] = True
    return found


def is_height(values: Floats) -> Mask:
    """Which values can be elevations on Earth."""
    return (values > LOWEST) & (values < HIGHEST) & ~is_marker(values)


def is_zero_fill(z: Floats) -> Mask:
    """The zeros among heights that are otherwise far from zero, as in a raster without a marker."""
    is_zero = z == 0
    if is_zero.all() or not is_zero.any() or np.abs(z[~is_zero]).min() < FAR_FROM_ZERO:
        return np.zeros(len(z), bool)
    return is_zero

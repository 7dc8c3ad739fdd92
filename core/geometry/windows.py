"""The highest and lowest values in square windows of a raster.

On the raster of one building, `scipy.ndimage` takes longer to set such a filter up than to run it.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats


def highest_around(values: np.ndarray, span: int) -> np.ndarray:
    """For each cell, the highest value in the window of an odd number of cells around it.

    >>> highest_around(np.array([[0, 0, 5, 0, 0, 1]]), 3).tolist()
    [[0, 5, 5, 5, 1, 1]]
    """
    return _around(values, span, np.maximum)


def lowest_around(values: np.ndarray, span: int) -> np.ndarray:
    """The same for the lowest value."""
    return _around(values, span, np.minimum)


def closed(values: np.ndarray, span: int) -> np.ndarray:
    """The values carried across the gaps that are under an odd number of cells wide."""
    return lowest_around(highest_around(values, span), span)


def opened(tops: Floats, span: int) -> Floats:
    """The heights without all that is under `span` cells wide. Beyond the raster is nothing.

    >>> opened(np.array([[1.0, 4, 2, 2], [1, 4, 2, 2]]), 2).tolist()
    [[1.0, 2.0, 2.0, 2.0], [1.0, 2.0, 2.0, 2.0]]
    """
    rim, (rows, columns) = span - 1, tops.shape
    lowest = np.full((rows + rim, columns + rim), -np.inf)
    if span <= min(rows, columns):
        lowest[rim:rows, rim:columns] = _in_whole_windows(tops, span, np.minimum)
    return _in_whole_windows(lowest, span, np.maximum)


def _around(values: np.ndarray, span: int, pick: np.ufunc) -> np.ndarray:
    """Each step may double the reach of the window."""
    for _ in range(2):
        reach = 0
        while reach < span // 2:
            shift, found = min(reach + 1, span // 2 - reach), values.copy(order="K")
            pick(found[shift:], values[:-shift], out=found[shift:])
            pick(found[:-shift], values[shift:], out=found[:-shift])
            values, reach = found, reach + shift
        values = values.T
    return values


def _in_whole_windows(values: Floats, span: int, pick: np.ufunc) -> Floats:
    """One value for each window that lies within the raster. Two windows make one twice as wide."""
    for _ in range(2):
        width = 1
        while width < span:
            shift = min(width, span - width)
            values, width = pick(values[:-shift], values[shift:]), width + shift
        values = values.T
    return values

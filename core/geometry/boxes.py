"""Boxes in plan, as west, south, east and north."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Floats, Mask


def grown(box: Any, margin: float) -> Floats:
    """A box, or rows of boxes, wider by the margin on every side.

    >>> grown([0, 0, 2, 1], 1).tolist()
    [-1, -1, 3, 2]
    """
    return np.add(box, [-margin, -margin, margin, margin])


def holds(box: Any, xy: Floats) -> Mask:
    """Which points lie in a box or on its edges."""
    x, y = xy[:, 0], xy[:, 1]
    return (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])


def within(xy: Floats, box: Any) -> Floats:
    """The points that lie in a box or on its edges."""
    return xy.compress(holds(box, xy), 0)


def common_box(one: Floats, other: Floats, margin: float) -> Floats:
    """What the boxes around two sets of points share, with a margin. It may be inside out."""
    low = [max(one[:, axis].min(), other[:, axis].min()) for axis in (0, 1)]
    high = [min(one[:, axis].max(), other[:, axis].max()) for axis in (0, 1)]
    return grown([*low, *high], margin)

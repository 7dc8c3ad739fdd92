"""Ridding plans of what is narrow."""

from __future__ import annotations

import shapely


def opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without the parts that are narrower. Square corners stay.

    >>> round(opened(shapely.box(0, 0, 4, 4).union(shapely.box(0, 0, 9, 1)), 2).area)
    16
    """
    shape = shape.buffer(0)  # an overlay also leaves lines, on which the next one fails
    core = shape.buffer(-width / 2, join_style="mitre", mitre_limit=2)
    kept = core.buffer(width / 2 + 0.01, join_style="mitre", mitre_limit=2)
    return kept.intersection(shape).buffer(0)


def closed(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """With the cracks filled that are narrower."""
    return shape.buffer(width / 2, join_style="mitre").buffer(-width / 2, join_style="mitre")

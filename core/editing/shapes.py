"""The outlines that are left when drawn rings and lines have been added or cut away."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..crs import Frame, Units
from ..geometry.arrays import Floats
from ..model.footprints import MAX_SIDE, outlines
from .site import Refused
from .sliding import area_within
from .subject import Neighbour

SMALLEST = 1.0  # m² of a part
NARROWEST = 0.05  # m; what is narrower is left by a line that missed a wall
CRACK = 0.25  # m; half the widest gap that closes between two buildings that are merged


def free_area(ring: Floats, frame: Frame, neighbours: Sequence[Neighbour]) -> shapely.Geometry:
    """What a ring encloses and no neighbour stands on, in the local frame."""
    xy = frame.to_local(ring)
    if np.ptp(xy, axis=0).max() > MAX_SIDE / 5:
        raise Refused("What you drew is too large for a building.")
    taken = shapely.union_all([each.outline for each in neighbours])
    return area_within(xy).difference(shapely.transform(taken, frame.to_local))


def closed(shapes: list[shapely.Geometry], gap: float) -> shapely.Geometry:
    """Their union, with the cracks between them filled. Notches in one of them stay."""
    grown = shapely.buffer(shapes, gap, join_style="mitre")
    whole = shapely.union_all(grown).buffer(-gap, join_style="mitre")
    between = [one & other for at, one in enumerate(grown) for other in grown[:at]]
    near = shapely.union_all(between).buffer(gap, join_style="mitre")
    return shapely.union_all([*shapes, whole & near])


def opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without what is narrower than a width."""
    core = shape.buffer(-width / 2, join_style="mitre")
    return core.buffer(width, join_style="mitre").intersection(shape).buffer(0)


def buildable(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons that can be built on, the largest first."""
    local = Frame(np.zeros(3), Units())
    return [each for each in outlines(opened(shape, NARROWEST), local)[0] if each.area >= SMALLEST]

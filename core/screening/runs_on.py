"""Tells a traced outline that is only a piece of a larger surface."""

from __future__ import annotations

import numpy as np
import shapely

from ..cloud.in_plan import highest_points, inside, plan_tree
from ..cloud.points import PIERCED
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Doubt, Remark

NEAR, FAR = 0.5, 1.5  # m from the outline, between which the ground should show
STEP = 0.6  # m; a roof's edge drops by more
MUCH = 1 / 3  # of the points there; a hedge or a canopy takes up one side
LEAST_POINTS = 10


def about_running_on(points: FootprintPoints, neighbours: shapely.Geometry) -> Remark | None:
    """A doubt, if on several sides the surface goes on at the roof's height.

    Into its `neighbours` it may well do so.
    """
    xyz = points.around.xyz.compress(points.around.clues & PIERCED == 0, 0)
    band = points.outline.buffer(FAR, quad_segs=2).difference(
        points.outline.buffer(NEAR, quad_segs=2)
    )
    beside = xyz[inside(band, xyz)]
    beside = beside[~shapely.contains_xy(neighbours, beside[:, 0], beside[:, 1])]
    if min(len(beside), len(points.own)) < LEAST_POINTS:
        return None
    tops = points.xyz.take(highest_points(points.xyz, max(NEAR, points.spacing)), 0)
    roof = tops[plan_tree(tops).query(beside[:, :2])[1], 2]
    if (np.abs(beside[:, 2] - roof) < STEP).mean() <= MUCH:
        return None
    return Remark("Its roof runs on beyond its outline: it may be a piece of one.", Doubt.RAGGED)

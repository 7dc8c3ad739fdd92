"""Lets the roof shape an outline that was traced from the cloud."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.points import Points
from ..drafting.outline import redrawn, roof_axes
from ..drafting.rim import HOSTS, Rim
from ..feedback import Feedback
from ..jobs.footprint_points import FootprintPoints, inside
from ..model.footprints import cleaned
from ..roof.detection import Detection
from ..settings import PlaneSettings
from .parts import shortage

PLANAR = 0.5  # of the points off the walls lie on planes, or those say little about the outline


def reshaped(
    points: FootprintPoints,
    floor: float,
    neighbours: shapely.Geometry,
    settings: PlaneSettings,
    feedback: Feedback,
) -> tuple[FootprintPoints, Detection | None]:
    """The outline redrawn around its roof's planes, with the points that it then holds.

    The planes that were found on the way come with it, if they still hold for those points.
    """
    detection = Detection.of(points.xyz, points.is_laser, settings, feedback)
    sample, planes = detection.sample, detection.planes
    if np.count_nonzero(planes.labels >= 0) < max(PLANAR * (~sample.on_wall).sum(), HOSTS):
        return points, detection
    around = points.around
    beyond = around[around.is_building & ~inside(points.outline, around.xyz)]
    if not neighbours.is_empty:
        beyond = beyond[~shapely.contains_xy(neighbours, beyond.xyz[:, 0], beyond.xyz[:, 1])]
    xyz = np.vstack([points.xyz, beyond.xyz, around.xyz.compress(~around.is_building, 0)])
    is_building = np.arange(len(xyz)) < len(points.xyz) + len(beyond)
    rim = Rim.of(points.outline, floor, sample, planes, xyz, is_building)
    shapes = cleaned(redrawn(points.outline, rim, roof_axes(sample, planes), neighbours))
    if not shapes:
        return points, detection
    added = beyond[inside(shapes[0], beyond.xyz)].by_position()
    own = Points.join([points.own[inside(shapes[0], points.xyz)], added])
    if shortage(own.xyz, floor):
        return points, detection
    amended = detection.amended(inside(shapes[0], sample.xyz), added.xyz, settings, feedback)
    return replace(points, outline=shapes[0], own=own), amended

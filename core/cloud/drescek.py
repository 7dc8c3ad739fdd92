"""Building points by the method and thresholds of Drešček et al. (2020), for clean drone clouds."""

from __future__ import annotations

import numpy as np

from ..feedback import Feedback
from ..geometry.arrays import Mask
from ..geometry.neighbourhoods import voxels
from .buildings import LOWEST_ROOF, Scene
from .roofs import MAX_VARIATION, Surfaces

SPACING = 0.1  # m
NEIGHBOURS = 28  # the points within 0.3 m, at that spacing
GAP = 0.2  # m
MIN_POINTS = 1000
ALPHA = 0.6  # m


def find_components(scene: Scene, min_height: float, feedback: Feedback) -> Mask:
    """The large connected components of low surface variation, and the points next to them."""
    found = np.zeros(len(scene.points), bool)
    above = np.flatnonzero(~scene.is_ground & (scene.height > LOWEST_ROOF * min_height))
    first, voxel = voxels(scene.points.xyz[above], SPACING)
    if len(first) >= MIN_POINTS:
        surfaces = Surfaces.measure(scene.points.xyz[above[first]], NEIGHBOURS, GAP, feedback)
        component = surfaces.clusters(surfaces.variation < MAX_VARIATION)
        roof = np.bincount(component)[component] >= MIN_POINTS
        found[above] = roof[surfaces.neighbours].any(axis=1)[voxel]
    return found

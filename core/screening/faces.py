"""The points of a footprint that lie on smooth faces, as those of a roof do."""

from __future__ import annotations

import numpy as np

from ..cloud.points import Points
from ..cloud.roofs import NEIGHBOURS, VOXEL, Surfaces, find_roofs
from ..feedback import Feedback
from ..geometry.arrays import Mask
from ..geometry.neighbourhoods import voxels

GAP = 4.0  # spacings between the points of one face: a crown or glass may take most of them
MIN_GAP = 1.5  # m


def on_faces(points: Points, spacing: float, feedback: Feedback) -> Mask:
    """Whether the laser went through them does not count, so glass is a face too."""
    first, voxel = voxels(points.xyz, VOXEL)
    if len(first) < NEIGHBOURS:
        return np.zeros(len(points), bool)
    gap, everywhere = max(MIN_GAP, GAP * spacing), np.ones(len(first), bool)
    surfaces = Surfaces.measure(points.xyz.take(first, 0), NEIGHBOURS, gap, feedback)
    return find_roofs(surfaces, points.clues[first], 0.0 * everywhere, everywhere, spacing)[voxel]

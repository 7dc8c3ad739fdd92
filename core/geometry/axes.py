"""The main directions of a footprint, which roofs tend to follow."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
import shapely

from .arrays import Floats, lengths

SAME_AXIS = np.radians(4)  # walls closer than this in direction are meant to be parallel
MIN_AXIS_LENGTH = 1.5  # m of wall
MAX_AXES = 4

Angles = TypeVar("Angles", Floats, float)


def boundary_segments(outline: shapely.Polygon) -> Floats:
    """The start and end of every edge, shaped (edges, 2, 2)."""
    if not shapely.get_num_interior_rings(outline):
        xy = shapely.get_coordinates(outline)
        return np.concatenate([xy[:-1, None], xy[1:, None]], axis=1)
    xy, ring = shapely.get_coordinates(shapely.get_rings(outline), return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]]


def off_square(angles: Angles, axis: Angles | float) -> Angles:
    """The signed angle from the nearest of an axis's four directions."""
    return (angles - axis + np.pi / 4) % (np.pi / 2) - np.pi / 4


def main_axes(
    segments: Floats, least: float = MIN_AXIS_LENGTH, alike_within: float = SAME_AXIS
) -> Floats:
    """The angles that most of the walls are parallel or square to, the strongest first.

    Each but the first has at least `least` metres of wall.
    """
    vectors = segments[:, 1] - segments[:, 0]
    angles, length = np.arctan2(vectors[:, 1], vectors[:, 0]), lengths(vectors)
    axes: list[float] = []
    while len(angles) and len(axes) < MAX_AXES:
        leaders = angles[np.argsort(-length, kind="stable")[:50], None]
        offsets = off_square(angles, leaders)
        alike = np.abs(offsets) < alike_within
        best = (alike @ length).argmax()
        if axes and length[alike[best]].sum() < least:
            break
        weights = alike[best] * length**2  # a long wall's direction is the surer
        axes.append(leaders[best, 0] + offsets[best] @ weights / weights.sum())
        angles, length = angles[~alike[best]], length[~alike[best]]
    return np.array(axes)

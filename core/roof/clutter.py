"""Level planes for what stands on a roof but is too small or rough for plane detection."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..geometry.arrays import Floats, components, groups
from .planes import Planes, heights, slope_cosines
from .sample import Sample
from .segment import UNASSIGNED

CLEARANCE = 0.3  # m; a point closer to a plane or an outer wall is explained by it
SAME_LEVEL = 0.5  # m of height between neighbours on one object
MIN_POINTS = 3
MIN_AREA = 0.25  # m²


def add_clutter(planes: Planes, sample: Sample, to_outline: Floats) -> Planes:
    """Offer a level plane for each cluster of unexplained points. The partition may refuse it."""
    xyz, labels = sample.xyz, planes.labels.copy()
    loose = np.flatnonzero((labels == UNASSIGNED) & ~planes.on_wall)
    if planes.is_rounded:
        loose = loose[~sample.on_wall[loose]]
    is_clear = to_outline[loose] > CLEARANCE
    if len(planes):
        offered = labels[sample.neighbours[loose]]
        near = planes.coefficients[offered]
        over = (xyz[loose, 2:] - heights(near, xyz[loose, None])) * slope_cosines(near)
        is_none = offered == UNASSIGNED
        # A wall explains no point over the roof, such as those of a chimney on a party wall.
        is_clear |= ((over > CLEARANCE) | is_none).all(axis=1) & ~is_none.all(axis=1)
        is_clear &= ((np.abs(over) > CLEARANCE) | is_none).all(axis=1)
    loose = loose[is_clear]
    enough = max(MIN_POINTS, MIN_AREA / sample.spacing**2)
    if len(loose) < enough:
        return planes

    position = np.full(len(xyz), -1)
    position[loose] = np.arange(len(loose))
    others = sample.neighbours[loose]
    linked = (position[others] >= 0) & (np.abs(xyz[others, 2] - xyz[loose, 2:]) < SAME_LEVEL)
    cluster = components(len(loose), np.nonzero(linked)[0], position[others[linked]])
    coefficients = [planes.coefficients]
    for members in groups(cluster).values():
        if len(members) >= enough:
            own = loose[members]
            labels[own] = len(planes) + len(coefficients) - 1
            coefficients.append(np.array([[0, 0, np.median(xyz[own, 2])]]))
    return dataclasses.replace(planes, coefficients=np.vstack(coefficients), labels=labels)

"""Level planes for what stands on a roof but is too small or rough for plane detection."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, components, medians
from .planes import Planes, heights, kept_labels, slope_cosines
from .sample import Sample
from .segment import UNASSIGNED

CLEARANCE = 0.3  # m; a point closer to a plane or an outer wall is explained by it
SAME_LEVEL = 0.5  # m of height between neighbours on one object
MIN_POINTS = 3
MIN_AREA = 0.25  # m²


def add_clutter(planes: Planes, sample: Sample, to_outline: Floats) -> Planes:
    """Offer a level plane for each cluster of unexplained points. The partition may refuse it."""
    xyz, labels = sample.xyz, planes.labels.copy()
    is_loose = (labels == UNASSIGNED) & ~planes.on_wall
    if planes.is_rounded:
        is_loose &= ~sample.on_wall
    loose, enough = is_loose.nonzero()[0], max(MIN_POINTS, MIN_AREA / sample.spacing**2)
    if len(loose) < enough:
        return planes
    loose = loose[_are_clear(planes, sample, loose, to_outline[loose] > CLEARANCE)]
    if len(loose) < enough:
        return planes

    position, z = np.full(len(xyz), -1), xyz[:, 2][loose]
    position[loose] = np.arange(len(loose))
    others = position.take(sample.neighbours.take(loose, 0))
    one, other = (others >= 0).nonzero()[0], others[others >= 0]
    is_linked = np.abs(z[other] - z[one]) < SAME_LEVEL
    cluster = components(len(loose), one[is_linked], other[is_linked])
    is_large = np.bincount(cluster) >= enough
    cluster = kept_labels(cluster, is_large)
    own = (cluster >= 0).nonzero()[0]
    labels[loose[own]] = len(planes) + cluster[own]
    level = np.zeros((np.count_nonzero(is_large), 3))
    level[:, 2] = medians(cluster[own], z[own])
    coefficients = np.concatenate([planes.coefficients, level])
    return dataclasses.replace(planes, coefficients=coefficients, labels=labels)


def _are_clear(planes: Planes, sample: Sample, loose: Ints, off_walls: Mask) -> Mask:
    """Which of these points neither an outer wall nor the plane of a neighbour explains."""
    offered = planes.labels.take(sample.neighbours.take(loose, 0))
    point, label = (offered >= 0).nonzero()[0], offered[offered >= 0]
    xyz, near = sample.xyz.take(loose[point], 0), planes.coefficients.take(label, 0)
    over = (xyz[:, 2] - heights(near, xyz)) * slope_cosines(near)
    # A wall explains no point over the roof, such as those of a chimney on a party wall.
    is_over = np.zeros(len(loose), bool)
    is_over[point] = True
    is_over[point[over <= CLEARANCE]] = False
    is_clear = off_walls | is_over
    is_clear[point[np.abs(over) <= CLEARANCE]] = False
    return is_clear

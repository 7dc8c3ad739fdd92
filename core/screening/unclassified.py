"""Judges what stands in a footprint where no producer has said which points are building."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..cloud.grid import Grid
from ..cloud.objects import AROUND, VEHICLE_HEIGHT, VEHICLE_WIDTH, extents
from ..cloud.points import DERIVED, OTHER, PIERCED, Points
from ..cloud.roofs import NEIGHBOURS
from ..feedback import Feedback
from ..geometry.arrays import groups, percentile
from ..geometry.neighbourhoods import tree_of
from ..jobs.footprint_points import FootprintPoints
from ..model.doubts import Remark
from .faces import on_faces

OVERLOOKED = 0.3  # of a footprint; where a producer classed less as building, the rest is searched
LOWEST_ROOF = 1.2  # m above the floor
STANDING = 0.5  # m above the floor
CAR_HEIGHT = 1.9  # m
VEHICLE_LENGTH = 1.7  # widths
# The share of its footprint that a shed fills, if it is as low as a car, or the size of a lorry.
LOW_SHED, NARROW_SHED = 0.8, 0.6


def with_unclassified_roofs(
    points: FootprintPoints, floor: float, feedback: Feedback
) -> FootprintPoints:
    """With the smooth roofs that no class names, such as a shed's among bushes and walls."""
    around, spacing = points.around, points.spacing
    is_derived = around.clues & DERIVED > 0
    is_open = is_derived
    if len(points.own) * spacing**2 < OVERLOOKED * points.outline.area:
        is_open = is_derived | (around.classes <= OTHER)
    is_open = is_open & points.is_inside & ~around.is_building & ~around.is_ground
    spare = around[
        is_open & (around.xyz[:, 2] > floor + LOWEST_ROOF) & (around.clues & PIERCED == 0)
    ]
    if len(spare) >= NEIGHBOURS and len(points.own):
        spare = spare[tree_of(points.xyz[:, :2]).query(spare.xyz[:, :2])[0] > spacing]
    found = spare[on_faces(spare, spacing, feedback)]
    if not len(found):
        return points
    own = Points.join([points.own, replace(found, clues=found.clues | np.uint8(DERIVED))])
    return replace(points, own=own[np.lexsort(own.xyz.T[::-1])])


def without_vehicles(points: FootprintPoints, floor: float) -> FootprintPoints:
    """Without what has a vehicle's size, and fills too little of the footprint to be a shed."""
    is_derived = points.own.clues & DERIVED > 0
    standing = np.flatnonzero(is_derived & (points.xyz[:, 2] > floor + STANDING))
    if not len(standing):
        return points
    xyz = points.xyz[standing]
    grid = Grid.over(xyz, max(0.35, 1.2 * points.spacing), margin=1)
    thing = ndimage.label(grid.count(grid.index(xyz)) > 0, AROUND)[0].ravel()[grid.index(xyz)]
    lengths, widths = extents(xyz, thing)
    ground = points.around.xyz[points.around.is_ground]
    if not len(ground):
        return points
    heights = xyz[:, 2] - ground[tree_of(ground[:, :2]).query(xyz[:, :2])[1], 2]
    seen = (points.is_inside & points.around.is_ground).sum()
    filled = len(xyz) / (len(xyz) + seen)
    is_vehicle = np.zeros(len(points.own), bool)
    for number, own in groups(thing).items():
        height, width = percentile(heights[own], 90), widths[number]
        share = len(own) / (len(own) + seen)
        is_car = height < CAR_HEIGHT and filled < LOW_SHED
        is_lorry = height < VEHICLE_HEIGHT and width < VEHICLE_WIDTH + points.spacing / 2
        is_lorry = is_lorry and lengths[number] > VEHICLE_LENGTH * width and share < NARROW_SHED
        is_vehicle[standing[own]] = is_car or is_lorry
    if is_vehicle[standing].all() and is_derived.all():
        words = "Only things of the size of vehicles stand in it."
        return points.without(np.ones(len(points.own), bool), Remark(words))
    return points.without(is_vehicle, None)

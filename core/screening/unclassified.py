"""Judges what stands in a footprint where no producer has said which points are building."""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..cloud.grid import Grid
from ..cloud.in_plan import are_clear, plan_tree
from ..cloud.objects import AROUND, VEHICLE_HEIGHT, VEHICLE_WIDTH, extents
from ..cloud.points import DERIVED, OTHER, PIERCED, Points
from ..cloud.roofs import NEIGHBOURS
from ..feedback import Feedback
from ..geometry.arrays import groups, percentile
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
    if np.count_nonzero(is_open) < NEIGHBOURS:
        return points
    spare = around[
        is_open & (around.xyz[:, 2] > floor + LOWEST_ROOF) & (around.clues & PIERCED == 0)
    ]
    if len(spare) >= NEIGHBOURS and len(points.own):
        spare = spare[are_clear(spare.xyz, points.xyz, spacing)]
    found = spare[on_faces(spare, spacing, feedback)]
    if not len(found):
        return points
    own = Points.join([points.own, replace(found, clues=found.clues | np.uint8(DERIVED))])
    return replace(points, own=own.by_position())


def without_vehicles(points: FootprintPoints, floor: float) -> FootprintPoints:
    """Without what has a vehicle's size, and fills too little of the footprint to be a shed."""
    is_derived = points.own.clues & DERIVED > 0
    standing = np.flatnonzero(is_derived & (points.xyz[:, 2] > floor + STANDING))
    if not len(standing):
        return points
    xyz, ground = (
        points.xyz.take(standing, 0),
        points.around.xyz.compress(points.around.is_ground, 0),
    )
    if not len(ground):
        return points
    grid = Grid.over(xyz, max(0.35, 1.2 * points.spacing), margin=1)
    cell = grid.index(xyz)
    thing = ndimage.label(grid.count(cell) > 0, AROUND)[0].ravel()[cell]
    lengths, widths = extents(xyz, thing)
    tree, highest_ground = functools.cache(lambda: plan_tree(ground)), ground[:, 2].max()
    seen = (points.is_inside & points.around.is_ground).sum()
    filled = len(xyz) / (len(xyz) + seen)
    is_vehicle = np.zeros(len(points.own), bool)
    for number, own in groups(thing).items():
        width, share = widths[number], len(own) / (len(own) + seen)
        is_narrow = width < VEHICLE_WIDTH + points.spacing / 2
        if is_narrow and lengths[number] > VEHICLE_LENGTH * width and share < NARROW_SHED:
            tallest = VEHICLE_HEIGHT
        elif filled < LOW_SHED:
            tallest = CAR_HEIGHT
        else:
            continue
        if percentile(xyz[own, 2], 90) - highest_ground < tallest:
            heights = xyz[own, 2] - ground[tree().query(xyz[own, :2])[1], 2]
            is_vehicle[standing[own]] = percentile(heights, 90) < tallest
    if is_vehicle[standing].all() and is_derived.all():
        words = "Only things of the size of vehicles stand in it."
        return points.without(np.ones(len(points.own), bool), Remark(words))
    return points.without(is_vehicle, None)

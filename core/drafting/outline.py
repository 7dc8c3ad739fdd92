"""Redraws a traced outline around the planes of its roof, with as few walls as the points need."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..cloud.in_plan import are_inside
from ..geometry.arrays import Floats, Mask, cross2, lengths
from ..geometry.axes import MAX_AXES, SAME_AXIS, boundary_segments, main_axes, off_square
from ..geometry.neighbourhoods import tree_of
from ..roof.planes import Planes, moments, spreads
from ..roof.sample import Sample
from .fitting import fitted_to
from .rim import Rim
from .ring import STATION, Stations, cheapest_walls
from .walls import corners_of, joined_up

# A wall must save more empty area than chance leaves between the points: m², and spacings².
PRICE, PRICE_POINTS = 0.3, 3.4
SURE = math.radians(1)  # the standard error of a slope's direction, up to which walls follow it
SAG = 0.01  # m by which a real roof is warped, however many points it has
NEAR_AXIS = math.radians(10)  # a traced direction this near to a slope's is the same
CURVE = math.radians(25)  # the sharpest turn between the chords of an arc
OVERRUN = 0.25  # of a wall
TOUCH, SHARED = 0.05, 0.3  # m: a party wall is that near to a neighbour, for that far


def roof_axes(sample: Sample, planes: Planes) -> Floats:
    """The directions that the slopes show for sure, the surest first."""
    sums = moments(sample.xyz, planes.labels, len(planes))
    gradients = planes.coefficients[:, :2]
    contours = gradients[:, ::-1] * [-1, 1]
    # How far the ends of a plane would leave it if it turned by a radian.
    lever = np.einsum("ki,kij,kj->k", contours, spreads(sums), contours)
    weights = lever / (sample.noise**2 / sums[:, 3, 3] + SAG**2)
    aspects = np.arctan2(gradients[:, 1], gradients[:, 0])
    axes: list[float] = []
    while len(axes) < MAX_AXES and len(aspects):
        turns = off_square(aspects, aspects[:, None])
        is_alike = np.abs(turns) < SAME_AXIS
        best = (is_alike @ weights).argmax()
        own = weights * is_alike[best]
        if own.sum() < SURE**-2:
            break
        axes.append(aspects[best] + turns[best] @ own / own.sum())
        aspects, weights = aspects[~is_alike[best]], weights[~is_alike[best]]
    return np.array(axes)


def redrawn(
    outline: shapely.Polygon, rim: Rim, sure: Floats, neighbours: shapely.Geometry
) -> shapely.Polygon:
    """The new outline, or the old one if the points draw something else. Arcs and party walls stay.

    `sure` are the axes of the roof.
    """
    traced = main_axes(boundary_segments(outline))[0]
    is_known = (np.abs(off_square(sure, traced)) < NEAR_AXIS).any()
    axes = sure if is_known else np.append(sure, traced)
    beyond = rim.roof[~are_inside(outline, rim.roof)]
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(outline)]
    stations = [
        Stations.of(xy, _curved(xy) | _shared(xy, neighbours) | _overrun(xy, beyond, rim))
        for xy in rings
    ]
    tree = tree_of(np.vstack([each.xy[: each.lap] for each in stations]))
    nearest = tree.query(rim.xy, distance_upper_bound=rim.reach + STATION)[1]
    price, first = PRICE * rim.blur + PRICE_POINTS * rim.spacing**2, 0
    for at, each in enumerate(stations):
        own = np.flatnonzero((nearest >= first) & (nearest < first + each.lap))
        chain = cheapest_walls(
            each, rim.xy.take(own, 0), rim.costs[own], nearest[own] - first, axes, rim.reach, price
        )
        first += each.lap
        if (walls := joined_up(chain, rim.reach)) and (
            walls := joined_up(fitted_to(walls, rim, sure), rim.reach)
        ):
            rings[at] = corners_of(walls)
    drawn = shapely.Polygon(rings[0], rings[1:])
    if not drawn.is_valid:
        drawn = drawn.buffer(0)
    if drawn.intersection(neighbours).area > TOUCH * SHARED:
        drawn = drawn.difference(neighbours)
    drawn = max(shapely.get_parts(drawn), key=shapely.area, default=outline)
    is_alike = drawn.symmetric_difference(outline).area < outline.length * rim.reach / 2
    return drawn if is_alike else outline


def _curved(corners: Floats) -> Mask:
    """The walls that are chords of an arc: the outline turns gently one way at three corners."""
    spans = np.roll(corners, -1, axis=0) - corners
    before = np.roll(spans, 1, axis=0)
    turns = np.arctan2(cross2(before, spans), (before * spans).sum(axis=1))
    gentle = np.sign(turns) * (np.abs(turns) < CURVE)
    is_arc = np.abs(np.roll(gentle, 1) + gentle + np.roll(gentle, -1)) == 3
    return is_arc | np.roll(is_arc, -1)


def _overrun(corners: Floats, beyond: Floats, rim: Rim) -> Mask:
    """The walls past which the roof goes on out of reach, so that its edge cannot place them."""
    spans = np.roll(corners, -1, axis=0) - corners
    outward = spans[:, ::-1] * [1, -1] / lengths(spans)[:, None]
    along = corners[:, None] + spans[:, None] * np.linspace(0.1, 0.9, 7)[:, None]
    probes = along + outward[:, None] * 0.85 * rim.reach
    is_met = tree_of(beyond).query(probes, distance_upper_bound=rim.spacing)[0] < rim.spacing
    # Beyond the short side of a false notch lies only the roof that the notch cut off.
    return (is_met.mean(axis=1) > OVERRUN) & (lengths(spans) > 2 * rim.reach)


def _shared(corners: Floats, neighbours: shapely.Geometry) -> Mask:
    """The party walls: those that run along a neighbour."""
    if neighbours.is_empty:
        return np.zeros(len(corners), bool)
    walls = shapely.linestrings(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
    beside = shapely.intersection(walls, neighbours.buffer(TOUCH, quad_segs=1))
    return shapely.length(beside) > np.minimum(SHARED, shapely.length(walls) / 2)

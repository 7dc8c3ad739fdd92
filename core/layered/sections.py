"""Chooses the slices at which a branch's shape changes, and gives them regular shapes."""

from __future__ import annotations

import math

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..outline.shape import Style, regular_line
from ..outline.trail import Trail, circles, moments
from ..outline.walls import Prices
from .branches import Slice

SIDES = 32  # of a circle; all have the same corners, so that the faces between two are planar
ROUND = 0.045  # the RMS by which a round ring may miss its circle, as a share of the radius
NOISE = 0.06  # m more
WALL_CELLS, WALL_GRADIENT, MIN_WALL = 1.6, 7.0, 1.5  # a wall is this narrow, steep and high (m)
LONGEST_REGULAR = 150.0  # m; a longer ring is only simplified


def key_slices(slices: list[Slice], tolerance: float, cell: float) -> list[Slice]:
    """The slices between which the silhouette shrinks evenly, within the tolerance."""
    areas, girths = (
        measure([each.shape for each in slices]) for measure in (shapely.area, shapely.length)
    )
    hulls = shapely.length(shapely.convex_hull([each.shape for each in slices]))
    girths = np.minimum(girths, 1.5 * hulls)
    inset = np.append(0, (-np.diff(areas) * 2 / (girths[1:] + girths[:-1])).cumsum())
    if len(slices) < 3:
        return slices
    z = np.array([each.height for each in slices])
    profile = shapely.LineString(np.column_stack([inset, z])).simplify(
        tolerance, preserve_topology=False
    )
    # A ridge keeps the silhouette long to the last, which its area alone does not show.
    reach = shapely.LineString(np.column_stack([hulls / math.tau, z])).simplify(
        6 * tolerance, preserve_topology=False
    )
    kept = np.unique(z.searchsorted(shapely.get_coordinates([profile, reach])[:, 1])).tolist()
    keys = {at: slices[at] for at in kept}
    # A wall with no points on it shows as a slope between the points before and behind it.
    first, shrunk = 0, np.array([inset, -hulls / math.tau / 3])  # hulls are the noisier
    while first < len(kept) - 1:
        low = kept[first]
        steep = (
            k
            for k in range(len(kept) - 1, first, -1)
            if _is_wall(shrunk[:, kept[k]] - shrunk[:, low], z[kept[k]] - z[low], cell)
        )
        last = next(steep, None)
        if last is not None:
            shape = slices[(low + kept[last]) // 2].shape
            keys.update({at: Slice(slices[at].height, shape) for at in kept[first : last + 1]})
        first = first + 1 if last is None else last
    return list(keys.values())


def _is_wall(insets: Floats, rise: float, cell: float) -> bool:
    inset = insets.max()
    return inset < WALL_CELLS * cell and rise > max(WALL_GRADIENT * inset, MIN_WALL)


def circle_of(ring: shapely.LinearRing) -> tuple[Floats, float] | None:
    """The centre and radius of a ring that is round."""
    xy = shapely.get_coordinates(
        shapely.line_interpolate_point(ring, np.arange(48) / 48, normalized=True)
    )
    centre, radius, misfit = circles(moments(xy - xy[0]).mean(axis=1))
    is_round = (
        math.sqrt(misfit) < ROUND * radius + NOISE * min(float(radius), 1)
        and radius < ring.length / 5
    )
    return (centre + xy[0], float(radius)) if is_round else None


def regular_shape(
    shape: shapely.Polygon, axes: Floats, tolerance: float, feedback: Feedback
) -> shapely.Geometry:
    shell, *holes = (
        _regular_ring(ring, axes, tolerance, feedback) for ring in shapely.get_rings(shape)
    )
    return shell.difference(shapely.union_all(holes)) if holes else shell


def _regular_ring(
    ring: shapely.LinearRing, axes: Floats, tolerance: float, feedback: Feedback
) -> shapely.Geometry:
    if circle := circle_of(ring):
        sides = SIDES if circle[1] > 1.5 else SIDES // 2 if circle[1] > 0.5 else SIDES // 4
        angles = axes[0] + np.arange(sides) * math.tau / sides
        outward = circle[1] * (1 + (math.tau / sides) ** 2 / 12)  # so that the chords keep the area
        return shapely.Polygon(
            circle[0] + outward * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    if ring.length < LONGEST_REGULAR:
        reach = min(3 * tolerance, ring.length / 12)
        directions = (axes[:2, None] + [0, math.pi / 2]).ravel()
        style = Style("walls", reach, directions, Prices(0.15 * reach**3, 2.5), reach / 6)
        line = regular_line(Trail.along(ring, reach, False), style, np.zeros((0, 2, 2)), feedback)
        if line is not None:
            return shapely.Polygon(line.coords)
    return shapely.Polygon(ring).simplify(tolerance)

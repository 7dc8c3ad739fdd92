"""Measures how far a roof and its outline are from what a builder would make.

Builders set slopes, steps and walls along one or two directions, and noise has none.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Mask, lengths
from ..geometry.axes import boundary_segments, main_axes, off_square
from ..model import Solid, SurfaceType
from ..quality.faces import Faces

ASKEW = np.radians(10)
ASKEW_SLOPE = np.radians(20)  # heights above a sloping ground turn every slope a little
MAIN = 0.25  # of an outline runs along a direction, or square to it, if that is a main one
PITCHED = 0.2  # the sine of 12°; a flatter face has no direction to speak of
LONG_WALL = 8.0  # m; a straight wall this long follows a street, whatever its direction
LIMB = 2.0  # m; no room is narrower
CONVEX = 0.9  # of its hull; a corner plot, a round hall or a narrow shed fills as much


@dataclass(frozen=True)
class Disorder:
    tilted: float  # the share of the roof that slopes along no main wall
    steps: float  # m of steps that follow no main wall, for each metre of outline
    corners: float  # of steps, for each m²

    @classmethod
    def of(cls, solid: Solid, xyz: Floats, outline: shapely.Polygon) -> Disorder:
        """`xyz` are the solid's vertices in metres, in the frame of the outline."""
        axes = main_axes(boundary_segments(outline), MAIN * outline.length)
        roofs = [face.rings for face in solid.surfaces if face.type == SurfaceType.ROOF]
        facing = Faces(xyz, roofs).vector_areas
        is_tilted = lengths(facing[:, :2]) > PITCHED * lengths(facing)
        is_tilted &= _is_askew(facing, axes, ASKEW_SLOPE)
        # At a step, each of the two faces has an edge that it shares with no other.
        uses = Counter(
            (min(pair), max(pair))
            for rings in roofs
            for ring in rings
            for pair in zip(ring, [*ring[1:], ring[0]])
        )
        free = xyz[np.array([pair for pair, count in uses.items() if count == 1]), :2]
        inner = free[shapely.distance(outline.boundary, shapely.points(free.mean(axis=1))) > 0.01]
        steps = inner[:, 1] - inner[:, 0]
        return cls(
            float(facing[is_tilted, 2].sum() / outline.area),
            float(lengths(steps[_is_askew(steps, axes, ASKEW)]).sum() / 2 / outline.length),
            len(inner) / 2 / outline.area,
        )


def raggedness(outline: shapely.Polygon) -> float:
    """The share of an outline that is in short walls askew, or around limbs too thin for a room."""
    if outline.area > CONVEX * outline.convex_hull.area:
        return 0.0
    walls = boundary_segments(outline)
    sides = walls[:, 1] - walls[:, 0]
    is_odd = _is_askew(sides, main_axes(walls, MAIN * outline.length), ASKEW)
    is_odd &= lengths(sides) < LONG_WALL
    body = outline.buffer(-LIMB / 2, join_style="mitre").buffer(LIMB / 2 + 0.1, join_style="mitre")
    is_odd |= ~shapely.contains_xy(body, *walls.mean(axis=1).T)
    return float(lengths(sides[is_odd]).sum() / outline.length)


def _is_askew(vectors: Floats, axes: Floats, limit: float) -> Mask:
    turns = off_square(np.arctan2(vectors[:, 1:2], vectors[:, :1]), axes)
    return (np.abs(turns) > limit).all(axis=1)

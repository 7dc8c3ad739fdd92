"""A simulated house: convex bodies that may run into one another."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..feedback import SILENT
from ..geometry.arrays import Floats
from ..geometry.boxes import grown, holds
from ..model import Solid, SurfaceType
from ..quality.distance import distances
from ..quality.faces import Faces
from ..roof.planes import heights

FAR = 1000.0  # m; beyond any house


@dataclass(frozen=True, eq=False)
class Body:
    """A box in plan, under the lowest of some planes z = ax + by + c."""

    box: tuple[float, float, float, float]
    planes: Floats

    @classmethod
    def roofed(
        cls, box: tuple[float, float, float, float], eave: float, pitch: float = 0, eaves: str = ""
    ) -> Body:
        """`eaves` names the sides from which the roof rises, by W, S, E and N; none means flat."""
        west, south, east, north = box
        g = math.tan(math.radians(pitch))
        rising = {
            "W": (g, 0, eave - g * west),
            "S": (0, g, eave - g * south),
            "E": (-g, 0, eave + g * east),
            "N": (0, -g, eave + g * north),
        }
        return cls(box, np.array([rising[side] for side in eaves] or [(0, 0, eave)], float))

    @property
    def plan(self) -> shapely.Polygon:
        return shapely.box(*self.box)

    def top(self, xy: Floats) -> Floats:
        """The roof's height, or minus infinity beside the body."""
        inside = ((xy >= self.box[:2]) & (xy <= self.box[2:])).all(axis=1)
        return np.where(inside, heights(self.planes, xy[:, None]).min(axis=1), -np.inf)

    def above(self, plane: Floats) -> shapely.Geometry:
        """Where this body's roof is higher than a plane."""
        sides = [_positive(own - plane) for own in self.planes]
        return shapely.intersection_all([shapely.box(*self.box), *sides])


class Clutter(Body):
    """A small thing on a roof, which a model may leave out without being wrong."""


@dataclass(frozen=True, eq=False)
class Facet(Body):
    """Any polygon within the box, under one plane: a roof face of a city model."""

    outline: shapely.Polygon

    @property
    def plan(self) -> shapely.Polygon:
        return self.outline

    def top(self, xy: Floats) -> Floats:
        top = super().top(xy)
        near = np.flatnonzero(top > -np.inf)
        top[near[~shapely.intersects_xy(self.outline, *xy[near].T)]] = -np.inf
        return top

    def above(self, plane: Floats) -> shapely.Geometry:
        rise = self.planes[0] - plane
        is_above = heights(rise, shapely.get_coordinates(self.outline)) > 0
        if is_above.all() or not is_above.any():
            return self.outline if is_above.all() else shapely.Polygon()
        return self.outline & _positive(rise)


@dataclass(frozen=True, eq=False)
class Turret:
    """A body around a vertical axis, with that many sides, under a spire or a dome."""

    x: float
    y: float
    radius: float  # to the middle of a side
    eave: float
    rise: float
    is_dome: bool = False
    sides: int = 72

    @property
    def box(self) -> tuple[float, float, float, float]:
        return self.plan.bounds

    @cached_property
    def plan(self) -> shapely.Polygon:
        angles = (np.arange(self.sides) + 0.5) * math.tau / self.sides
        reach = self.radius / math.cos(math.pi / self.sides)
        return shapely.Polygon(
            [self.x, self.y] + reach * np.column_stack([np.cos(angles), np.sin(angles)])
        )

    def top(self, xy: Floats) -> Floats:
        x, y = (xy - [self.x, self.y]).T
        wedge = math.tau / self.sides
        out = (
            np.hypot(x, y)
            * np.cos((np.arctan2(y, x) + wedge / 2) % wedge - wedge / 2)
            / self.radius
        )
        share = np.sqrt(np.maximum(1 - out**2, 0)) if self.is_dome else 1 - out
        return np.where(out <= 1, self.eave + self.rise * share, -np.inf)

    def roof_points(self) -> Floats:
        """Spread evenly over the spire or the dome."""
        share = (np.arange(2000) + 0.5) / 2000
        out = np.sqrt(1 - share**2 if self.is_dome else share)
        rim = shapely.line_interpolate_point(
            self.plan.exterior, np.arange(2000) * 0.618034 % 1, normalized=True
        )
        xy = [self.x, self.y] + out[:, None] * (shapely.get_coordinates(rim) - [self.x, self.y])
        return np.column_stack([xy, self.top(xy)])


def _corners(ring: shapely.LinearRing) -> Floats:
    """Those of a simplified ring, in which GEOS 3.11 leaves some points along its sides."""
    xy = shapely.get_coordinates(ring)[:-1]
    while len(xy) > 3:  # one at a time, since a corner that stands twice must stay once
        chords = shapely.linestrings(np.stack([np.roll(xy, 1, 0), np.roll(xy, -1, 0)], axis=1))
        gaps = shapely.distance(chords, shapely.points(xy))
        if gaps.min() > 1e-4:
            break
        xy = np.delete(xy, gaps.argmin(), axis=0)
    return xy


def _positive(plane: Floats) -> shapely.Polygon:
    size = math.hypot(*plane[:2])
    if size < 1e-9:
        return shapely.box(-FAR, -FAR, FAR, FAR) if plane[2] > 1e-9 else shapely.Polygon()
    across, along = plane[:2] / size, np.array([-plane[1], plane[0]]) / size
    foot = -across * plane[2] / size
    return shapely.Polygon(foot + FAR * np.array([-along, along, along + across, across - along]))


@dataclass(frozen=True, eq=False)
class House:
    """The bodies are in the house's own frame, which is turned by `angle` and moved to `origin`."""

    kind: str
    bodies: list[Body]
    origin: Floats
    angle: float = 0.0
    turrets: list[Turret] = field(default_factory=list)
    skew: float = 0.0  # how far x shifts for each metre of y, so that corners are not square

    @property
    def _all(self) -> list[Body | Turret]:
        return [*self.bodies, *self.turrets]

    @cached_property
    def _turn(self) -> Floats:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        sheared = np.array([[1, 0, 0], [self.skew, 1, 0], [0, 0, 1]])
        return sheared @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])

    def to_world(self, points: Floats) -> Floats:
        size = points.shape[1]
        return points @ self._turn[:size, :size] + self.origin[:size]

    @cached_property
    def footprint(self) -> shapely.Polygon:
        plan = shapely.union_all([body.plan for body in self._all])
        return shapely.transform(plan.simplify(1e-6), self.to_world)

    def top(self, xy: Floats) -> Floats:
        """The roof's elevation at places in the world, or minus infinity beside the house."""
        near = holds(grown(self.footprint.bounds, 0.01), xy)
        own: Floats = np.matmul(xy[near] - self.origin[:2], np.linalg.inv(self._turn[:2, :2]))
        tops = np.full(len(xy), -np.inf)
        tops[near] = np.max([body.top(own) for body in self._all], axis=0) + self.origin[2]
        return tops

    def roof_faces(self) -> list[Floats]:
        """The corners of each true roof face, for a house without turrets."""
        return [np.vstack(rings) for rings in self.roof_rings()]

    def roof_rings(self) -> list[list[Floats]]:
        """The open rings of each roof face that shows from above, for a house without turrets."""
        planes = np.unique(np.vstack([body.planes for body in self.bodies]).round(9), axis=0)
        faces = []
        for plane in planes:
            lowered = plane - [0, 0, 1e-6]
            own = [b for b in self.bodies if np.isclose(b.planes, plane).all(axis=1).any()]
            shown = shapely.union_all([body.above(lowered) for body in own])
            for body in self.bodies:
                shown = shown.difference(body.above(plane + np.array([0, 0, 1e-6])))
            opened = shown.buffer(-1e-3, join_style="mitre").buffer(1e-3, join_style="mitre")
            for face in shapely.get_parts(opened.simplify(1e-2)):
                if face.area > 0.01:
                    rings = [_corners(ring) for ring in shapely.get_rings(face)]
                    lifted = [np.column_stack([xy, heights(plane, xy)]) for xy in rings]
                    faces.append([self.to_world(ring) for ring in lifted])
        return faces

    def corner_error(self, solid: Solid) -> float:
        """The furthest that a roof corner of the house or of a model is from one of the other."""
        roofs = [face for face in solid.surfaces if face.type == SurfaceType.ROOF]
        found = np.vstack([ring for face in roofs for ring in solid.rings_of(face)])
        true = np.vstack(self.roof_faces())
        return float(max(cKDTree(a).query(b)[0].max() for a, b in ((found, true), (true, found))))

    def turret_error(self, solids: Iterable[Solid]) -> float:
        """The mean distance from the true spires and domes to a model."""
        true = self.to_world(np.vstack([turret.roof_points() for turret in self.turrets]))
        return float(
            np.min([distances(true, Faces.of(each), SILENT) for each in solids], axis=0).mean()
        )

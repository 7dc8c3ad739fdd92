"""The roof as planes over polygons in plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, components, cross2, lengths
from ..model import Solid, SurfaceType
from ..quality.faces import Faces
from ..roof.cells import OUTSIDE
from ..roof.planes import heights
from .sides import rings_of

FLAT, UPRIGHT = 10.0, 80.0  # degrees; the limits of a sloped roof (Wang et al. 2016)
SAME_PLACE = 0.001  # m
FOLD = 0.05  # m; faces that differ less along their common edge are joined
GRAZING = 0.5  # the sine of the least angle at which an edge runs on past the roof's border


@dataclass(frozen=True, eq=False)
class Covering:
    polygons: np.ndarray
    planes: Floats  # a, b and c of z = ax + by + c

    @classmethod
    def of(cls, solid: Solid) -> Covering:
        """From the faces that look up, of a solid in metres."""
        faces = Faces.of(solid)
        normals = faces.axes[:, :, 0]
        is_wall = np.array([surface.type == SurfaceType.WALL for surface in solid.surfaces])
        rise = faces.vector_areas[:, 2] / np.maximum(lengths(faces.vector_areas), 1e-12)
        up = np.flatnonzero(rise > np.where(is_wall, math.cos(math.radians(UPRIGHT)), 0.002))
        slopes, centres = -normals[up, :2] / normals[up, 2:], faces.centres[up] + faces.origin
        planes = np.column_stack([slopes, centres[:, 2] - (slopes * centres[:, :2]).sum(axis=1)])
        rings = [[ring[:, :2] for ring in solid.rings_of(solid.surfaces[at])] for at in up]
        return cls(np.array([shapely.Polygon(shell, holes) for shell, *holes in rings]), planes)

    @cached_property
    def slopes(self) -> Floats:
        return np.degrees(np.arctan(lengths(self.planes[:, :2])))

    @property
    def is_flat(self) -> Mask:
        return self.slopes < FLAT

    def locate(self, xy: Floats) -> Ints:
        """The face over each place, or OUTSIDE."""
        face, place = shapely.STRtree(shapely.points(xy)).query(self.polygons, "intersects")
        found = np.full(len(xy), OUTSIDE)
        found[place] = face
        return found

    def height(self, face: Ints, xy: Floats) -> Floats:
        """Of each face's plane, also beyond its border. NaN for no face."""
        return np.where(face == OUTSIDE, np.nan, heights(self.planes[face], xy))

    @cached_property
    def edges(self) -> tuple[Floats, Ints, Ints]:
        """The ends of each face's edges, the face on their left, and that on their right."""
        corners = shapely.multipoints(shapely.get_coordinates(self.polygons))
        whole = shapely.reverse(shapely.normalize(shapely.snap(self.polygons, corners, SAME_PLACE)))
        owner = {}
        for face, polygon in enumerate(whole):
            for ring in rings_of(polygon):
                points = list(map(tuple, ring.tolist()))
                owner.update(dict.fromkeys(zip(points, points[1:] + points[:1]), face))
        owner = {(a, b): face for (a, b), face in owner.items() if a != b}
        right = [owner.get((b, a), OUTSIDE) for a, b in owner]
        return np.array(list(owner)), np.array(list(owner.values())), np.array(right)

    @cached_property
    def rises(self) -> Floats:
        """How far the left face stands over the right, at both ends of each edge."""
        ends, left, right = self.edges
        return self.height(left[:, None], ends) - self.height(right[:, None], ends)

    def wholes(self) -> Ints:
        """Number the sets of faces that ridges, hips and valleys hold together."""
        _, left, right = self.edges
        is_fold = (np.abs(self.rises) < FOLD).all(axis=1)
        return components(len(self.planes), left[is_fold], right[is_fold])

    def rays(self, reach: float) -> Floats:
        """The lines on which ridges, hips, valleys and steps run on beyond the roof's border."""
        ends, _, right = self.edges
        onward = {tuple(a): b for a, b in ends[right == OUTSIDE].tolist()}
        back = {tuple(b): a for a, b in ends[right == OUTSIDE].tolist()}
        found = []
        for start, tip in ends[right != OUTSIDE].tolist():
            if tuple(tip) in onward and tuple(tip) in back:
                ways = np.subtract([onward[tuple(tip)], back[tuple(tip)], start], tip)
                after, before, inward = ways / lengths(ways)[:, None]
                margins = cross2(before, -inward), cross2(-inward, after)
                is_convex = cross2(after, before) > GRAZING
                way = -inward
                if (max(margins) if is_convex else min(margins)) < GRAZING:
                    way = np.array([after[1] - before[1], before[0] - after[0]])
                found.append([tip, tip + way * reach / max(math.hypot(*way), 1e-9)])
        return np.reshape(found, (-1, 2, 2))

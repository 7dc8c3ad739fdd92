"""A building as it is seen from above, and the data to hold it against. All is in metres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, Ints, lengths
from ..model import Building
from ..model.documents import UPRIGHT
from ..quality.faces import Faces

MIN_FACET = 0.05  # m²


@dataclass(frozen=True, eq=False)
class Sketch:
    polygons: np.ndarray  # the plan of each roof face
    planes: Floats
    floor: float
    numbers: Ints | None = None  # of each face among the building's surfaces, from 1

    @classmethod
    def of(cls, building: Building, units: Units) -> Sketch | None:
        polygons, planes, numbers, first = [], [], [], 1
        for solid in building.best_solids():
            vertices = solid.vertices * units.scale
            faces = Faces(vertices, [surface.rings for surface in solid.surfaces])
            vectors, centres = faces.vector_areas, faces.centres + faces.origin
            plans = shapely.polygons(
                shapely.linearrings(vertices[faces.vertex, :2], indices=faces.ring),
                indices=faces.face_of_ring,
            )
            for at in np.flatnonzero(
                vectors[:, 2] > np.maximum(UPRIGHT * lengths(vectors), MIN_FACET)
            ):
                gradient = -vectors[at, :2] / vectors[at, 2]
                polygons.append(plans[at] if plans[at].is_valid else plans[at].buffer(0))
                planes.append([*gradient, centres[at, 2] - gradient @ centres[at, :2]])
                numbers.append(first + at)
            first += len(faces)
        if not polygons or not shapely.area(polygons).any():
            return None
        floor = min(part.floor for part in building.parts) * units.height
        return cls(np.array(polygons), np.array(planes), floor, np.array(numbers))

    @cached_property
    def outline(self) -> shapely.Geometry:
        """Without the hairline cracks that rounding leaves between faces."""
        grown = shapely.union_all(shapely.buffer(self.polygons, 0.01, join_style="mitre"))
        return grown.simplify(0.02)

    def facet_at(self, xy: Floats) -> Ints:
        """The highest face over each place, or -1."""
        found, top = np.full(len(xy), -1), np.full(len(xy), -np.inf)
        for at, (polygon, plane) in enumerate(zip(self.polygons, self.planes)):
            west, south, east, north = polygon.bounds
            near = np.flatnonzero(
                (xy[:, 0] > west) & (xy[:, 0] < east) & (xy[:, 1] > south) & (xy[:, 1] < north)
            )
            near = near[shapely.contains_xy(polygon, xy[near, 0], xy[near, 1])]
            z = xy[near, :2] @ plane[:2] + plane[2]
            higher = z > top[near]
            found[near[higher]], top[near[higher]] = at, z[higher]
        return found


@dataclass(frozen=True, eq=False)
class Image:
    """Grey values on a north-up grid; NaN where there are none."""

    rows: Floats
    west: float
    north: float
    cell: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each is asked for a box: west, south, east, north."""

    surface: Callable[[Floats], Floats] | None = None  # points of the DSM, about `CELL` apart
    image: Callable[[Floats], Image] | None = None

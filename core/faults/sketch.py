"""A building as it is seen from above, and the data to hold it against. All is in metres."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..cloud.points import Points
from ..crs import Units
from ..geometry.arrays import Floats, Ints, lengths
from ..geometry.boxes import grown
from ..model import Building
from ..model.documents import UPRIGHT
from ..model.doubts import doubts_of
from ..quality.faces import Faces
from ..roof.planes import heights

MIN_FACET = 0.05  # m²
MARGIN = 3.0  # m around a building in which the data is read


@dataclass(frozen=True)
class Making:
    """What Roofsmith knows of a building that it made. Of any other, nothing is known."""

    outline: int = -1  # 0 from a footprint, 1 from the cloud, 2 cut from a block in the cloud
    doubts: tuple[str, ...] = ()
    method: str = ""

    @classmethod
    def of(cls, building: Building) -> Making:
        if not (method := building.measures.get("roof_method")):
            return cls()
        is_traced, is_cut = "reg_status" in building.attributes, building.attributes.get("split_by")
        return cls(is_traced + bool(is_traced and is_cut), tuple(doubts_of(building)), method)


@dataclass(frozen=True, eq=False)
class Sketch:
    polygons: np.ndarray  # the plan of each roof face
    planes: Floats
    floor: float
    numbers: Ints | None = None  # of each face among the building's surfaces, from 1
    making: Making = Making()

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
        return cls(
            np.array(polygons), np.array(planes), floor, np.array(numbers), Making.of(building)
        )

    @classmethod
    def of_faces(
        cls, polygons: Sequence[shapely.Geometry], planes: Sequence[Floats], floor: float
    ) -> Sketch | None:
        """Each piece of a face becomes a face, unless it is a sliver."""
        parts, owner = shapely.get_parts(np.array(polygons), return_index=True)
        kept = shapely.area(parts) > MIN_FACET
        return cls(parts[kept], np.array(planes)[owner[kept]], floor) if kept.any() else None

    @cached_property
    def centres(self) -> Floats:
        """Of the faces, in plan."""
        return shapely.get_coordinates(shapely.centroid(self.polygons))

    @property
    def surroundings(self) -> Floats:
        """The box in which the data is read."""
        return grown(self.outline.bounds, MARGIN)

    def samples(self) -> Floats:
        """Points spread evenly over the roof, and one more on each face."""
        west, south, east, north = self.outline.bounds
        grid = np.meshgrid(np.linspace(west, east, 30), np.linspace(south, north, 30))
        inside = shapely.get_coordinates(shapely.point_on_surface(self.polygons))
        xy = np.vstack([np.stack(grid, -1).reshape(-1, 2), inside])
        facet = self.facet_at(xy)
        return np.column_stack([xy, heights(self.planes[facet], xy)])[facet >= 0]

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
    points: Callable[[Floats], Points] | None = None  # of the cloud or the DSM, all of them

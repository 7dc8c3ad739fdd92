"""The one building model that every stage reads and writes.

Coordinates are in the units of the model's CRS, on a grid of `crs.RESOLUTION`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..crs import CRS, Units
from ..geometry.arrays import Floats

if TYPE_CHECKING:
    from . import xbml_elements

LOD0, LOD12, LOD13, LOD22, LOD3 = "0", "1.2", "1.3", "2.2", "3"


class SurfaceType(str, Enum):
    ROOF = "RoofSurface"
    WALL = "WallSurface"
    GROUND = "GroundSurface"
    CLOSURE = "ClosureSurface"
    CEILING = "OuterCeilingSurface"
    FLOOR = "OuterFloorSurface"
    WINDOW = "Window"
    DOOR = "Door"


OPENINGS = (SurfaceType.WINDOW, SurfaceType.DOOR)


class Status(str, Enum):
    OK = "ok"
    FALLBACK = "fallback"
    PARTIAL = "partial"
    NO_POINTS = "no_points"
    BAD_FOOTPRINT = "bad_footprint"
    FAILED = "failed"
    DOUBTFUL = "doubtful"


@dataclass(frozen=True)
class Surface:
    """A planar face: open rings of vertex numbers, the outer first, anticlockwise from outside."""

    type: SurfaceType
    rings: list[list[int]]
    source: str | None = None  # at LoD3: of an opening, how it is known; of a wall, its state
    confidence: float | None = None
    attributes: Mapping[str, Any] | None = None  # those that the file or layer gave it


@dataclass(frozen=True, eq=False)
class Solid:
    """One closed shell; or, only in a model from elsewhere, loose surfaces."""

    lod: str
    vertices: Floats
    surfaces: list[Surface]
    is_closed: bool = True

    def rings_of(self, surface: Surface) -> list[Floats]:
        return [self.vertices[ring] for ring in surface.rings]

    def hosts(self) -> dict[int, int]:
        """For each window or door that fills a hole, the number of the surface with that hole."""
        holes = {frozenset(r): at for at, face in enumerate(self.surfaces) for r in face.rings[1:]}
        return {
            at: holes[frozenset(face.rings[0])]
            for at, face in enumerate(self.surfaces)
            if face.type in OPENINGS and frozenset(face.rings[0]) in holes
        }


@dataclass(frozen=True, eq=False)
class Part:
    """What stands on one polygon of a footprint, at each level of detail that was built."""

    outline: shapely.Polygon
    floor: float
    solids: dict[str, Solid] = field(default_factory=dict)
    description: xbml_elements.Part | None = None  # from which its LoD3 can be built

    @property
    def best(self) -> Solid | None:
        return self.solids[max(self.solids)] if self.solids else None

    def floor_rings(self) -> list[Floats]:
        """LoD0: the open rings of the outline at floor height, facing up."""
        rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(self.outline)]
        return [np.column_stack([ring, np.full(len(ring), self.floor)]) for ring in rings]


@dataclass(frozen=True, eq=False)
class Building:
    """The one record that each footprint gives, whether or not anything could be built on it."""

    id: str
    status: Status
    reason: str = ""
    parts: list[Part] = field(default_factory=list)
    measures: dict[str, Any] = field(default_factory=dict)  # ours, named in `formats.fields`
    attributes: dict[str, Any] = field(default_factory=dict)  # the footprint's own

    def best_solids(self) -> Iterator[Solid]:
        return (part.best for part in self.parts if part.best)

    @property
    def outline(self) -> shapely.Geometry:
        """That of all its parts; empty if it has none."""
        return shapely.union_all([part.outline for part in self.parts])

    @property
    def lod(self) -> str | None:
        """The level of detail that every built part reached."""
        return min((s.lod for s in self.best_solids()), default=LOD0 if self.parts else None)


@dataclass(frozen=True, eq=False)
class CityModel:
    buildings: Sequence[Building]  # of a large job, they stay on disk
    crs: CRS | None
    units: Units
    lods: tuple[str, ...]  # those that were asked for
    fields: list[str] = field(default_factory=list)  # the names of the footprints' attributes
    inputs: Mapping[str, Sequence[str]] = field(default_factory=dict)  # their names, by role
    surface_attributes: Mapping[str, type] = field(default_factory=dict)  # of the best solids

    @cached_property
    def _overview(self) -> tuple[Floats, Floats, set[str]]:
        low, high, ids = np.full(3, np.inf), np.full(3, -np.inf), set()
        for building in self.buildings:
            ids.add(building.id)
            for part in building.parts:
                west, south, east, north = part.outline.bounds
                corners = [[west, south, part.floor], [east, north, part.floor]]
                xyz = np.concatenate([corners, *(s.vertices for s in part.solids.values())])
                low, high = np.minimum(low, xyz.min(axis=0)), np.maximum(high, xyz.max(axis=0))
        return low, high, ids

    @property
    def extent(self) -> Floats | None:
        """The lowest x, y and z, then the highest."""
        low, high, _ = self._overview
        return np.append(low, high) if np.isfinite(low[0]) else None

    @property
    def ids(self) -> set[str]:
        return self._overview[2]

    def part_ids(self, building: Building) -> list[str]:
        """Names for a building's parts that no building has."""
        names = (f"{building.id}-part{number}" for number in itertools.count(1))
        return list(itertools.islice((n for n in names if n not in self.ids), len(building.parts)))

    def shows_outline(self, part: Part) -> bool:
        """Whether a part's LoD0 is written: if it was asked for, or is all that there is."""
        return LOD0 in self.lods or not part.solids

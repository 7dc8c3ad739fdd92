"""A city model as the rows of layers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Floats
from ..footprints import Footprints
from ..model import CityModel, Part
from ..quality.measures import surface_measures
from .fields import FORMAT_VERSION, own_values


class Row(NamedTuple):
    geometry: shapely.Geometry | None
    values: list[Any]


def building_rows(model: CityModel) -> Iterator[Row]:
    """Each building at its highest level of detail: `BUILDING_FIELDS`, then the footprint's own."""
    for building in model.buildings:
        faces = [face for part in building.parts for face in _faces(part)]
        source = [building.attributes.get(name) for name in model.fields]
        geometry = shapely.multipolygons(_polygons(faces)) if faces else None
        yield Row(geometry, [*own_values(building).values(), *source])


def surface_rows(model: CityModel) -> Iterator[Row]:
    """The surfaces of each part at its highest level of detail, with `SURFACE_FIELDS`."""
    for building in model.buildings:
        for number, part in enumerate(building.parts, 1):
            if solid := part.best:
                shapes = shapely.multipolygons(_polygons(_faces(part))[:, None])
                measures = surface_measures(solid, model.units)
                for shape, surface, sized in zip(shapes, solid.surfaces, measures):
                    values = [surface.type.value, sized.area, sized.slope, sized.azimuth]
                    yield Row(shape, [building.id, number, solid.lod, *values, FORMAT_VERSION])


def footprint_rows(footprints: Footprints) -> Iterator[Row]:
    for feature in footprints.features:
        yield Row(feature.geometry, [feature.attributes[name] for name in footprints.fields])


def _faces(part: Part) -> list[list[Floats]]:
    solid = part.best
    return [solid.rings_of(each) for each in solid.surfaces] if solid else [part.floor_rings()]


def _polygons(faces: Iterable[list[Floats]]) -> np.ndarray:
    owners, rings = zip(*((at, ring) for at, face in enumerate(faces) for ring in face))
    ring_of = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    return shapely.polygons(shapely.linearrings(np.vstack(rings), indices=ring_of), indices=owners)

"""A city model as the rows of layers."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..model import LOD3, Building, CityModel, Part
from ..model.footprints import Footprints
from ..quality.measures import surface_measures
from .fields import (
    FORMAT_VERSION,
    Field,
    building_fields,
    own_values,
    plain,
    source_names,
    surface_fields,
)


class Row(NamedTuple):
    geometry: shapely.Geometry | None
    values: list[Any]


def building_rows(model: CityModel) -> Iterator[Row]:
    """Each building at its highest level of detail: `building_fields`, then the footprint's own."""
    ours = building_fields(model)
    for building in model.buildings:
        source = [building.attributes.get(name) for name in model.fields]
        yield Row(solid_shape(building), [*own_values(building, ours, model.crs).values(), *source])


def solid_shape(building: Building) -> shapely.Geometry | None:
    """The faces of all its parts, each at its highest level of detail."""
    faces = [face_shapes(part) for part in building.parts]
    return shapely.multipolygons(np.concatenate(faces)) if faces else None


def column_type(values: Iterable[Any]) -> type:
    """The narrowest of int, float and str that holds all the values of a file's attribute."""
    kinds = {
        str if type(v) is int and not -(2**63) <= v < 2**63 else type(v)
        for v in values
        if v is not None
    }
    return int if kinds == {int} else float if kinds and kinds <= {int, float} else str


def as_type(value: Any, kind: type) -> Any:
    """Lists, objects and booleans go into a text column as JSON."""
    if value is None or isinstance(value, kind):
        return value
    if kind is str:
        return json.dumps(plain(value), ensure_ascii=False)
    try:
        return kind(value)
    except (TypeError, ValueError):
        return None


def shells_text(building: Building) -> str:
    """The value of the field `shells`, from which the parts can be told apart again."""
    sizes = [
        (len(p.best.surfaces), p.best.is_closed) if p.best else (1, False) for p in building.parts
    ]
    return ", ".join(f"{count}" if is_closed else f"{count} surfaces" for count, is_closed in sizes)


def surface_rows(model: CityModel) -> Iterator[Row]:
    """The surfaces of each part at its highest level of detail, with `surface_fields`."""
    for building in model.buildings:
        for number, part in enumerate(building.parts, 1):
            if solid := part.best:
                shapes = shapely.multipolygons(face_shapes(part)[:, None])
                measures = surface_measures(solid, model.units)
                for shape, surface, sized in zip(shapes, solid.surfaces, measures):
                    values = [
                        surface.type.value,
                        sized.area,
                        sized.slope,
                        sized.azimuth,
                        FORMAT_VERSION,
                        building.status.value,
                    ]
                    if LOD3 in model.lods:
                        values += [surface.source, surface.confidence]
                    yield Row(shape, [building.id, number, solid.lod, *values])


def all_surface_fields(model: CityModel) -> list[Field]:
    """`surface_fields`, then those of the attributes that the surfaces were read with."""
    ours, kinds = surface_fields(model), model.surface_attributes
    names = source_names(kinds, ours)
    return [*ours, *(Field(names[name], kind, name, "") for name, kind in kinds.items())]


def all_surface_rows(model: CityModel) -> Iterator[Row]:
    """`surface_rows` with the values of `all_surface_fields`."""
    if not (kinds := model.surface_attributes):
        yield from surface_rows(model)
        return
    solids = (solid for building in model.buildings for solid in building.best_solids())
    given = (surface.attributes or {} for solid in solids for surface in solid.surfaces)
    for row, own in zip(surface_rows(model), given):
        values = [as_type(own.get(name), kind) for name, kind in kinds.items()]
        yield Row(row.geometry, [*row.values, *values])


def footprint_rows(footprints: Footprints) -> Iterator[Row]:
    for feature in footprints.features:
        yield Row(feature.geometry, [feature.attributes[name] for name in footprints.fields])


def face_shapes(part: Part) -> np.ndarray:
    """A polygon for each surface of its best solid; without one, for its floor."""
    if (solid := part.best) is None:
        outer, *holes = part.floor_rings()
        return np.array([shapely.Polygon(outer, holes)])
    rings = [ring for surface in solid.surfaces for ring in surface.rings]
    xyz = solid.vertices[np.fromiter(itertools.chain.from_iterable(rings), np.int64)]
    ring_of = np.arange(len(rings)).repeat([len(ring) for ring in rings])
    face_of = np.arange(len(solid.surfaces)).repeat([len(each.rings) for each in solid.surfaces])
    return shapely.polygons(shapely.linearrings(xyz, indices=ring_of), indices=face_of)

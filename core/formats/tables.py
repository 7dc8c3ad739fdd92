"""Results as whole layers, for whichever library writes or shows them."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, stating
from ..model import Building, CityModel
from ..model.footprints import Footprints
from .fields import (
    FINGERPRINT,
    SHELLS,
    Field,
    building_fields,
    own_values,
    source_names,
    traced_fields,
)
from .looks import BUILDING_LOOK, SURFACE_LOOK, Look
from .rows import (
    Row,
    all_surface_fields,
    all_surface_rows,
    as_type,
    building_rows,
    column_type,
    footprint_rows,
    shells_text,
    solid_shape,
)

Columns = dict[str, np.dtype]  # by field name
DATE = np.dtype("datetime64[D]")
SOLIDS = "MultiPolygon Z"
BUILDINGS, SURFACES, OUTLINES = "buildings", "surfaces", "outlines"  # the layers of a GeoPackage


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    kind: str | None  # of its geometries, such as "MultiPolygon Z"
    crs: CRS | None
    columns: Columns
    rows: Callable[[], Iterable[Row]]  # made anew at each call, since a large job's stay on disk
    fields: Sequence[Field] = ()  # the first of the columns, as far as they are ours
    look: Look | None = None
    description: str = ""  # of what made it
    # Of a table of buildings: the values of one at its position, less the column `fingerprint`.
    values: Callable[[int, Building], list[Any]] | None = None


def columns_of(fields: Iterable[Field]) -> Columns:
    return {field.name: np.dtype(object if field.type is str else field.type) for field in fields}


def inferred_columns(layer: Footprints) -> Columns:
    """The narrowest type that holds the values of each field."""
    samples = _samples((each.attributes for each in layer.features), layer.fields)
    return {name: _narrowest(values) for name, values in samples.items()}


def _samples(records: Iterable[dict[str, Any]], names: Iterable[str]) -> dict[str, list[Any]]:
    """For each field one value of each kind, in one pass over records that may be on disk."""
    found: dict[str, dict[Any, Any]] = {name: {} for name in names}
    for record in records:
        for name, value in record.items():
            if name in found:
                found[name][type(value), column_type([value])] = value
    return {name: list(own.values()) for name, own in found.items()}


def _narrowest(values: list[Any]) -> np.dtype:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool}:
        return np.dtype(bool)
    if kinds == {datetime.date}:
        return DATE
    kind = column_type(values)
    return np.dtype(object if kind is str else kind)


def solids_table(
    name: str,
    model: CityModel,
    columns: Columns,
    rows: Callable[[], Iterable[Row]],
    fields: Sequence[Field] = (),
    look: Look | None = None,
) -> Table:
    """A layer of a model's 3D polygons, in a CRS from which its unit of height can be read."""
    return Table(name, SOLIDS, stating(model.crs, model.units), columns, rows, fields, look)


def built_table(
    model: CityModel, source: Columns, given: Callable[[int], list[Any]] | None = None
) -> Table:
    """The buildings that were made from footprints whose fields have the types `source`.

    `given` has the values of those fields by position, if they are not to be the buildings' own.
    """
    ours = building_fields(model)
    renamed = {new: source[old] for old, new in source_names(model.fields, ours).items()}
    columns = {**columns_of(ours), **renamed}
    unprinted = [field for field in ours if field != FINGERPRINT]

    def values(at: int, building: Building, fields: list[Field] = unprinted) -> list[Any]:
        theirs = given(at) if given else map(building.attributes.get, model.fields)
        return [*own_values(building, fields, model.crs).values(), *theirs]

    def rows() -> Iterator[Row]:
        for at, building in enumerate(model.buildings):
            yield Row(solid_shape(building), values(at, building, ours))

    table = solids_table(BUILDINGS, model, columns, rows, ours, BUILDING_LOOK)
    return replace(table, values=values)


def surfaces_table(model: CityModel) -> Table:
    fields = all_surface_fields(model)
    rows = partial(all_surface_rows, model)
    return solids_table(SURFACES, model, columns_of(fields), rows, fields, SURFACE_LOOK)


def outlines_table(outlines: Footprints) -> Table:
    columns = columns_of(traced_fields(outlines.fields))
    return Table(OUTLINES, "Polygon", outlines.crs, columns, lambda: footprint_rows(outlines))


def imported_table(model: CityModel) -> Table:
    """The buildings of a model that was read."""
    ours = building_fields(model)
    columns = columns_of([*ours, *imported_rows(model)[0]])
    return solids_table(
        BUILDINGS, model, columns, lambda: imported_rows(model)[1], ours, BUILDING_LOOK
    )


def imported_rows(
    model: CityModel, dropped: Collection[str] = (), added: Iterable[Field] = ()
) -> tuple[list[Field], Iterator[Row]]:
    """The fields that follow our own for a model that was read, and its rows.

    Its attributes make way for the names of the fields `added`, unless they are `dropped`.
    """
    ours = building_fields(model)
    names = source_names([name for name in model.fields if name not in dropped], [*ours, *added])
    samples = _samples((building.attributes for building in model.buildings), names)
    kinds = {name: column_type(values) for name, values in samples.items()}
    fields = [SHELLS, *(Field(names[name], kind, name, "") for name, kind in kinds.items())]
    rows = (
        Row(
            row.geometry,
            [
                *(as_type(value, field.type) for value, field in zip(row.values, ours)),
                shells_text(building),
                *(as_type(building.attributes.get(name), kind) for name, kind in kinds.items()),
            ],
        )
        for row, building in zip(building_rows(model), model.buildings)
    )
    return fields, rows


def flat_table(crs: CRS | None, columns: Columns, rows: Sequence[Row]) -> Table:
    """A layer in two dimensions, of the narrowest kind that holds its geometries."""
    kinds = set(shapely.get_type_id([row.geometry for row in rows]).tolist())
    kinds -= {shapely.GeometryType.MISSING, shapely.GeometryType.POLYGON}
    kind = "MultiPolygon" if kinds == {shapely.GeometryType.MULTIPOLYGON} else "Unknown"
    return Table(OUTLINES, kind if kinds else "Polygon", crs, columns, lambda: rows)

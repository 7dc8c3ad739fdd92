"""A model's levels of detail, each as a layer of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from ..model import LOD0, Building, CityModel
from ..quality.measures import metric_faces
from .fields import (
    BUILDING_ID,
    FORMAT_VERSION,
    LOD,
    SHELLS,
    STATUS_OF_BUILDING,
    VERSION,
    VOLUME,
)
from .flat import TOP_HEIGHT, heights_of
from .looks import BUILDING_LOOK
from .rows import Row, shells_text, solid_shape
from .tables import Table, columns_of, solids_table

LEVEL_FIELDS = [BUILDING_ID, LOD, STATUS_OF_BUILDING, TOP_HEIGHT, VOLUME, SHELLS, VERSION]


def level_name(lod: str) -> str:
    """The name of its table.

    >>> level_name("2.2"), level_of("lod22"), level_of("roofsmith_lod0"), level_of("lodges")
    ('lod22', '2.2', '0', None)
    """
    return "lod" + re.sub(r"\D", "", lod)


def level_of(table: str) -> str | None:
    found = re.fullmatch(r"(?:roofsmith_)*lod(\d\d?)", table)
    return found and ".".join(found[1])


def levels_in(model: CityModel) -> list[str]:
    """Those that were asked for, and those that some building has."""
    built = {lod for each in model.buildings for part in each.parts for lod in part.solids}
    return sorted({level_name(lod): lod for lod in sorted({*model.lods, *built})}.values())


def level_table(model: CityModel, lod: str) -> Table:
    """The buildings that have this level."""

    def rows() -> Iterator[Row]:
        for building in model.buildings:
            if (own := at_level(building, lod)).parts:
                closed = [solid for solid in own.best_solids() if solid.is_closed]
                volumes = [metric_faces(solid, model.units).volume for solid in closed]
                volume = round(sum(volumes), 2) if closed else None
                height = heights_of(own, model.units)[TOP_HEIGHT.name]
                values = [own.id, lod, own.status.value, height, volume, shells_text(own)]
                yield Row(solid_shape(own), [*values, FORMAT_VERSION])

    columns = columns_of(LEVEL_FIELDS)
    return solids_table(level_name(lod), model, columns, rows, LEVEL_FIELDS, BUILDING_LOOK)


def at_level(building: Building, lod: str) -> Building:
    """The building with only the parts that have this level, and with no other level of them."""
    parts = [
        replace(part, solids={lod: part.solids[lod]} if lod in part.solids else {})
        for part in building.parts
        if lod in part.solids or lod == LOD0
    ]
    return replace(building, parts=parts)

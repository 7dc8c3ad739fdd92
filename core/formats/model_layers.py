"""All the layers of a model, as one GeoPackage holds them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..errors import explaining
from ..model import CityModel
from .flat import FLAT_BUILDINGS, ROOF_FACES, flat_buildings_table, roof_faces_table
from .geopackage_file import tables_of
from .levels import level_name, level_of, level_table, levels_in
from .tables import BUILDINGS, SURFACES, Table, surfaces_table

LEVELS = "lods"  # stands for one table of each level of detail
ALL_LAYERS = (BUILDINGS, SURFACES, FLAT_BUILDINGS, ROOF_FACES, LEVELS)


def model_tables(
    model: CityModel, buildings: Table, path: Path, wanted: Collection[str] = ALL_LAYERS
) -> list[Table]:
    """The tables for a file. A level that only an earlier run has left in it is emptied."""
    makers = {
        BUILDINGS: lambda: [buildings],
        SURFACES: lambda: [surfaces_table(model)],
        FLAT_BUILDINGS: lambda: [flat_buildings_table(model, buildings)],
        ROOF_FACES: lambda: [roof_faces_table(model)],
        LEVELS: lambda: _levels(model, path),
    }
    chosen = list(dict.fromkeys(wanted))
    if path.suffix.lower() != ".gpkg":  # it holds one layer
        return makers[chosen[0]]()[-1:]
    return [table for name in chosen for table in makers[name]()]


def _levels(model: CityModel, path: Path) -> list[Table]:
    levels = levels_in(model)
    with explaining(path):
        earlier = {level_of(name) for name, is_ours in tables_of(path).items() if is_ours}
    stale = [lod for lod in earlier if lod and level_name(lod) not in map(level_name, levels)]
    empty = replace(model, buildings=[])
    return [
        *(level_table(empty, lod) for lod in sorted(stale)),
        *(level_table(model, lod) for lod in levels),
    ]

"""The attributes of surfaces that are not Roofsmith's own, between files and the Surfaces layer."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ..crs import Units
from ..model import Building, Solid
from ..model.footprints import Footprints
from .fields import AREA, AZIMUTH, SLOPE, SURFACE_FIELDS, plain, source_names, surface_values
from .rows import column_type

SURFACE_ID = "surface_id"  # the gml:id of a boundary surface
STRUCTURE = ("type", "parent", "children")  # the members of a semantic object that are no attribute
MEASURED = (AREA.name, SLOPE.name, AZIMUTH.name)  # anew whenever they are written
PREFIX = "source_"
SHAPEFILE_NAME = 10  # letters, to which a shapefile cuts the name of a field


class AttributeTypes:
    """Gathers the type of each attribute of the surfaces that a layer would show."""

    def __init__(self) -> None:
        self._samples: dict[str, dict[Any, Any]] = {}

    def add(self, building: Building) -> None:
        for surface in (each for solid in building.best_solids() for each in solid.surfaces):
            for name, value in (surface.attributes or {}).items():
                if value is not None:
                    self._samples.setdefault(name, {})[column_type([value])] = value

    def by_name(self) -> dict[str, type]:
        return {name: column_type(own.values()) for name, own in self._samples.items()}


def written_values(solid: Solid, units: Units) -> list[dict[str, Any]]:
    """For each surface its measures, then its attributes; with a prefix if their name is taken."""
    found = surface_values(solid, units)
    for values, surface in zip(found, solid.surfaces):
        given = surface.attributes or {}
        for name, value in given.items():
            new = name
            while new in values or new in (*MEASURED, *STRUCTURE) or (new != name and new in given):
                new = PREFIX + new
            values[new] = plain(value)
    return found


class LayerAttributes:
    """The fields of a Surfaces layer that are not ours, as the attributes that they were."""

    def __init__(self, surfaces: Footprints) -> None:
        ours = {"fid", *(f.name[:end] for f in SURFACE_FIELDS for end in (None, SHAPEFILE_NAME))}
        fields = [name for name in surfaces.fields if name not in ours]
        self._features = surfaces.features
        self._names = {name: _unprefixed(name, fields) for name in fields}
        self._as_json = self._json_fields(fields)

    def at(self, position: int) -> dict[str, Any] | None:
        """Those of one feature that have a value."""
        if not self._names:
            return None
        values = self._features[position].attributes
        found = {
            new: json.loads(values[old]) if old in self._as_json else values[old]
            for old, new in self._names.items()
            if values.get(old) is not None
        }
        return found or None

    def _json_fields(self, fields: Iterable[str]) -> set[str]:
        """Those that hold only booleans, lists and objects, which a layer has as text."""
        found = set(fields)
        for feature in self._features if found else ():
            found = {name for name in found if _is_json(feature.attributes.get(name))}
        return found


def without_measured(attributes: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """What is left of a surface's attributes in a file that Roofsmith wrote."""
    return {k: v for k, v in (attributes or {}).items() if k not in MEASURED} or None


def _unprefixed(name: str, fields: list[str]) -> str:
    """The name that a field had before it made way for one of the layer's own.

    >>> [_unprefixed(name, []) for name in ("source_Slope", "source_year", "source_area")]
    ['Slope', 'source_year', 'source_area']
    """
    bare = name.removeprefix(PREFIX)
    made_way = source_names([bare], SURFACE_FIELDS)[bare] == name
    return bare if made_way and bare not in (*fields, *MEASURED) else name


def _is_json(value: Any) -> bool:
    try:
        return value is None or isinstance(json.loads(value), (bool, list, dict))
    except (TypeError, ValueError, RecursionError):
        return False

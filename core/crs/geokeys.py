"""The CRS that GeoTIFF keys state (OGC 19-008r4), in the reading of GDAL."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, TypeVar

import pyproj.database
from pyproj.crs import CoordinateOperation, Datum, Ellipsoid, PrimeMeridian

from .geokey_projections import projection
from .heights import datum_called
from .parts import (
    CRS,
    ELLIPSOID,
    UNKNOWN,
    Json,
    defined,
    forget_code,
    geographic,
    heights_in,
    in_unit,
    local_grid,
    unit_of,
)

Keys = Mapping[int, Any]  # each a whole number, a tuple of doubles or a text
Found = TypeVar("Found")


class Key(IntEnum):
    MODEL = 1024
    CITATION = 1026
    GEODETIC_CRS = 2048
    DATUM = 2050
    MERIDIAN = 2051
    GEODETIC_UNIT = 2052
    ANGLE_UNIT = 2054
    ELLIPSOID = 2056
    SEMI_MAJOR = 2057
    SEMI_MINOR = 2058
    INVERSE_FLATTENING = 2059
    MERIDIAN_LONGITUDE = 2061
    TO_WGS84 = 2062
    PROJECTED_CRS = 3072
    PROJECTED_CITATION = 3073
    PROJECTION = 3074
    METHOD = 3075
    UNIT = 3076
    VERTICAL_CRS = 4096
    VERTICAL_CITATION = 4097
    VERTICAL_DATUM = 4098
    VERTICAL_UNIT = 4099


PROJECTED, GEOCENTRIC = 1, 3  # models
USER_DEFINED = 32767
ABOVE_ELLIPSOIDS = range(5001, 5034)  # GeoTIFF 1.0's own codes for heights
ESRI_WKT = re.compile(r"ESRI PE String = (.*\])", re.DOTALL)
GEOCENTRIC_AXES = [
    {"name": f"Geocentric {a}", "abbreviation": a, "direction": f"geocentric{a}", "unit": "metre"}
    for a in "XYZ"
]


def plan_of(keys: Keys) -> CRS | None:
    """The CRS of x and y. If only their unit can be read, a local one in that unit."""
    unit = _unit(keys, Key.UNIT)
    try:
        crs = _projected(keys, unit or 1.0)
        is_projected = keys.get(Key.PROJECTED_CRS) or keys.get(Key.METHOD)
        if not (crs or is_projected or (unit and keys.get(Key.MODEL) == PROJECTED)):
            crs = _unprojected(keys)
    except (RuntimeError, ValueError):  # values that PROJ refuses
        crs = None
    if crs is None:
        return local_grid(unit) if unit else None
    return in_unit(crs, unit) if unit and crs.is_projected and not crs.is_compound else crs


def heights_of(keys: Keys, plan_unit: float) -> CRS | None:
    """The height system. `plan_unit` is for a datum that is stated without a unit."""
    unit, code = _unit(keys, Key.VERTICAL_UNIT), keys.get(Key.VERTICAL_CRS)
    crs = _coded(CRS.from_epsg, code)
    if crs and len(crs.axis_info) == 1:
        return in_unit(crs, unit or unit_of(crs)) if crs.axis_info[0].direction == "up" else None
    name = None
    if code in ABOVE_ELLIPSOIDS or (crs and crs.is_geographic):
        name = ELLIPSOID
    for each in (keys.get(Key.VERTICAL_DATUM), code):  # GeoTIFF 1.0 has datums in place of CRSs
        if (datum := _coded(Datum.from_epsg, each)) and "Vertical" in datum.type_name:
            name = name or datum.name
    if isinstance(citation := keys.get(Key.VERTICAL_CITATION), str):
        name = name or datum_called(citation)
    return heights_in(unit or plan_unit, name or UNKNOWN) if unit or name else None


def _coded(make: Callable[[int], Found], code: Any) -> Found | None:
    """What the EPSG has under a key's value, if anything."""
    if isinstance(code, int) and 0 < code < USER_DEFINED:
        with contextlib.suppress(pyproj.exceptions.CRSError):
            return make(code)
    return None


def _number(keys: Keys, key: int) -> float | None:
    value = keys.get(key)
    value = value[0] if isinstance(value, tuple) and value else value
    return float(value) if isinstance(value, (int, float)) and math.isfinite(value) else None


@functools.lru_cache
def _units(category: str) -> dict[int, float]:
    known = pyproj.database.get_units_map("EPSG", category, allow_deprecated=True)
    return {int(unit.code): unit.conv_factor for unit in known.values()}


def _unit(keys: Keys, key: Key, category: str = "linear") -> float | None:
    """The size of a user-defined unit is in the next key, but heights have none."""
    if keys.get(key, USER_DEFINED) != USER_DEFINED:
        return _units(category).get(keys[key]) or None
    size = _number(keys, key + 1)
    return size if size and size > 0 else None


def _degrees(keys: Keys) -> float:
    """Degrees in the unit of the prime meridian's longitude."""
    return round(math.degrees(_unit(keys, Key.ANGLE_UNIT, "angular") or 0), 12) or 1.0


def _projected(keys: Keys, unit: float) -> CRS | None:
    crs = _coded(CRS.from_epsg, keys.get(Key.PROJECTED_CRS))
    if crs and len(crs.axis_info) > 1:
        return crs
    given = (keys.get(key) for key in (Key.PROJECTED_CITATION, Key.CITATION))
    citations = [each for each in given if isinstance(each, str)]
    if found := ESRI_WKT.search("|".join(citations)):
        with contextlib.suppress(pyproj.exceptions.CRSError):
            return CRS.from_wkt(found[1])
    numbers = {key: value for key in keys if (value := _number(keys, key)) is not None}
    conversion = _coded(CoordinateOperation.from_epsg, keys.get(Key.PROJECTION))
    if conversion and conversion.type_name == "Conversion":
        is_turned = "South Orientated" in conversion.method_name
        definition = CRS("+proj=tmerc +axis=wsu" if is_turned else "+proj=tmerc").to_json_dict()
        definition["conversion"] = conversion.to_json_dict()
    elif text := projection(keys.get(Key.METHOD), numbers, unit):
        definition = CRS(text).to_json_dict()
    else:
        return None
    base = _geographic(keys)
    name = citations[0].partition("|")[0].removeprefix("PCS Name = ").strip() if citations else ""
    definition.update(name=name or "User-defined projection", base_crs=base.to_json_dict())
    return _shifted(defined(definition), keys)


def _unprojected(keys: Keys) -> CRS | None:
    crs = _coded(CRS.from_epsg, keys.get(Key.GEODETIC_CRS))
    if not (crs or any(keys.get(key) for key in (Key.DATUM, Key.ELLIPSOID, Key.SEMI_MAJOR))):
        if keys.get(Key.MODEL) != GEOCENTRIC:
            return None
    elif keys.get(Key.MODEL) != GEOCENTRIC or (crs and crs.is_geocentric):
        return crs if crs and len(crs.axis_info) > 1 else _shifted(_geographic(keys), keys)
    definition = _geographic(keys).to_json_dict()
    forget_code(definition)
    axes = {"subtype": "Cartesian", "axis": GEOCENTRIC_AXES}
    crs = defined({**definition, "type": "GeodeticCRS", "coordinate_system": axes})
    return in_unit(crs, _unit(keys, Key.GEODETIC_UNIT) or 1.0)


def _geographic(keys: Keys) -> CRS:
    crs = _coded(CRS.from_epsg, keys.get(Key.GEODETIC_CRS))
    if crs and crs.is_geographic and not crs.is_compound:
        return crs
    known = _coded(Datum.from_epsg, keys.get(Key.DATUM))
    datum = known.to_json_dict() if known else {}
    return geographic(datum if "ellipsoid" in datum else _own_datum(keys))


def _own_datum(keys: Keys) -> Json:
    """A datum of which only the ellipsoid is known. That of WGS 84 stands in for a missing one."""
    ellipsoid = _coded(Ellipsoid.from_epsg, keys.get(Key.ELLIPSOID))
    shape = (ellipsoid or Ellipsoid.from_epsg(7030)).to_json_dict()
    if not ellipsoid and (major := _number(keys, Key.SEMI_MAJOR)):
        unit = _unit(keys, Key.GEODETIC_UNIT) or 1.0
        shape = {"name": UNKNOWN, "semi_major_axis": major * unit}
        if flattening := _number(keys, Key.INVERSE_FLATTENING):
            shape["inverse_flattening"] = flattening
        else:
            shape["semi_minor_axis"] = (_number(keys, Key.SEMI_MINOR) or major) * unit
    datum = {"type": "GeodeticReferenceFrame", "name": UNKNOWN, "ellipsoid": shape}
    if meridian := _coded(PrimeMeridian.from_epsg, keys.get(Key.MERIDIAN)):
        datum["prime_meridian"] = meridian.to_json_dict()
    elif longitude := _number(keys, Key.MERIDIAN_LONGITUDE):
        datum["prime_meridian"] = {"name": UNKNOWN, "longitude": longitude * _degrees(keys)}
    return datum


def _shifted(crs: CRS, keys: Keys) -> CRS:
    """The CRS with its shift to WGS 84, if the keys give one."""
    shift = keys.get(Key.TO_WGS84)
    if not (isinstance(shift, tuple) and len(shift) in (3, 7) and any(shift)):
        return crs
    bound = CRS(f"+proj=longlat +ellps=WGS84 +towgs84={','.join(map(str, shift))}").to_json_dict()
    return defined({**bound, "source_crs": crs.to_json_dict()})

"""The EPSG code of a CRS, however it is spelled."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.crs import Datum

from ..geometry.arrays import Floats
from .globe import degrees
from .parts import (
    CRS,
    horizontal,
    is_nameless,
    joined,
    plan_part,
    same_unit,
    unit_of,
    vertical,
)
from .units import Units

# PROJ's confidence in a match: the name is similar; the definition is the same; both are.
SIMILAR, EQUIVALENT, EXACT = 25, 70, 100
PROBES = np.array([[1e5, 1e5], [-2e5, 5e4], [5e4, -3e5]])  # m from a grid's origin
BAND = 3.0  # degrees from its central meridian within which the area of a grid begins
SAME_PLACE = 1e-7  # degrees: a centimetre, as files round their parameters


@functools.lru_cache
def epsg_code(crs: CRS) -> int | None:
    """The code under which the same coordinates, easting first, mean the same place and height.

    >>> epsg_code(CRS(CRS("EPSG:3006").to_wkt("WKT1_GDAL")))
    3006
    """
    claimed = _claimed(crs)
    if claimed and claimed.equals(crs):
        return _id(crs)
    if len(crs.axis_info) < 2:
        return _vertical_code(crs)
    plan = _plan_code(horizontal(crs))
    if (heights := vertical(crs)) is None or crs.is_geocentric:
        return plan
    height = _vertical_code(heights)
    return CRS(f"EPSG:{plan}+{height}").to_epsg(EQUIVALENT) if plan and height else None


@functools.lru_cache
def standard(crs: CRS) -> CRS:
    """The CRS as the EPSG spells it, or its parts. A height system that adds nothing is dropped."""
    if code := epsg_code(crs):
        return CRS.from_epsg(code)
    if len(crs.axis_info) < 3 or crs.is_geocentric or (heights := vertical(crs)) is None:
        return crs
    plan = standard(plan_part(crs))
    if is_nameless(heights) and same_unit(unit_of(heights), Units.of(plan).height):
        return plan
    return joined(plan, standard(heights))


def ogc_url(crs: CRS | None) -> str | None:
    """The name that CityJSON and CityGML give a CRS, if it or its horizontal part has a code."""
    code = crs and (epsg_code(crs) or epsg_code(horizontal(crs)))
    return f"https://www.opengis.net/def/crs/EPSG/0/{code}" if code else None


def is_northing_first(crs: CRS | None) -> bool:
    """Whether its own axis order is the reverse of that of clouds and layers."""
    if crs is None or len(crs.axis_info) < 2:
        return False
    first, second = crs.axis_info[:2]
    if first.direction == second.direction:  # round a pole
        return first.name.lower().startswith("northing")
    return (first.direction, second.direction) == ("north", "east")


def same_grid(one: CRS, other: CRS) -> bool:
    """Whether the same coordinates give the same longitude and latitude. Datums may differ."""
    one, other = horizontal(one), horizontal(other)
    if (one.is_projected, one.is_geocentric) != (other.is_projected, other.is_geocentric):
        return False
    if one.is_geographic and other.is_geographic:
        return _same_places(one, other, np.ones((1, 2)))
    if not one.is_projected:
        return same_unit(unit_of(one), unit_of(other))
    return _same_places(one, other, _origin(one) + PROBES / unit_of(one))


def _origin(crs: CRS) -> Floats:
    """The false easting and northing of a grid, in its unit."""
    params = crs.coordinate_operation.params if crs.coordinate_operation else []
    metres = [
        sum(float(p.value) * p.unit_conversion_factor for p in params if axis in p.name.lower())
        for axis in ("easting", "northing")
    ]
    return np.array([metres]) / unit_of(crs)


def _same_places(one: CRS, other: CRS, xy: Floats) -> bool:
    return bool((np.abs(degrees(one, xy) - degrees(other, xy)) < SAME_PLACE).all())


def _id(part: CRS | Datum) -> int | None:
    found = part.to_json_dict().get("id", {})
    is_code = str(found.get("authority")).upper() == "EPSG" and str(found.get("code")).isdigit()
    return int(found["code"]) if is_code else None


def _claimed(crs: CRS) -> CRS | None:
    """The CRS whose code it bears."""
    try:
        return CRS.from_epsg(code) if (code := _id(crs)) else None
    except pyproj.exceptions.CRSError:
        return None


def _matches(crs: CRS, confidence: int = SIMILAR) -> Iterator[CRS]:
    return (CRS.from_epsg(match.code) for match in crs.list_authority("EPSG", confidence))


def datum_name(heights: CRS) -> str:
    definition = heights.to_json_dict()
    return (definition.get("datum") or definition.get("datum_ensemble") or {}).get("name", "")


def _vertical_code(crs: CRS) -> int | None:
    """That of heights on the same datum in the same unit. Files give feet the metres' code."""
    if is_nameless(crs):
        return None

    def first_of(systems: Iterable[CRS], name: str) -> int | None:
        fitting = (
            each for each in systems if vertical(each) and same_unit(unit_of(each), unit_of(crs))
        )
        return next(
            (_id(each) for each in fitting if letters(datum_name(each)) == letters(name)), None
        )

    name = datum_name(next(_matches(crs, EQUIVALENT), crs))
    return first_of(_matches(crs), name) or first_of(height_systems(), name)


@functools.lru_cache
def height_systems() -> list[CRS]:
    known = pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.VERTICAL_CRS)
    return [CRS.from_epsg(each.code) for each in known]


def _plan_code(crs: CRS) -> int | None:
    """PROJ and the file only suggest codes. One is taken if its grid and its datum are the same.

    Where the datum is not known, the grid must bear the code or its name, or be the only such one.
    """
    if crs.geodetic_crs is None:
        return None
    matches = crs.list_authority("EPSG", SIMILAR)
    if matches and matches[0].confidence == EXACT:
        return int(matches[0].code)
    datum, alike = _datum(crs), {}
    suggested = [_claimed(crs), *(CRS.from_epsg(match.code) for match in matches)]
    for each in map(horizontal, chain(filter(None, suggested), _neighbours(crs))):
        if (datum and _datum(each) != datum) or not same_grid(crs, each):
            continue
        if datum or _id(each) == _id(crs) or letters(each.name) == letters(crs.name):
            return _id(each)
        alike[_id(each)] = each
    if len({_datum(each) for each in alike.values()}) != 1:
        return None
    code, only = next(iter(alike.items()))
    return code if only.is_projected and not only.utm_zone else None


def _datum(crs: CRS) -> int | None:
    """The code of its datum."""
    base = crs.geodetic_crs
    if base is None or base.datum is None:
        return None
    if (code := _id(base.datum)) or re.match("(d_)?(unknown|not.spec)", base.datum.name, re.I):
        return code
    known = [each for each in (_claimed(base),) if each and each.ellipsoid == base.ellipsoid]
    known = known or [each for each in _matches(base) if each.equals(base, ignore_axis_order=True)]
    return _id(known[0].datum) if known and known[0].datum else None


def _neighbours(crs: CRS) -> Iterator[CRS]:
    """The EPSG's grids of the same kind near its central meridian, those with easting first first.

    PROJ misses some for a rounded parameter, a misspelt datum or the order of the axes.
    """
    if not (crs.is_projected and crs.coordinate_operation):
        return
    if np.isnan(longitude := degrees(crs, _origin(crs))[0, 0]):
        return
    band = AreaOfInterest(max(longitude - BAND, -180), -90, min(longitude + BAND, 180), 90)
    known = pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.PROJECTED_CRS, band)
    method = crs.coordinate_operation.method_name
    grids = (CRS.from_epsg(each.code) for each in known if each.projection_method_name == method)
    unit, origin = unit_of(crs), _origin(crs)
    alike = (g for g in grids if same_unit(unit_of(g), unit) and np.allclose(_origin(g), origin))
    yield from sorted(alike, key=is_northing_first)


def letters(name: str) -> str:
    """A name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()

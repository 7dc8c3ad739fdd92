"""The EPSG code of a CRS, however it is spelled."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyproj
from pyproj.crs import Datum

from ..geometry.arrays import Floats
from .globe import degrees
from .parts import (
    CRS,
    UNKNOWN,
    defined,
    forget_code,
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
        return crs if _id(crs) == code and crs == CRS.from_epsg(code) else CRS.from_epsg(code)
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
    if not (one.is_projected and one.coordinate_operation):
        return same_unit(unit_of(one), unit_of(other))
    origin = [
        sum(
            float(each.value) * each.unit_conversion_factor
            for each in one.coordinate_operation.params
            if axis in each.name.lower()
        )
        for axis in ("easting", "northing")
    ]
    return _same_places(one, other, (origin + PROBES) / unit_of(one))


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


def _vertical_code(crs: CRS) -> int | None:
    if is_nameless(crs):
        return None
    bare = crs.to_json_dict()
    forget_code(bare)  # files give the code of the metres to heights in feet
    matches = _matches(defined(bare), EQUIVALENT)
    return next((_id(each) for each in matches if same_unit(unit_of(each), unit_of(crs))), None)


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
    similar = (CRS.from_epsg(match.code) for match in matches)
    for each in map(
        horizontal, chain(filter(None, [_claimed(crs)]), similar, _lookalikes(crs, datum))
    ):
        if _id(each) in alike or not (each.geodetic_crs and same_grid(crs, each)):
            continue
        if datum:
            if _datum(each) == datum:
                return _id(each)
        elif _id(each) == _id(crs) or letters(each.name) == letters(crs.name):
            return _id(each)
        alike[_id(each)] = each
    if datum or len({_datum(each) for each in alike.values()}) != 1:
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


def _lookalikes(crs: CRS, datum: int | None) -> Iterator[CRS]:
    """PROJ's matches without the code, the names and the axis order, which can each mislead it."""
    bare = crs.to_json_dict()
    base = bare.get("base_crs", bare)
    for each in (bare, base):
        forget_code(each)
        each["name"] = UNKNOWN
    if datum and "datum" in base:
        try:
            known = Datum.from_epsg(datum).to_json_dict()
        except pyproj.exceptions.CRSError:
            return
        del base["datum"]
        base["datum_ensemble" if "members" in known else "datum"] = known
    for _ in range(2):
        yield from _matches(defined(bare), EQUIVALENT)
        bare["coordinate_system"]["axis"].reverse()


def letters(name: str) -> str:
    """A name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name).lower()

"""The plan and height parts of a CRS, and how they are put together again."""

from __future__ import annotations

import functools
import json
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyproj

from ..errors import RoofsmithError
from ..geometry.arrays import Floats

CRS = pyproj.CRS
Json = dict[str, Any]
US_FOOT = 1200 / 3937
UNIT_NAMES = {1.0: "metre", 0.3048: "foot", US_FOOT: "US survey foot"}
SAME_UNIT = 1e-7  # relative; files round their units, and the two feet are 2e-6 apart
UNKNOWN, ELLIPSOID = "unknown", "Ellipsoid"  # names of height datums
DESCRIPTIVE = ("id", "ids", "scope", "area", "bbox", "usages", "remarks")


def parse(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise RoofsmithError(
            f"{text!r} is not a known coordinate reference system. Give a code such as EPSG:28992."
        ) from error


def defined(definition: Json) -> CRS:
    """The CRS of a PROJJSON definition. pyproj would pass a plain text through `json` again."""
    return CRS(CRS(SimpleNamespace(to_wkt=lambda: exact_json(definition))).to_wkt())


def exact_json(value: Any) -> str:
    """As `json.dumps`, which rounds to six decimals once cjio is imported. That spoils a foot."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)}: {exact_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, (list, tuple)):
        return "[" + ", ".join(map(exact_json, value)) + "]"
    return repr(float(value)) if isinstance(value, float) else json.dumps(value)


def credible(crs: CRS | None, xy: Floats) -> CRS | None:
    """The CRS, or None if it is only what a layer claims that was given none.

    GeoJSON files and QGIS's temporary layers then claim WGS 84, whatever their coordinates, and
    GeoPackages a local grid in metres.
    """
    if crs is not None and crs.is_geographic and len(xy):
        return crs if (np.median(np.abs(xy[:, :2]), axis=0) <= [360, 90]).all() else None
    if crs and is_local(crs) and all(axis.unit_conversion_factor == 1 for axis in crs.axis_info):
        return None
    return crs


def unbound(crs: CRS) -> CRS:
    """The CRS without the shift to WGS 84 that it may carry."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def plan_part(crs: CRS) -> CRS:
    """The CRS without its heights, but with its shift to WGS 84. An Earth-centred one is whole."""
    if unbound(crs).is_compound:
        crs = unbound(crs).sub_crs_list[0]
    if len(crs.axis_info) < 3 or crs.is_geocentric:
        return crs
    flat = crs.to_json_dict()
    own = flat.get("source_crs", flat)
    for each in (own, own.get("base_crs", own)):
        each["coordinate_system"]["axis"][2:] = []
        forget_code(each)
    return defined(flat)


def horizontal(crs: CRS) -> CRS:
    return unbound(plan_part(crs))


def vertical(crs: CRS | None) -> CRS | None:
    """The height system that a CRS states, as a vertical CRS."""
    if crs is None:
        return None
    if crs.is_geocentric:
        return heights_in(unit_of(crs), ELLIPSOID)
    up = [axis for axis in crs.axis_info if axis.direction == "up"]
    if not up:
        return None
    if len(crs.axis_info) == 1:
        return unbound(crs)
    if unbound(crs).is_compound:
        return unbound(unbound(crs).sub_crs_list[1])
    return heights_in(up[0].unit_conversion_factor, UNKNOWN if is_local(crs) else ELLIPSOID)


def is_nameless(heights: CRS) -> bool:
    """Whether a height system has a unit, but no datum that the EPSG could have a code for."""
    return heights.datum is not None and heights.datum.name in (UNKNOWN, ELLIPSOID)


def is_local(crs: CRS) -> bool:
    """Whether it gives units, but no place on the Earth."""
    return horizontal(crs).is_engineering


def unit_of(crs: CRS) -> float:
    """Metres per unit of its first axis, or radians if that is an angle."""
    return crs.axis_info[0].unit_conversion_factor


def same_unit(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=SAME_UNIT)


def unit_name(metres: float) -> str:
    known = (name for size, name in UNIT_NAMES.items() if same_unit(size, metres))
    return next(known, f"unit of {metres:.9g} m")


def _unit(metres: float) -> Json:
    return {"type": "LinearUnit", "name": unit_name(metres), "conversion_factor": metres}


def _axis(name: str, direction: str, metres: float) -> Json:
    return {"name": name, "abbreviation": name[0], "direction": direction, "unit": _unit(metres)}


def forget_code(definition: Json) -> None:
    for name in DESCRIPTIVE:
        definition.pop(name, None)


def local_grid(metres: float) -> CRS:
    """A CRS that says only what unit the plan is in."""
    axes = [_axis("Easting", "east", metres), _axis("Northing", "north", metres)]
    return defined(
        {
            "type": "EngineeringCRS",
            "name": f"Local grid ({unit_name(metres)})",
            "datum": {"name": "Unknown engineering datum"},
            "coordinate_system": {"subtype": "Cartesian", "axis": axes},
        }
    )


def geographic(datum: Json) -> CRS:
    """Degrees on a datum, or on an ensemble of them."""
    return defined(
        {
            "type": "GeographicCRS",
            "name": datum["name"],
            "datum_ensemble" if "members" in datum else "datum": datum,
            "coordinate_system": CRS.from_epsg(4326).to_json_dict()["coordinate_system"],
        }
    )


def heights_in(metres: float, datum: str = UNKNOWN) -> CRS:
    """A vertical CRS with this unit."""
    axes = [_axis("Height", "up", metres)]
    return defined(
        {
            "type": "VerticalCRS",
            "name": f"{'' if datum == UNKNOWN else datum} height ({unit_name(metres)})".strip(),
            "datum": {"type": "VerticalReferenceFrame", "name": datum},
            "coordinate_system": {"subtype": "vertical", "axis": axes},
        }
    )


def in_unit(crs: CRS, metres: float) -> CRS:
    """The same grid or height system with another unit. Its origin stays where it is."""
    if same_unit(unit_of(crs), metres):
        return crs
    changed = crs.to_json_dict()
    own = changed.get("source_crs", changed)
    for axis in own["coordinate_system"]["axis"]:
        axis["unit"] = _unit(metres)
    own["name"] += f" ({unit_name(metres)})"
    forget_code(own)
    return defined(changed)


def joined(plan: CRS, heights: CRS | None) -> CRS:
    """One CRS of a plan part and a height system."""
    if heights is None or plan.is_geocentric:
        return plan
    parts = [plan.to_json_dict(), heights.to_json_dict()]
    name = f"{plan.name} + {heights.name}"
    return defined({"type": "CompoundCRS", "name": name, "components": parts})


@functools.lru_cache
def completed(stated: CRS | None, other: CRS | None) -> CRS | None:
    """What a file states, with what it leaves open taken from another CRS. Its units hold."""
    if stated is None or other is None:
        return stated or other
    if not is_local(stated):
        return stated
    plan = plan_part(other)
    if not plan.is_geographic:
        plan = in_unit(plan, unit_of(stated))
    own, theirs = vertical(stated), vertical(other)
    if theirs and (own is None or is_nameless(own)):
        own = theirs if same_unit(unit_of(theirs), unit_of(own or stated)) else own
    return joined(plan, own)


@functools.lru_cache
def replaced(stated: CRS | None, given: CRS | None) -> CRS | None:
    """The CRS that a user gave for a file, with the file's heights if it says nothing of them.

    A file that has one unit for everything, and the wrong one, is not believed about its heights.
    """
    heights = vertical(stated)
    if given is None or stated is None or heights is None or vertical(given):
        return given or stated
    if same_unit(unit_of(heights), unit_of(stated)) and not given.is_geographic:
        return given
    return joined(given, heights_in(unit_of(heights)))

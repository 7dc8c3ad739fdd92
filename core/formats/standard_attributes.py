"""`measuredHeight` and `roofType`, which CityGML defines and CityJSON takes over.

They are derived whenever a file is written, and dropped when it is read, so they never go stale. A
building's own value of either name is its user's. The attribute `derived_attributes` tells the two
apart: it repeats what was derived, so that a value that someone changed since is theirs too.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ..crs import Units
from ..model import Building, CityModel
from .fields import Field, building_fields, source_names

HEIGHT, ROOF_TYPE, DERIVED = "measuredHeight", "roofType", "derived_attributes"
NAMES = (HEIGHT, ROOF_TYPE)
CODE_LIST = "http://www.sig3d.org/codelists/standard/building/2.0/_AbstractBuilding_roofType.xml"
ROOF_CODES = {
    "flat": "1000",
    "shed": "1010",  # monopitch
    "gable": "1030",
    "hip": "1040",
    "gambrel": "1060",  # the list has one mansard, with gables or without
    "mansard": "1060",
    "pyramid": "1070",  # pavilion
    "cross_gable": "1130",  # a combination of roof forms
    "cross_hip": "1130",
    "complex": "1130",
}
HIGH, LOW = "highestRoofEdge", "lowestGroundPoint"  # the ends of a measuredHeight in CityGML 3.0
_RECORD = re.compile(rf"(?:{HEIGHT}=(\d+\.\d+))? ?(?:{ROOF_TYPE}=(\d+))?")


def derived_values(building: Building, units: Units, given: Collection[str]) -> dict[str, Any]:
    """Those that are known of a building and not `given`, with the record of them.

    The height is in metres, from the lowest point of its solids to the highest.
    """
    found: dict[str, Any] = {}
    if levels := [solid.vertices[:, 2] for solid in building.best_solids()]:
        span = max(z.max() for z in levels) - min(z.min() for z in levels)
        found[HEIGHT] = round(float(span * units.height), 3)
        found[ROOF_TYPE] = ROOF_CODES.get(building.measures.get("roof_type") or "")
    found = {name: value for name, value in found.items() if value and name not in given}
    record = " ".join(f"{name}={value}" for name, value in found.items())
    return {**found, DERIVED: record} if found else {}


def is_estimated(building: Building) -> bool:
    """Whether its solid has its height from a field of its footprint, and not from points."""
    return "_field" in (building.measures.get("roof_method") or "")


def recorded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """What was derived when these attributes were written.

    >>> recorded({"derived_attributes": "measuredHeight=7.5 roofType=1030"})
    {'measuredHeight': 7.5, 'roofType': '1030'}
    """
    if not (match := _RECORD.fullmatch(str(attributes.get(DERIVED)))):
        return {}
    height, code = match.groups()
    found = {HEIGHT: height and float(height), ROOF_TYPE: code}
    return {name: value for name, value in found.items() if value}


def without_derived(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes less those that still have the value that was derived, and their record."""
    if ours := recorded(attributes):
        ours[DERIVED] = attributes[DERIVED]
    return {k: v for k, v in attributes.items() if k not in ours or v != ours[k]}


def written_names(model: CityModel) -> dict[str, str]:
    """The name under which each of a model's fields goes into CityJSON and CityGML."""
    return source_names(model.fields, [*building_fields(model), Field(DERIVED, str, "", "")])


def own_names(building: Building) -> list[str]:
    """The standard attributes for which a building has a value of its user's."""
    return [name for name in NAMES if building.attributes.get(name) is not None]


def set_aside(building: Building) -> Building:
    """A rebuilt building, with the values that were its predecessor's under the prefix source_."""
    values = dict(building.attributes)
    for name in own_names(building):
        new = f"source_{name}"
        while values.get(new) is not None:
            new = f"source_{new}"
        values[new], values[name] = values[name], None
    return replace(building, attributes=values)

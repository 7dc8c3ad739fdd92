"""How version 0.1.0 read a survey's CRS and units, on which its resume folders depend."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import laspy

from ..crs import CRS, Units, is_local, same_grid, same_plan, utm_zone
from ..crs.parts import US_FOOT, same_unit
from .file import CloudFile
from .las import LasFile
from .survey import Survey

LINEAR_UNITS = {9001: 1.0, 9002: 0.3048, 9003: US_FOOT}
VERTICAL_CRS_KEY, VERTICAL_UNITS_KEY = 4096, 4099


class Reading(NamedTuple):
    crs: CRS | None
    was_right: bool  # whether it gave the points the coordinates and units that they have today


def as_released(survey: Survey) -> Reading:
    files = [tile.file for tile in survey.tiles]
    said = [_stated(file) for file in files]
    at = next((at for at, (crs, _) in enumerate(said) if crs), 0)
    crs = stated = survey.override or said[at][0] or survey.fallback
    if stated and stated.is_geographic:
        crs = utm_zone(*(files[at].bounds[:2] + files[at].bounds[2:]) / 2)
    units = Units.of(stated, said[at][1])
    was_right = _agree(crs, survey.crs) and all(map(same_unit, units.scale, survey.units.scale))
    for tile, (own, unit) in zip(survey.tiles, said):
        own = survey.override or own
        height = Units.of(own, unit).height if own else units.height
        was_right &= same_unit(height / units.height, tile.height_scale)
        was_right &= _agree(own or stated, tile.crs)
    return Reading(crs, was_right)


def _agree(then: CRS | None, now: CRS | None) -> bool:
    if then is None or now is None or is_local(then) or is_local(now):
        return same_plan(then, now)
    return same_grid(then, now)


def _stated(file: CloudFile) -> tuple[CRS | None, float | None]:
    """The CRS, from WKT or else from the keys' codes alone, and the unit of height in the keys."""
    if not isinstance(file, LasFile):
        is_read = file.crs and (file.crs.is_projected or file.crs.is_geographic)
        return file.crs if is_read else None, None
    header = file.header
    records = [*header.vlrs, *(header.evlrs or ())]
    for kind in (laspy.vlrs.known.WktCoordinateSystemVlr, laspy.vlrs.known.GeoKeyDirectoryVlr):
        for record in (each for each in records if isinstance(each, kind)):
            with contextlib.suppress(RuntimeError, ValueError):
                if (crs := record.parse_crs()) and (crs.is_projected or crs.is_geographic):
                    return crs, _height_unit(header)
    return None, _height_unit(header)


def _height_unit(header: laspy.LasHeader) -> float | None:
    keys = {
        key.id: key.value_offset
        for record in header.vlrs.get("GeoKeyDirectoryVlr")
        for key in record.geo_keys
    }
    if keys.get(VERTICAL_UNITS_KEY) in LINEAR_UNITS:
        return LINEAR_UNITS[keys[VERTICAL_UNITS_KEY]]
    try:
        heights = CRS.from_epsg(keys[VERTICAL_CRS_KEY])
    except (KeyError, RuntimeError):
        return None
    return heights.axis_info[0].unit_conversion_factor if heights.is_vertical else None

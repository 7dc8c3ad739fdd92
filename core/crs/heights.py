"""Tells the datums of heights apart, however they are spelled."""

from __future__ import annotations

import functools
import re

import pyproj.database

from .codes import datum_name, letters, standard
from .parts import CRS, ELLIPSOID, vertical

SAYS_NOTHING = re.compile("(unknown|undefined|unspecified|unnamed|notspec|none|userdefined|$)")


@functools.lru_cache
def height_datum(crs: CRS | None) -> str | None:
    """The name of the datum that its heights count from, if it states one."""
    if (heights := vertical(crs)) is None:
        return None
    name = datum_name(standard(heights))
    if SAYS_NOTHING.match(letters(name)):
        return datum_called(heights.name)
    return name


def same_height_datum(one: str, other: str) -> bool:
    """Whether two names from `height_datum` stand for one datum."""
    return one == other or len({letters(datum_called(each) or each) for each in (one, other)}) == 1


def datum_called(name: str) -> str | None:
    """The EPSG's name for the datum of heights with a name such as "NAVD88 - Geoid12B (Feet)"."""
    if "ellipsoid" in name.lower():
        return ELLIPSOID
    words, codes = re.findall(r"[^\W_]+", name), _short_names()
    for count in range(len(words), 0, -1):
        start = letters("".join(words[:count]))
        for spelling in (start, re.sub(r"19(\d\d)$", r"\1", start)):  # ESRI has NAVD_1988
            if spelling in codes:
                return datum_name(CRS.from_epsg(codes[spelling]))
    return None


@functools.lru_cache
def _short_names() -> dict[str, str]:
    """The codes of the height systems, by their name before the word height."""
    systems = pyproj.database.query_crs_info("EPSG", pyproj.enums.PJType.VERTICAL_CRS)
    return {letters(each.name.partition(" height")[0]): each.code for each in systems}

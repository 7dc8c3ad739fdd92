"""What a cloud's WKT states, also where PROJ reads only part of it."""

from __future__ import annotations

import contextlib
import re

from .heights import datum_called
from .parts import CRS, UNKNOWN, US_FOOT, heights_in, local_grid, vertical

VERTICAL = re.compile(r'\bVERT_?CR?S\s*\[\s*"([^"]*)"')
UNIT = re.compile(r'\b(?:LENGTH)?UNIT\s*\[\s*"([^"]*)"\s*,\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)')
FOOT = re.compile("foot|feet", re.IGNORECASE)
ANGLE = re.compile("deg|gra|gon|rad", re.IGNORECASE)
SMALLEST, LARGEST = 1e-6, 1e6  # m; no unit of length lies beyond


def from_wkt(text: str) -> tuple[CRS | None, CRS | None]:
    """The CRS and the height system. Of a definition that is not whole, the units still hold."""
    text = UNIT.sub(_sized, text)
    crs = None
    with contextlib.suppress(RuntimeError, ValueError):
        crs = CRS.from_wkt(text)
    if crs and not all(axis.unit_conversion_factor > 0 for axis in crs.axis_info):
        return None, None
    start = VERTICAL.search(text)
    heights = vertical(crs)
    # libLAS put the vertical part inside the projected one, where PROJ passes over it.
    if start and not heights and (unit := _last_unit(text[start.end() :])):
        heights = heights_in(unit, datum_called(start[1]) or UNKNOWN)
    if crs is None and re.search("(PROJCR?S|LOCAL_CS)", text):
        unit = _last_unit(text[: start.start() if start else None])
        crs = local_grid(unit) if unit else None
    return crs if crs and len(crs.axis_info) > 1 else None, heights


def _sized(unit: re.Match[str]) -> str:
    """A foot with its size, for which some writers put 1."""
    if not (FOOT.search(unit[1]) and float(unit[2]) == 1):
        return unit[0]
    size = US_FOOT if re.search("us|survey", unit[1], re.IGNORECASE) else 0.3048
    return f"{unit[0].removesuffix(unit[2])}{size!r}"


def _last_unit(text: str) -> float | None:
    """Its size in metres, if it is one of length."""
    name, size = [("", "0"), *UNIT.findall(text)][-1]
    return float(size) if SMALLEST < float(size) < LARGEST and not ANGLE.match(name) else None

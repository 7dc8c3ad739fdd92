"""The names that city models give their CRS."""

from __future__ import annotations

import contextlib
import re

import pyproj

from .parts import CRS, joined

EPSG = re.compile(r"EPSG(?:\.xml#|(?:[:/][\d.]*)?[:/] ?)(\d{4,6})(?![\d.])(?:\+(\d{4,5}))?", re.I)
OTHER = re.compile(r"\b(OGC|ESRI|IGNF)(?:[:/][\d.]*)?[:/](\w+)$", re.I)
# The short names of the German surveying authorities (AdV). A suffix names a state's realisation.
ADV = {
    **{f"ETRS89_UTM{zone}": 25800 + zone for zone in range(28, 38)},
    **{f"WGS84_UTM{zone}": 32600 + zone for zone in range(28, 38)},
    **{f"DE_DHDN_3GK{zone}": 31464 + zone for zone in range(2, 6)},
    **{f"DE_42-83_3GK{zone}": 2394 + zone for zone in range(3, 6)},
    "DE_PD-83_3GK3": 3396,
    "DE_PD-83_3GK4": 3397,
    "DE_RD-83_3GK4": 3398,
    "DE_RD-83_3GK5": 3399,
    "DE_DHDN_SOLDNER-BERLIN": 3068,
    "DE_SOLDNER-BERLIN": 3068,
    "DE_DHDN_LAT-LON": 4314,
    "ETRS89_LAT-LON": 4258,
    "WGS84_LAT-LON": 4326,
    "ETRS89_X-Y-Z": 4936,
    "ETRS89_LCC": 3034,
}


def named(name: str) -> CRS | None:
    """The CRS of a URL, URN or short name, in any case, if it is known.

    An AdV name gives its plan part, as the heights of all of them are in metres.

    >>> named("urn:ogc:def:crs,crs:EPSG:6.12:3068,crs:EPSG:6.12:5783").sub_crs_list[0].to_epsg()
    3068
    >>> named("urn:adv:crs:DE_DHDN_3GK4*DE_DHHN92_NH").to_epsg()
    31468
    """
    codes = [f"EPSG:{code}" for pair in EPSG.findall(name) for code in pair if code]
    codes += [f"EPSG:{c}" for short, c in ADV.items() if re.search(rf"{short}(?!\d)", name, re.I)]
    codes += [":".join(found).upper() for found in OTHER.findall(name.strip())]
    plan = heights = None
    for code in codes[:2]:
        with contextlib.suppress(pyproj.exceptions.CRSError):
            crs = CRS(code)
            if len(crs.axis_info) > 1:
                plan = plan or crs
            else:
                heights = crs
    return plan and joined(plan, heights if len(plan.axis_info) == 2 else None)

"""Coordinate reference systems and their units, which are handled on the way in and out.

A CRS says all that is known. Units that are stated without a place are a local CRS, and a unit of
height without a datum is a vertical part that names none.
"""

from __future__ import annotations

import sys
from pathlib import Path

import pyproj

from .codes import epsg_code, is_northing_first, ogc_url, same_grid, standard
from .heights import height_datum, same_height_datum
from .lengths import metric, utm_zone, working_crs
from .names import named
from .parts import (
    CRS,
    completed,
    credible,
    horizontal,
    in_unit,
    is_local,
    joined,
    parse,
    replaced,
    unit_name,
    vertical,
)
from .reprojection import Reprojection, same_plan
from .units import DECIMALS, RESOLUTION, Frame, Units, stating

__all__ = [
    "CRS",
    "DECIMALS",
    "RESOLUTION",
    "Frame",
    "Reprojection",
    "Units",
    "completed",
    "credible",
    "epsg_code",
    "height_datum",
    "horizontal",
    "in_unit",
    "is_local",
    "is_northing_first",
    "joined",
    "metric",
    "named",
    "ogc_url",
    "parse",
    "replaced",
    "same_grid",
    "same_height_datum",
    "same_plan",
    "standard",
    "stating",
    "unit_name",
    "utm_zone",
    "vertical",
    "working_crs",
]

try:
    pyproj.datadir.get_data_dir()
except pyproj.exceptions.DataDirError:  # a distribution's pyproj, seen from a virtual environment
    pyproj.datadir.set_data_dir(Path(sys.base_prefix, "share", "proj"))

"""Coordinate reference systems and their units, which are handled on the way in and out."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj

from .errors import RoofsmithError
from .geometry.arrays import Floats

CRS = pyproj.CRS
DECIMALS = 4  # at 3, rounding bends narrow faces enough to make solids invalid
RESOLUTION = 10.0**-DECIMALS

try:
    pyproj.datadir.get_data_dir()
except pyproj.exceptions.DataDirError:  # a distribution's pyproj, seen from a virtual environment
    pyproj.datadir.set_data_dir(Path(sys.base_prefix, "share", "proj"))


@dataclass(frozen=True)
class Units:
    """Metres per unit."""

    plan: float = 1.0
    height: float = 1.0

    @classmethod
    def of(cls, crs: CRS | None, height: float | None = None) -> Units:
        """Heights are in the CRS's vertical unit, else in `height`, else in the plan's unit."""
        if crs is None:
            return cls(1.0, height or 1.0)
        plan = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        vertical = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
        return cls(plan, vertical[0] if vertical else height or plan)

    @property
    def scale(self) -> Floats:
        return np.array([self.plan, self.plan, self.height])


@dataclass(frozen=True, eq=False)
class Frame:
    """Metres from an origin near by, in which the engine works."""

    origin: Floats
    units: Units

    @classmethod
    def at(cls, place: Sequence[float], units: Units) -> Frame:
        return cls(np.array([round(place[0]), round(place[1]), 0.0]), units)

    def to_local(self, points: Floats) -> Floats:
        size = points.shape[-1]
        return (points - self.origin[:size]) * self.units.scale[:size]

    def to_world(self, points: Floats) -> Floats:
        """Rounded as they will be written."""
        size = points.shape[-1]
        return np.round(points / self.units.scale[:size] + self.origin[:size], DECIMALS)


def parse(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise RoofsmithError(
            f"{text!r} is not a known coordinate reference system. Give a code such as EPSG:28992."
        ) from error


def named(name: str) -> CRS | None:
    """The CRS of a URL, URN or short name in a city model, if it has known EPSG codes.

    >>> named("urn:ogc:def:crs,crs:EPSG:6.12:3068,crs:EPSG:6.12:5783").sub_crs_list[0].to_epsg()
    3068
    """
    if german := re.search(r"ETRS89_UTM(\d\d)", name):
        return CRS.from_epsg(25800 + int(german[1]))
    codes = re.findall(
        r"EPSG(?:[:/][\d.]*)?[:/](\d{4,6})(?![\d.])", name.replace("epsg.xml#", "EPSG:")
    )
    try:
        return CRS(f"EPSG:{'+'.join(codes[:2])}") if codes else None
    except pyproj.exceptions.CRSError:
        return None


def credible(crs: CRS | None, xy: Floats) -> CRS | None:
    """None if the CRS is in degrees and the coordinates cannot be.

    GeoJSON files and QGIS's temporary layers claim WGS 84 when they were given no CRS.
    """
    if crs is not None and crs.is_geographic and len(xy):
        return crs if (np.median(np.abs(xy[:, :2]), axis=0) <= [360, 90]).all() else None
    return crs


def horizontal(crs: CRS) -> CRS:
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def same_plan(one: CRS | None, other: CRS | None) -> bool:
    """Whether plan coordinates carry over unchanged. An unknown CRS is taken to match."""
    if one is None or other is None or one is other:
        return True
    return horizontal(one).equals(horizontal(other), ignore_axis_order=True)


class Reprojection:
    """Moves plan coordinates, easting first, from one CRS to another."""

    def __init__(self, source: CRS | None, target: CRS | None) -> None:
        self._transformer = None
        if source and target and not same_plan(source, target):
            try:
                self._transformer = pyproj.Transformer.from_crs(
                    horizontal(source), horizontal(target), always_xy=True
                )
            except pyproj.exceptions.ProjError as error:
                raise RoofsmithError(
                    f"There is no way from {source.name} to {target.name}. Check both CRSs."
                ) from error

    @property
    def moves(self) -> bool:
        return self._transformer is not None

    def __call__(self, xy: Floats) -> Floats:
        if self._transformer is None:
            return xy
        return np.column_stack(self._transformer.transform(xy[:, 0], xy[:, 1]))

    def box(self, box: Floats) -> Floats:
        """The box around the moved corners of a box."""
        corners = self(box[[0, 1, 2, 1, 2, 3, 0, 3]].reshape(4, 2))
        return np.append(corners.min(axis=0), corners.max(axis=0))


def utm_zone(longitude: float, latitude: float) -> CRS:
    """The WGS 84 UTM zone of a place.

    >>> utm_zone(4.36, 52.0).to_epsg()
    32631
    """
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)


def ogc_url(crs: CRS | None) -> str | None:
    """The name that CityJSON and CityGML give a CRS, if it or its horizontal part has a code."""
    code = crs and (crs.to_epsg() or horizontal(crs).to_epsg())
    return f"https://www.opengis.net/def/crs/EPSG/0/{code}" if code else None


def is_northing_first(crs: CRS | None) -> bool:
    return crs is not None and [a.direction for a in crs.axis_info[:2]] == ["north", "east"]

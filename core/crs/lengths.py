"""Whether a CRS keeps lengths at a site, and the one to work in if it does not."""

from __future__ import annotations

import numpy as np
import pyproj

from ..feedback import Feedback
from ..geometry.arrays import Floats
from .codes import standard
from .globe import degrees
from .parts import CRS, horizontal, is_local, joined, plan_part, unit_of, vertical
from .units import Units, stating

# Of a length, in any direction: 1% of a volume. National grids reach 0.4% at their edges, and Web
# Mercator is nowhere better than 0.67%.
MAX_DISTORTION = 0.005
# Degrees of arc beyond a grid's area of use. Four UTM zones off can be meant; further off, the
# coordinates are those of another grid, and its distortion says nothing about them.
FURTHEST = 25.0
STEP, ANGLE_STEP = 10.0, 1e-6  # m and radians over which lengths are compared


def utm_zone(longitude: float, latitude: float) -> CRS:
    """The WGS 84 UTM zone of a place.

    >>> utm_zone(4.36, 52.0).to_epsg()
    32631
    """
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60)


def working_crs(crs: CRS, site: Floats, subject: str, feedback: Feedback) -> CRS:
    """The CRS itself if it keeps lengths at the site, and else the site's UTM zone.

    Heights keep their datum and unit. `subject` starts the messages: "The model".
    """
    if is_local(crs) or np.isnan(place := degrees(crs, site[None])).any():
        return crs
    if crs.is_geographic or crs.is_geocentric:
        cause = "in degrees" if crs.is_geographic else "in Earth-centred coordinates"
    else:
        error = _distortion(crs, _true_metric(crs, site[None, :2]))[0]
        if not error > MAX_DISTORTION:
            _mention_axes(crs, feedback)
            return crs
        if beyond_area(crs, site[None])[0] > FURTHEST:
            feedback.pushWarning(
                f"{subject} lies far outside the area of its CRS, {crs.name}. Its coordinates are "
                "taken as true lengths. Check the CRS."
            )
            return crs
        cause = f"in {crs.name}, whose lengths are {error:.1%} off at this site"
    zone = utm_zone(*place[0])
    feedback.pushInfo(f"{subject} is {cause}. The results are in {zone.name} ({zone.srs.upper()}).")
    units = Units(1.0, 1.0 if crs.is_geocentric else Units.of(crs).height)
    return standard(stating(joined(zone, vertical(crs)), units) or zone)


def keeps_lengths(crs: CRS, xy: Floats) -> bool:
    """Whether lengths in the CRS are known to be true enough at a place."""
    if not crs.is_projected:
        return is_local(crs)
    true = _true_metric(crs, xy[None, :2])
    return bool(np.isfinite(true).all() and _distortion(crs, true)[0] <= MAX_DISTORTION)


def metric(crs: CRS | None, xy: Floats) -> Floats:
    """For each place, the matrix that turns a short step in its coordinates into true metres.

    Where the CRS keeps lengths, that is its unit alone.
    """
    found = np.tile(np.eye(2) * Units.of(crs).plan, (len(xy), 1, 1))
    if crs is not None and (crs.is_projected or crs.is_geographic):
        true = _true_metric(crs, xy)
        is_off = _distortion(crs, true) > MAX_DISTORTION
        if crs.is_projected:
            is_off &= beyond_area(crs, xy) <= FURTHEST
        found[is_off] = true[is_off]
    return found


def _true_metric(crs: CRS, xy: Floats) -> Floats:
    """Metres east and north for each unit of x and of y. NaN where that cannot be known."""
    step = (ANGLE_STEP if crs.is_geographic else STEP) / unit_of(crs)
    geod = horizontal(crs).get_geod() or pyproj.Geod(ellps="WGS84")
    start, columns = degrees(crs, xy), []
    for offset in np.eye(2) * step:
        azimuth, _, length = geod.inv(*start.T, *degrees(crs, xy + offset).T)
        azimuth = np.radians(azimuth)
        columns.append(np.column_stack([np.sin(azimuth) * length, np.cos(azimuth) * length]) / step)
    return np.stack(columns, axis=2)


def _distortion(crs: CRS, true: Floats) -> Floats:
    """By what share the lengths in the CRS are wrong, in the worst direction. 0 if not known."""
    found = np.zeros(len(true))
    is_known = np.abs(np.linalg.det(np.nan_to_num(true))) > 0
    metres = np.linalg.svd(true[is_known], compute_uv=False)
    found[is_known] = np.abs(Units.of(crs).plan / metres - 1).max(axis=1)
    return found


def beyond_area(crs: CRS, xy: Floats) -> Floats:
    """How many degrees of arc each place lies outside the CRS's area of use, if it has one."""
    area = horizontal(standard(plan_part(crs))).area_of_use
    if area is None:
        return np.zeros(len(xy))
    longitude, latitude = degrees(crs, xy).T
    half = ((area.east - area.west) % 360 or 360) / 2
    across = np.maximum(np.abs((longitude - area.west - half + 180) % 360 - 180) - half, 0)
    nearest = np.clip(latitude, area.south, area.north)
    arc = np.hypot(across * np.cos(np.radians(nearest)), latitude - nearest)
    return np.nan_to_num(arc, nan=180.0)


def _mention_axes(crs: CRS, feedback: Feedback) -> None:
    x, y = (axis.direction for axis in crs.axis_info[:2])
    if x != y and {x, y} != {"east", "north"}:
        feedback.pushWarning(
            f"In {crs.name}, x runs {x} and y runs {y}. Azimuths count from {y} towards {x}."
        )

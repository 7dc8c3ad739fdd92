"""Where the coordinates of a CRS lie on its own ellipsoid."""

from __future__ import annotations

import functools
import math

import numpy as np
import pyproj

from ..geometry.arrays import Floats
from .parts import CRS, geographic, horizontal, unit_of


def degrees(crs: CRS, places: Floats) -> Floats:
    """Longitudes from Greenwich and latitudes, with NaN for what is not on the globe.

    Only an Earth-centred CRS needs z.
    """
    found = np.full((len(places), 2), np.nan)
    if way := _way(crs):
        transformer, unit, meridian = way
        given = places[:, : 3 if crs.is_geocentric else 2].T
        found = np.column_stack(transformer.transform(*given)[:2]) * unit + [meridian, 0]
    found[~(np.abs(found) <= [540, 90]).all(axis=1)] = np.nan
    return found


@functools.lru_cache
def _way(crs: CRS) -> tuple[pyproj.Transformer, float, float] | None:
    """The way to angles, the degrees in one of them, and the longitude that they count from."""
    plan = horizontal(crs)
    base, meridian = plan.geodetic_crs, plan.prime_meridian
    if base is None or meridian is None:
        return None
    if plan.is_geocentric and plan.datum:
        base = geographic(plan.datum.to_json_dict())
    try:
        transformer = pyproj.Transformer.from_crs(plan, base, always_xy=True)
    except pyproj.exceptions.ProjError:  # a projection that PROJ can name, but not compute
        return None
    shift = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    return transformer, round(math.degrees(unit_of(base)), 12), shift

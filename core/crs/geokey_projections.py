"""User-defined projections in GeoTIFF keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

# Writers mix up the natural origin, the false origin and the centre, so any of them will do.
LATITUDE, LONGITUDE, SCALE = (3081, 3085, 3089), (3080, 3084, 3088), (3092, 3093)
EASTING, NORTHING = (3082, 3086, 3090), (3083, 3087, 3091)
FIRST_PARALLEL, SECOND_PARALLEL, AZIMUTH, POLE_LONGITUDE, GRID_ANGLE = 3078, 3079, 3094, 3095, 3096
MERCATOR, POLAR = 7, 15

ORIGIN = "+lat_0={lat} +lon_0={lon}"
CONE = ORIGIN + " +lat_1={first} +lat_2={second}"
OBLIQUE = "+lat_0={lat} +lonc={lon} +alpha={azimuth} +gamma={gamma} +k={k}"
METHODS = {
    1: f"tmerc {ORIGIN} +k={{k}}",
    3: f"omerc +no_uoff {OBLIQUE}",
    4: f"labrd {ORIGIN} +azi={{azimuth}} +k={{k}}",
    MERCATOR: "merc +lon_0={lon} +k={k}",
    8: f"lcc {CONE}",
    9: f"lcc {ORIGIN} +lat_1={{lat}} +k_0={{k}}",
    10: f"laea {ORIGIN}",
    11: f"aea {CONE}",
    12: f"aeqd {ORIGIN}",
    13: f"eqdc {CONE}",
    14: f"stere {ORIGIN} +k={{k}}",
    POLAR: "stere +lat_0={pole} +lon_0={lon} +k={k}",
    16: f"sterea {ORIGIN} +k={{k}}",
    17: f"eqc {ORIGIN} +lat_ts={{first}}",
    18: f"cass {ORIGIN}",
    19: f"gnom {ORIGIN}",
    20: "mill +R_A +lon_0={lon}",
    21: f"ortho {ORIGIN}",
    22: f"poly {ORIGIN}",
    23: "robin +lon_0={lon}",
    24: "sinu +lon_0={lon}",
    25: "vandg +R_A +lon_0={lon}",
    26: f"nzmg {ORIGIN}",
    27: f"tmerc +axis=wsu {ORIGIN} +k={{k}}",
    28: "cea +lon_0={lon} +lat_ts={first}",
    9815: f"omerc {OBLIQUE}",
}


def projection(method: Any, keys: Mapping[int, float], metres: float) -> str | None:
    """The PROJ string of a known method. `metres` is the size of the keys' unit.

    Angles are degrees even beside a key that says grads, as GDAL wrote them up to 3.9.0.
    """

    def value(*names: int) -> float:
        return next((keys[name] for name in names if name in keys), 0.0)

    if (form := METHODS.get(method)) is None:
        return None
    latitude, scale = value(*LATITUDE), value(*SCALE) or 1.0
    if method == MERCATOR and FIRST_PARALLEL in keys:
        form = "merc +lon_0={lon} +lat_ts={first}"
    elif method == MERCATOR and latitude and scale == 1:
        form = "merc +lon_0={lon} +lat_ts={lat}"
    elif method == POLAR and abs(latitude) != 90 and scale == 1:
        form = "stere +lat_0={pole} +lon_0={lon} +lat_ts={lat}"
    filled = form.format(
        lat=latitude,
        lon=value(POLE_LONGITUDE, *LONGITUDE),
        k=scale,
        first=value(FIRST_PARALLEL),
        second=value(SECOND_PARALLEL, FIRST_PARALLEL),
        azimuth=value(AZIMUTH),
        gamma=value(GRID_ANGLE, AZIMUTH),
        pole=90 if latitude >= 0 else -90,
    )
    return f"+proj={filled} +x_0={value(*EASTING) * metres} +y_0={value(*NORTHING) * metres}"

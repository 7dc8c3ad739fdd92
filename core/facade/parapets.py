"""Measures the parapet along one side of a flat roof."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.arrays import Mask
from ..model.xbml_elements import ESTIMATED, OBSERVED, Parapet
from .covering import Covering
from .elevation import CELL, MAX_OVERHANG, MIN_SIDE, ON_ROOF, Elevation, station_of

MIN_HEIGHT, MAX_HEIGHT = 0.25, 2.0  # m
THICKNESS, MAX_THICKNESS = 0.25, 0.7  # m; the first where the points do not show it
LEVEL = 0.07  # m up or down, within which the points of its top lie
MIN_COVERED = 0.6  # of the side
MIN_POINTS, MEASURED_POINTS = 5, 15  # on its top, to see it and to tell its thickness


def flat_stations(wall: Elevation, covering: Covering) -> Mask:
    return covering.is_flat[wall.face] & (wall.face >= 0)


def measure_parapet(wall: Elevation, covering: Covering) -> Parapet | None:
    """A narrow, level ridge of points over the edge of a flat roof."""
    is_flat, density = flat_stations(wall, covering), wall.roof_density
    length = is_flat.sum() * CELL
    if length < MIN_SIDE or density < 1:
        return None
    (along, out, _), above = wall.points.xyz.T, -wall.under_roof
    near = wall.is_solid & is_flat[station_of(along, len(is_flat))]
    high = (
        near
        & (above > MIN_HEIGHT - 0.05)
        & (above < MAX_HEIGHT)
        & (out > -1.5)
        & (out < MAX_OVERHANG)
    )
    if high.sum() < MIN_POINTS:
        return None
    ordered = np.sort(above[high])
    votes = ordered.searchsorted(ordered + LEVEL) - ordered.searchsorted(ordered - LEVEL)
    on_top = high & (np.abs(above - ordered[votes >= 0.7 * votes.max()].max()) < 2 * LEVEL)
    height = float(np.median(above[on_top]))
    inner, middle, outer = np.percentile(out[on_top], [12, 50, 88])
    stretch = max(1.0, 12 / density)
    covered = len(np.unique((along[on_top] / stretch).astype(int))) * stretch / length
    beneath = near & (np.abs(above) < ON_ROOF) & (out > middle - 1.2) & (out < middle - 0.3)
    is_own = middle > -0.7 and (middle < 0.05 or not wall.is_party)
    is_ridge = is_own and outer - inner < MAX_THICKNESS and beneath.sum() > 0.3 * density * length
    if (
        height < MIN_HEIGHT
        or on_top.sum() < max(MIN_POINTS, 0.07 * density * length)
        or covered < MIN_COVERED
        or not is_ridge
    ):
        return None
    is_measured = on_top.sum() >= MEASURED_POINTS
    thickness = float(np.clip((outer - inner) / 0.76, 0.1, 0.8)) if is_measured else THICKNESS
    return Parapet(
        source=OBSERVED,
        confidence=round(min(covered, 1) * (1 - math.exp(-on_top.sum() / 8)), 2),
        height=round(height, 2),
        thickness=round(thickness, 2),
        thickness_source=OBSERVED if is_measured else ESTIMATED,
    )

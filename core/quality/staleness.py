"""Tells which buildings no longer have the geometry that their fields were measured on."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..crs import CRS, Reprojection, Units, utm_zone
from ..errors import RoofsmithError
from ..geometry.arrays import lengths
from ..model import Building, Solid
from ..model.doubts import Doubt, doubts_of
from .edits import geometry_measures
from .fingerprint import Fingerprint, crs_label
from .measures import metric_faces, solid_sizes
from .validity import solid_errors

SAME_SIZE = 0.011  # m² or m³; two sizes that were each rounded to 0.01
SAME_HEIGHT = 0.005  # units of height; the engine evens out corners that differ by less
REGRIDDED = 2e-5  # of an area, by which it changes when its corners are rounded again
MAP_SCALE = 0.003  # by which lengths on two survey grids may differ
OTHER_UNIT = 2.0  # times a volume; a foot taken for a metre gives 3.3
SIZES = ("volume", "roof_area", "wall_area")
DOWN = 0.05  # a face whose normal points further down is the floor, or the underside of an eave


def edited_ones(
    buildings: Sequence[Building],
    prints: Mapping[int, Fingerprint | None],
    crs: CRS | None,
    units: Units,
) -> set[int]:
    """Which of the positions in `prints` were edited. Without a fingerprint, measures decide."""
    edited, sizes = set(), {}
    for at, found in prints.items():
        building = buildings[at]
        if not (found.fits(building, crs) if found else _measures_fit(building, units)):
            edited.add(at)
        if not found:
            sizes[at] = _number(building, "volume") or _number(building, "footprint_area") or 0
    if crs is None:
        return edited
    # A reprojection changes the sizes of most of a layer, and an edit those of a few buildings.
    if sum(sizes[at] for at in edited & sizes.keys()) > sum(sizes.values()) / 2:
        edited -= {at for at in edited & sizes.keys() if _is_reprojected(buildings[at], crs, units)}
    label = crs_label(crs)
    moved = [at for at, found in prints.items() if found and found.crs not in ("", label)]
    return edited | {at for at in moved if _has_other_units(buildings[at], crs, units)}


def _number(building: Building, name: str) -> float | None:
    value: Any = building.measures.get(name)
    return float(value) if isinstance(value, (int, float)) else None


def _measures_fit(building: Building, units: Units) -> bool:
    """Whether the stored measures describe the geometry, but for those that a user typed over.

    A change of shape shows in the areas, and a raised building in all of its elevations. So a
    volume or an elevation that alone is off was typed.
    """
    solids = list(building.best_solids())
    if not solids:
        now = geometry_measures(building.parts, units)
        return all(_agrees(building, name, now) for name in (*SIZES, "footprint_area", "ground_z"))
    volume, envelope = _sizes(solids, units)
    stored = _envelope(building)
    if stored is not None and abs(stored - envelope) > SAME_SIZE:
        return False
    if not _agrees(building, "volume", {"volume": volume}):
        now = solid_sizes(solids, units)
        if stored is None or not _agrees(building, "roof_area", now):
            return False
    # Only valid solids were ever measured, but for those that are known to be invalid.
    was_valid = stored is not None and Doubt.INVALID not in doubts_of(building)
    return _stands(building, units) and not (was_valid and any(map(solid_errors, solids)))


def _envelope(building: Building) -> float | None:
    """The stored area of roofs and walls together."""
    roof, wall = _number(building, "roof_area"), _number(building, "wall_area")
    return None if roof is None or wall is None else roof + wall


def _agrees(building: Building, name: str, now: dict[str, Any]) -> bool:
    """Whether a measure is as it was stored, if it was."""
    stored = _number(building, name)
    within = SAME_HEIGHT if name.endswith("_z") else SAME_SIZE
    return stored is None or (name in now and abs(stored - now[name]) <= within)


def _stands(building: Building, units: Units) -> bool:
    """Whether its floor, or else its roof, is at the elevation that was stored."""
    if _agrees(building, "ground_z", {"ground_z": min(part.floor for part in building.parts)}):
        return True
    now = geometry_measures(building.parts, units, building.measures.get("roof_method"))
    known = [
        name for name in ("eave_z", "ridge_z", "lod1_z") if _number(building, name) is not None
    ]
    return any(_agrees(building, name, now) for name in known)


def _sizes(solids: list[Solid], units: Units) -> tuple[float, float]:
    """The volume, and the area of roofs and walls together, whatever types the faces have."""
    volume = envelope = 0.0
    for solid in solids:
        faces = metric_faces(solid, units)
        areas = lengths(faces.vector_areas)
        counts = faces.vector_areas[:, 2] > -DOWN * areas
        counts[list(solid.hosts())] = False
        volume += faces.volume
        envelope += float(areas[counts].sum())
    return volume, envelope


def _is_reprojected(building: Building, crs: CRS, units: Units) -> bool:
    """Whether its measures fit once its plan is true to shape, and to another grid's scale."""
    move, solids = _to_utm(building, crs), list(building.best_solids())
    if move is None or not _stands(building, units):
        return False
    stored = _number(building, "volume")
    if stored is None and not solids:
        area = sum(shapely.transform(part.outline, move).area for part in building.parts)
        return (
            abs((_number(building, "footprint_area") or 0) - area)
            < SAME_SIZE + 2 * MAP_SCALE * area
        )
    solids = [_moved(solid, move) for solid in solids]
    volume = _sizes(solids, Units(1, units.height))[0]
    if not stored or min(stored, volume) <= 0:
        return False
    scale, area = math.sqrt(stored / volume), _envelope(building) or 0
    envelope = _sizes(solids, Units(scale, units.height))[1]
    within = SAME_SIZE * (1 + area / stored) + REGRIDDED * area
    return abs(scale - 1) < MAP_SCALE and abs(area - envelope) <= within


def _has_other_units(building: Building, crs: CRS, units: Units) -> bool:
    """Whether a new CRS has given its coordinates another unit, which changes its size."""
    move, stored = _to_utm(building, crs), _number(building, "volume")
    if move is None or not stored:
        return False
    solids = [_moved(solid, move) for solid in building.best_solids()]
    return not 1 / OTHER_UNIT < _sizes(solids, Units(1, units.height))[0] / stored < OTHER_UNIT


def _moved(solid: Solid, move: Reprojection) -> Solid:
    xyz = solid.vertices
    return replace(solid, vertices=np.column_stack([move(xyz[:, :2]), xyz[:, 2]]))


def _to_utm(building: Building, crs: CRS) -> Reprojection | None:
    """The move to the building's UTM zone; None if it lies nowhere on Earth."""
    if not building.parts:
        return None
    try:
        place = _way(crs, CRS.from_epsg(4326))(building.parts[0].floor_rings()[0][:1, :2])[0]
        return _way(crs, utm_zone(*place))
    except (RoofsmithError, ValueError, OverflowError):
        return None


@functools.lru_cache(maxsize=8)
def _way(source: CRS, target: CRS) -> Reprojection:
    return Reprojection(source, target)

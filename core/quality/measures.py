"""Sizes of solids and their surfaces, and how well points cover a footprint."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..crs import Units
from ..geometry.arrays import Floats, lengths
from ..geometry.neighbourhoods import nearest_among
from ..model import Solid, SurfaceType
from .faces import Faces

LEVEL = 0.1  # degrees; a surface this level faces no way
MIN_GAP = 0.75  # m from the nearest point; closer gaps are just the scan pattern
BARE = 0.55  # m from an outline within which a roof has points
MAX_PROBES = 10_000


@dataclass(frozen=True)
class SurfaceMeasures:
    area: float  # m²
    slope: float  # degrees from level
    azimuth: float | None  # degrees clockwise from grid north, of the way that it faces

    @classmethod
    def of(cls, x: float, y: float, z: float) -> SurfaceMeasures:
        """From the surface's area times its outward normal.

        >>> SurfaceMeasures.of(3, 0, 4)
        SurfaceMeasures(area=5.0, slope=36.9, azimuth=90.0)
        """
        slope = math.degrees(math.atan2(math.hypot(x, y), abs(z)))
        azimuth = round(math.degrees(math.atan2(x, y)) % 360, 1) % 360 if slope > LEVEL else None
        return cls(round(math.hypot(x, y, z), 3), round(slope, 1), azimuth)


def metric_faces(solid: Solid, units: Units) -> Faces:
    return Faces(solid.vertices * units.scale, [surface.rings for surface in solid.surfaces])


def surface_measures(solid: Solid, units: Units) -> list[SurfaceMeasures]:
    vectors = metric_faces(solid, units).vector_areas
    return [SurfaceMeasures.of(*vector) for vector in vectors.tolist()]


def solid_sizes(solids: list[Solid], units: Units) -> dict[str, float]:
    """The attributes that follow from a building's solids alone."""
    shells = [metric_faces(solid, units) for solid in solids]
    areas = np.concatenate([lengths(faces.vector_areas) for faces in shells])
    kinds = np.array([surface.type.value for solid in solids for surface in solid.surfaces])
    is_roof = kinds == SurfaceType.ROOF.value
    return {
        "volume": round(sum(faces.volume for faces in shells), 2),
        "roof_area": round(float(areas[is_roof].sum()), 2),
        "wall_area": round(float(areas[kinds == SurfaceType.WALL.value].sum()), 2),
        "roof_faces": int(is_roof.sum()),
    }


def bare_outline(
    outline: shapely.Polygon, xyz: Floats, to_outline: Floats, spacing: float
) -> float:
    """The share of an outline that has no point beside it. `to_outline` is each one's distance."""
    gap = max(BARE, 1.3 * spacing)
    stations = shapely.get_coordinates(shapely.segmentize(outline, max(0.5, outline.length / 400)))
    return float((nearest_among(xyz[to_outline < gap, :2], stations)[0] > gap).mean())


def uncovered_area(outline: shapely.Polygon, xyz: Floats, spacing: float) -> float:
    """The area of an outline, in metres, that is over 1.5 spacings from any point in plan."""
    west, south, east, north = outline.bounds
    step = max(
        min(0.5, outline.area**0.5 / 8), ((east - west) * (north - south) / MAX_PROBES) ** 0.5
    )
    x, y = np.meshgrid(
        np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
    )
    inside = shapely.contains_xy(outline, x, y)
    if not inside.any():
        return 0.0
    # A probe with a point in its own square is covered, where the squares are small enough.
    gap, is_doubtful = max(MIN_GAP, 1.5 * spacing), inside.copy()
    if step < gap:
        column, row = ((xyz[:, :2] - [west, south]) / step).astype(np.int64).T
        is_on = (column >= 0) & (row >= 0) & (column < x.shape[1]) & (row < x.shape[0])
        is_doubtful[row[is_on], column[is_on]] = False
    if not is_doubtful.any():
        return 0.0
    gaps = nearest_among(xyz[:, :2], np.column_stack([x[is_doubtful], y[is_doubtful]]))[0]
    return float(outline.area * (gaps > gap).sum() / inside.sum())

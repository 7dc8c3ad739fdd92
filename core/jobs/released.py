"""The floors as version 0.1.0 found them, by which its resume folders know their job."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import shapely

from ..cloud.floor import Terrain
from .footprint_points import PlacedFootprint


def released_facts(
    placed: list[PlacedFootprint], given: list[float | None], terrain: Terrain | None
) -> Iterator[bytes]:
    """Each footprint with its floors. `given` are the values of the ground field, if any."""
    for footprint, height in itertools.zip_longest(placed, given):
        heights: list[float | None] = []
        if height is not None:
            heights = [height or 0.0] * len(footprint.polygons)
        elif terrain:
            outlines = shapely.transform(footprint.polygons, footprint.frame.to_world)
            heights = [_from_terrain(each, terrain, footprint.units.plan) for each in outlines]
        yield (shapely.to_wkb(footprint.geometry, byte_order=1) or b"") + repr(heights).encode()


def _from_terrain(outline: shapely.Polygon, terrain: Terrain, unit: float) -> float | None:
    stations = shapely.segmentize(outline.boundary, max(1 / unit, outline.length / 200))
    heights = terrain(shapely.get_coordinates(stations))
    heights = heights[np.isfinite(heights)]
    return float(np.percentile(heights, 5)) if len(heights) else None

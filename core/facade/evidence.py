"""A wall as a raster of evidence for openings.

Each cell holds the logarithm of how much likelier its points are in an opening than on wall. So the
evidence for any rectangle is a sum, and that of windows in a row or column adds up too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..cloud.points import GROUND
from ..geometry.arrays import Floats, Ints, Mask
from .contrast import contrast
from .elevation import CELL, MAX_OVERHANG, Elevation, station_of

AREA = CELL * CELL
MIN_DENSITY = 1.2  # points per m² of wall, under which a window is lost among the gaps
MIN_POINTS, MIN_SEEN = 30, 0.15  # on a wall, and the share of it
MATCHED = 15.0  # points per m² from which colours are the wall's own, and glass has points
INDEPENDENT = 14.0  # points per m²; any more repeat what their neighbours say
SHADOW = 1.5  # m; an empty disc of this radius is no window
BORDER = 0.3  # m at the ends and the top of a wall that hold no opening
GLAZED = 0.15  # the share of a wall that is taken to be openings until they are found
OFF_WALL = -50.0
# The evidence of each point that is expected, that is plain, and that is odd.
LASER, IMAGES = (0.95, -3.0, 1.0), (0.0, -1.3, 1.2)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rasters run along the wall, then up from the floor."""

    is_wall: Mask  # where an opening can be
    is_seen: Mask
    plain: Floats  # points on the wall's plane and of its colour
    odd: Floats  # points behind it, or of another colour
    before: Floats  # points in front of it
    is_matched: bool
    ground: Ints  # the first cell over the ground in each column
    openings: Mask | None = None  # those found so far, which say nothing of the wall's density

    @classmethod
    def of(cls, wall: Elevation) -> Evidence | None:
        """None where the points are too few."""
        if wall.plane is None or wall.plane.count < MIN_POINTS or wall.line.length < 2:
            return None
        shape = len(wall.top), int(wall.top.max() / CELL) + 1
        heights = (np.arange(shape[1]) + 0.5) * CELL
        is_face = (heights > wall.base[:, None]) & (heights < wall.top[:, None])
        depths, (along, _, z) = wall.depths(), wall.points.xyz.T
        near = (z > 0) & (z < shape[1] * CELL) & (depths > -1.5) & (depths < 1)
        near &= ~(wall.under_roof < 0.25) & (wall.points.classes != GROUND)
        cell = station_of(along[near], shape[0]) * shape[1] + (z[near] / CELL).astype(np.int64)
        depths, tolerance = depths[near], max(0.08, 3 * wall.plane.noise)

        def count(which: Mask) -> Floats:
            return np.bincount(cell[which], None, is_face.size).reshape(shape) * is_face * 1.0

        is_seen = _seen(count(depths < tolerance) > 0) & is_face
        density = count(np.abs(depths) < tolerance)[is_seen].sum() / max(is_seen.sum() * AREA, 1)
        is_enough = is_seen.sum() > MIN_SEEN * is_face.sum() and density > MIN_DENSITY
        if not is_enough or density * is_seen.sum() * AREA < MIN_POINTS:
            return None
        plain, odd = count(np.abs(depths) <= tolerance), count(depths < -tolerance)
        before = count(depths > tolerance)
        colours = wall.points.colours
        is_matched = bool(density > MATCHED and colours is not None and colours[near].any())
        if is_matched and colours is not None:
            on = depths < 0.5
            masks = *contrast(cell[on], shape, depths[on], colours[near][on]), count(~on) > 0
            plain, odd, before = (mask * is_face * INDEPENDENT * AREA for mask in masks)
        is_wall = is_face & (heights < wall.top[:, None] - BORDER)
        # Under an overhang, the walls around the corners lie behind this one's plane.
        hit = wall.stations[count(np.abs(depths) <= tolerance).any(axis=1)]
        first = min(hit[0] - CELL / 2, MAX_OVERHANG)
        last = max(hit[-1] + CELL / 2, wall.line.length - MAX_OVERHANG)
        is_wall &= ((wall.stations > first + BORDER) & (wall.stations < last - BORDER))[:, None]
        ground = heights.searchsorted(wall.base)
        return cls(is_wall, is_seen, plain, odd, before, is_matched, ground)

    @cached_property
    def expected(self) -> Floats:
        """The points that each cell would have as plain wall. Walls are scanned unevenly."""
        known = self.is_seen if self.openings is None else self.is_seen & ~self.openings
        counts = (self.plain + self.odd * self.is_matched) * known
        overall = counts.sum() / max(known.sum(), 1)
        side = int(np.clip(math.sqrt(30 / max(overall, 1e-3)), 2 / CELL, 5 / CELL)) | 1
        points, cells = (
            ndimage.uniform_filter(
                ndimage.uniform_filter(each, side, mode="constant"), side, mode="constant"
            )
            for each in (counts, known * 1.0)
        )
        unknown = GLAZED if self.openings is None and not self.is_matched else 0
        return (points + 0.05 * overall) / (cells + 0.05) * self.is_seen / (1 - unknown)

    @cached_property
    def scores(self) -> Floats:
        gap, plain, odd = IMAGES if self.is_matched else LASER
        weight = np.minimum(1, INDEPENDENT * AREA / np.maximum(self.expected, 1e-9))
        most = np.maximum(1, 1.5 * self.expected)  # a sill catches a whole line of points
        total = gap * self.expected + plain * self.plain + odd * np.minimum(self.odd, most)
        total -= 1.5 * np.minimum(self.before, most)  # they explain a gap behind them
        return np.where(
            self.is_wall, weight * total * self.is_seen - 0.01 * ~self.is_seen, OFF_WALL
        )

    @cached_property
    def sums(self) -> Floats:
        return running_sums(self.scores)


def running_sums(raster: Floats) -> Floats:
    """Of the cells left of and under each corner."""
    sums = np.zeros(np.add(raster.shape, 1))
    sums[1:, 1:] = raster.cumsum(axis=0).cumsum(axis=1)
    return sums


def _seen(is_hit: Mask) -> Mask:
    """All but the shadows: wide gaps, and those that are open to the wall's border."""
    radius = SHADOW / CELL
    rim = int(radius) + 1
    if not is_hit.any():
        return is_hit
    is_far = ndimage.distance_transform_edt(~np.pad(is_hit, rim)) > radius
    return (ndimage.distance_transform_edt(~is_far) > radius - 0.5)[rim:-rim, rim:-rim]

"""The points around one building, held against its model and against their own noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..cloud.points import GREEN, PIERCED, Points
from ..geometry.arrays import Floats, Ints, Mask, percentile
from ..geometry.neighbourhoods import first_of_voxels, local_planes, nearest, tree_of
from ..roof.matching import MEDIAN_TO_SIGMA
from ..roof.planes import heights, slope_cosines
from .borders import Borders
from .residuals import LOW
from .sketch import MARGIN, Sketch

FINEST = 0.25  # m; of the points in such a cell only the highest counts
MOST = 60_000  # points around one building
FEWEST = 8
LEAST_TOLERANCE, MOST_TOLERANCE = 0.08, 0.3  # m
NOISE_WIDTHS = 3.0


@dataclass(frozen=True, eq=False)
class SeenPoints:
    xyz: Floats
    facet: Ints  # over each point, or -1
    near_facet: Ints  # that one, or else the nearest
    residual: Floats  # data less model, square to that face
    to_border: Floats
    to_outline: Floats  # negative inside
    is_low: Mask  # it shows the ground
    is_taken: Mask  # by a neighbour
    is_leafy: Mask  # it is green, or the pulse went on
    covers: Floats  # the plan places of what was left out for its class, as crowns are
    spacing: float  # m
    is_classified: bool

    @classmethod
    def of(
        cls, sketch: Sketch, borders: Borders, points: Points, neighbours: Sequence[Sketch]
    ) -> SeenPoints | None:
        """None if there is next to no data. Where there are classes, building and ground count."""
        points = points[points.is_usable]
        is_classified = bool(points.is_building.any())
        is_kept = points.is_building | points.is_ground | (not is_classified)
        covers, points = points.xyz[~is_kept, :2], points[is_kept]
        if len(points) < FEWEST:
            return None
        cell = max(FINEST, (np.ptp(points.xyz[:, :2], axis=0).prod() / MOST) ** 0.5)
        points = points[np.lexsort((*points.xyz.T[:2], -points.xyz[:, 2]))]
        points = points[first_of_voxels(points.xyz[:, :2], cell)]
        xy = points.xyz[:, :2]
        facet = sketch.facet_at(xy)
        rim = shapely.get_coordinates(sketch.outline.segmentize(0.15))
        to_outline = tree_of(rim).query(xy)[0] * np.where(facet < 0, 1, -1)
        is_near = to_outline < MARGIN
        if is_near.sum() < FEWEST:
            return None
        points, xy, facet = points[is_near], xy[is_near], facet[is_near]
        to_border, at = tree_of(borders.samples(6)[..., :2].reshape(-1, 2)).query(xy)
        near_facet = np.where(facet < 0, borders.face[at // 6], facet)
        planes, is_taken = sketch.planes[near_facet], np.zeros(len(xy), bool)
        for other in neighbours:
            is_taken |= shapely.contains_xy(other.outline, *xy.T)
        return cls(
            points.xyz,
            facet,
            near_facet,
            (points.xyz[:, 2] - heights(planes, xy)) * slope_cosines(planes),
            to_border,
            to_outline[is_near],
            points.is_ground | (~points.is_building & (points.xyz[:, 2] < sketch.floor + LOW)),
            is_taken & (facet < 0),
            points.clues & (GREEN | PIERCED) > 0,
            covers,
            _spacing(xy[facet >= 0] if (facet >= 0).sum() > 2 * FEWEST else xy),
            is_classified,
        )

    @cached_property
    def tree(self) -> cKDTree:
        return tree_of(self.xyz[:, :2])

    @cached_property
    def on_roof(self) -> Mask:
        return (self.facet >= 0) & ~self.is_low

    @cached_property
    def roughness(self) -> Floats:
        """The least RMS from a small plane that each point shares in, so edges count as smooth."""
        found, high = np.zeros(len(self.xyz)), np.flatnonzero(~self.is_low)
        if len(high) >= FEWEST:
            around = nearest(self.xyz[high], 7)[1]
            own = local_planes(self.xyz[high], around)[1]
            found[high] = np.minimum(own, own[around[:, :4]].mean(axis=1))
        return found

    @cached_property
    def noise(self) -> float:
        """Of the cloud itself, in m: what small planes leave, whatever the model."""
        own = self.roughness[self.on_roof]
        return max(1.7 * percentile(own, 35), 0.005) if len(own) else MOST_TOLERANCE

    @cached_property
    def scatter(self) -> float:
        """Of the points about the model, in m, without those far off."""
        own = np.abs(self.residual[self.on_roof])
        return max(MEDIAN_TO_SIGMA * percentile(own, 50), 0.005) if len(own) else 9.0

    @cached_property
    def tolerance(self) -> float:
        """How far a point may lie from a face that it belongs to."""
        sigma = min(self.scatter, max(3 * self.noise, 0.06))
        return float(np.clip(NOISE_WIDTHS * sigma, LEAST_TOLERANCE, MOST_TOLERANCE))

    @cached_property
    def traits(self) -> list[float]:
        """What kind of data this is."""
        return [
            self.spacing,
            self.noise,
            self.scatter,
            self.scatter / self.noise,
            self.is_classified,
        ]


def _spacing(xy: Floats) -> float:
    """The side of the square that a point has to itself, where there are points."""
    count = min(FEWEST, len(xy) - 1)
    radii = tree_of(xy).query(xy[:: len(xy) // 300 + 1], count + 1)[0][:, -1]
    return max(percentile(radii, 40) * (np.pi / count) ** 0.5, 0.05)

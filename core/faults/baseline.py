"""The three feature sets of Ennafii et al. (2019)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, lengths
from ..geometry.polygons import index_of
from .sketch import Image, Sketch

RESIDUAL_BINS = np.array(
    [
        -np.inf,
        -5,
        -3,
        -2,
        -1.4,
        -1,
        -0.7,
        -0.45,
        -0.25,
        -0.1,
        0,
        0.1,
        0.25,
        0.45,
        0.7,
        1,
        1.4,
        2,
        3,
        5,
        np.inf,
    ]
)
COSINE_BINS = 20
GEOMETRY = 25  # features


@dataclass(frozen=True, eq=False)
class FacetGraph:
    pairs: Ints
    borders: np.ndarray  # the line that each pair shares
    angles: Floats  # degrees between their normals

    @classmethod
    def of(cls, sketch: Sketch) -> FacetGraph:
        grown = shapely.buffer(sketch.polygons, 0.02, quad_segs=1)
        a, b = index_of(sketch.polygons).query(grown, "intersects")
        a, b = a[a < b], b[a < b]
        borders = shapely.intersection(shapely.boundary(sketch.polygons[a]), grown[b])
        kept = shapely.length(borders) > 0.3
        a, b = a[kept], b[kept]
        return cls(
            np.column_stack([a, b]),
            borders[kept],
            angle_between(sketch.planes[a], sketch.planes[b]),
        )


def angle_between(one: Floats, other: Floats) -> Floats:
    """In degrees, between planes given by their gradients."""
    a, b = one[..., :2], other[..., :2]
    cosine = (1 + (a * b).sum(axis=-1)) / np.sqrt(
        (1 + (a * a).sum(axis=-1)) * (1 + (b * b).sum(axis=-1))
    )
    return np.degrees(np.arccos(np.minimum(cosine, 1)))


def _summary(values: Floats) -> list[float]:
    if not len(values):
        return [0.0] * 5
    ordered = np.sort(values)
    return [ordered[-1], ordered[0], ordered.mean(), ordered[len(ordered) // 2], ordered.std()]


def geometric(sketch: Sketch, graph: FacetGraph) -> list[float]:
    """The facet graph: degree, area and girth of its nodes, and distance and angle of its edges."""
    polygons, centres = sketch.polygons, sketch.centres
    centres = np.column_stack(
        [centres, (centres * sketch.planes[:, :2]).sum(axis=1) + sketch.planes[:, 2]]
    )
    apart = lengths(centres[graph.pairs[:, 0]] - centres[graph.pairs[:, 1]])
    lists = (
        shapely.get_num_coordinates(polygons) - 1.0,
        shapely.area(polygons),
        shapely.length(polygons),
        apart,
        graph.angles,
    )
    return [value for values in lists for value in _summary(values)]


def residual_histogram(residuals: Floats) -> list[float]:
    return (np.histogram(residuals, RESIDUAL_BINS)[0] / max(len(residuals), 1)).tolist()


def gradient_histogram(sketch: Sketch, image: Image) -> list[float] | None:
    """How the image's gradient lines up with the faces' edges, weighted by length and area."""
    rings, face = shapely.get_rings(shapely.get_parts(sketch.polygons), return_index=True)
    areas = shapely.area(shapely.get_parts(sketch.polygons))[face]
    xy, ring = shapely.get_coordinates(shapely.segmentize(rings, image.cell), return_index=True)
    within = ring[1:] == ring[:-1]
    middles, steps = ((xy[1:] + xy[:-1]) / 2)[within], np.diff(xy, axis=0)[within]
    column = np.clip((middles[:, 0] - image.west) / image.cell, 1, image.rows.shape[1] - 2).astype(
        int
    )
    row = np.clip((image.north - middles[:, 1]) / image.cell, 1, image.rows.shape[0] - 2).astype(
        int
    )
    east = image.rows[row, column + 1] - image.rows[row, column - 1]
    north = image.rows[row - 1, column] - image.rows[row + 1, column]
    cosines = np.abs(east * steps[:, 1] - north * steps[:, 0]) / (
        np.hypot(east, north) * lengths(steps) + 1e-12
    )
    known = np.isfinite(cosines)
    if known.mean() < 0.5:
        return None
    weights = (lengths(steps) * areas[ring[1:][within]])[known]
    return (
        np.histogram(cosines[known], COSINE_BINS, (0, 1), weights=weights)[0] / weights.sum()
    ).tolist()

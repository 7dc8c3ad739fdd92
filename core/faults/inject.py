"""Gives a building an error that the engine seldom makes. Each returns None if it cannot."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely

from ..geometry.arrays import Floats
from .baseline import FacetGraph
from .sketch import Sketch

Random = np.random.Generator
MIN_FACET = 6.0  # m² for a face to be given an error


def _swapped(
    sketch: Sketch, gone: list[int], polygons: list[shapely.Geometry], planes: list[Floats]
) -> Sketch | None:
    kept = [at for at in range(len(sketch.planes)) if at not in gone]
    return Sketch.of_faces(
        [*sketch.polygons[kept], *polygons], [*sketch.planes[kept], *planes], sketch.floor
    )


def _axis(shape: shapely.Geometry, rng: Random) -> Floats:
    """One of the four directions of the shape's own rectangle."""
    corners = shapely.get_coordinates(shape.minimum_rotated_rectangle)
    side = np.diff(corners, axis=0)[rng.integers(4)]
    return side / np.hypot(*side)


def _beyond(shape: shapely.Geometry, direction: Floats, share: float) -> shapely.Polygon:
    """The half-plane that cuts off that share of the shape."""
    xy = shapely.get_coordinates(shape)
    stations = (xy - xy[0]) @ direction
    foot = xy[0] + direction * (stations.max() - share * np.ptp(stations))
    side = np.array([-direction[1], direction[0]])
    return shapely.Polygon(foot + 500 * np.array([-side, side, side + direction, direction - side]))


def _changed(plane: Floats, around: shapely.Geometry, lift: float, tilt: Floats) -> Floats:
    centre = shapely.get_coordinates(around.centroid)[0]
    return plane + np.append(tilt, lift - tilt @ centre)


def _refitted(plane: Floats, around: shapely.Geometry, rng: Random) -> Floats:
    """As a fit to other points of the same face would come out."""
    return _changed(plane, around, rng.normal(0, 0.015), rng.normal(0, 0.006, 2))


def _large_facet(sketch: Sketch, rng: Random) -> int | None:
    large = np.flatnonzero(shapely.area(sketch.polygons) > MIN_FACET)
    return int(rng.choice(large)) if len(large) else None


def lift_block(sketch: Sketch, rng: Random) -> Sketch | None:
    lift = rng.choice([-1, 1]) * rng.uniform(1.5, 4)
    if sketch.samples()[:, 2].min() + lift < sketch.floor + 1:
        lift = abs(lift)
    return Sketch(sketch.polygons, sketch.planes + np.array([0, 0, lift]), sketch.floor)


def as_block(sketch: Sketch) -> Sketch:
    """Its LoD1.2: level, at the 70th percentile of the roof."""
    z = sketch.samples()[:, 2]
    parts = shapely.get_parts(sketch.outline)
    return Sketch(parts, np.tile([0, 0, np.percentile(z, 70)], (len(parts), 1)), sketch.floor)


def _large_pair(sketch: Sketch, rng: Random) -> tuple[int, int] | None:
    graph, areas = FacetGraph.of(sketch), shapely.area(sketch.polygons)
    fits = (
        (areas[graph.pairs].min(axis=1) > MIN_FACET)
        & (shapely.length(graph.borders) > 2.5)
        & (graph.angles > 20)
    )
    return tuple(rng.permutation(rng.choice(graph.pairs[fits])).tolist()) if fits.any() else None


def split_facet(sketch: Sketch, rng: Random) -> Sketch | None:
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, angle = sketch.polygons[at], rng.uniform(0, math.tau)
    half = _beyond(polygon, np.array([math.cos(angle), math.sin(angle)]), rng.uniform(0.3, 0.7))
    planes = [_refitted(sketch.planes[at], polygon, rng) for _ in range(2)]
    return _swapped(sketch, [at], [polygon.intersection(half), polygon.difference(half)], planes)


def move_facet_border(sketch: Sketch, rng: Random) -> Sketch | None:
    if (pair := _large_pair(sketch, rng)) is None:
        return None
    one, other = sketch.polygons[list(pair)]
    strip = other.intersection(one.buffer(rng.uniform(0.5, 1.6), join_style="mitre", mitre_limit=2))
    grown = one.union(strip.buffer(0.002, join_style="mitre")).simplify(0.01)
    moved = _swapped(
        sketch, list(pair), [grown, other.difference(strip)], list(sketch.planes[list(pair)])
    )
    return moved if strip.area < 0.7 * other.area else None


def reshape_facet(sketch: Sketch, rng: Random) -> Sketch | None:
    """A face becomes the wrong primitive, a pyramid; or gets an island that is not there."""
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, plane, rise = sketch.polygons[at], sketch.planes[at], rng.uniform(0.8, 2)
    island = polygon.buffer(-rng.uniform(0.5, 1.0), join_style="mitre")
    if rng.random() < 0.5 and island.area > 4:
        return _swapped(
            sketch,
            [at],
            [polygon.difference(island), island],
            [plane, plane + np.array([0, 0, rise])],
        )
    corners = shapely.get_coordinates(polygon.minimum_rotated_rectangle)
    apex = corners[:4].mean(axis=0)
    pieces, planes = [], []
    for a, b in zip(corners, corners[1:]):
        inward = apex - (a + b) / 2
        tilt = rise * inward / (inward @ inward)
        pieces.append(polygon.intersection(shapely.Polygon([a, b, apex])))
        planes.append(plane + np.append(tilt, -tilt @ a))
    return _swapped(sketch, [at], pieces, planes)


def move_facet(sketch: Sketch, rng: Random) -> Sketch | None:
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, plane, sign = sketch.polygons[at], sketch.planes[at], rng.choice([-1, 1])
    pitch = math.hypot(*plane[:2])
    if rng.random() < 0.5:
        moved = _changed(plane, polygon, sign * rng.uniform(0.2, 1.2), np.zeros(2))
    else:
        uphill = plane[:2] / pitch if pitch > 0.05 else _axis(polygon, rng)
        angle = min(math.atan(pitch) + sign * math.radians(rng.uniform(4, 20)), 1.3)
        moved = _changed(plane, polygon, 0, uphill * (math.tan(angle) - pitch))
    return _swapped(sketch, [at], [polygon], [moved])


def simplify(sketch: Sketch, rng: Random) -> Sketch | None:
    """As a coarse or an older model has it: without the dormers of one face, or an annex."""
    polygons, areas = sketch.polygons, shapely.area(sketch.polygons)
    filled = shapely.intersection(shapely.convex_hull(polygons), sketch.outline)
    gains = shapely.area(filled) - areas
    notched = np.flatnonzero((gains > MIN_FACET / 3) & (areas > gains / 2))
    if len(notched) and rng.random() < 0.75:
        at = rng.choice(notched)
        rest = shapely.difference(polygons, filled[at].buffer(0.002, join_style="mitre"))
        rest[at] = filled[at]
        return Sketch.of_faces(list(rest), list(sketch.planes), sketch.floor)
    rims = shapely.boundary(polygons)
    free = shapely.length(shapely.intersection(rims, sketch.outline.boundary.buffer(0.05)))
    annexes = np.flatnonzero((free > shapely.length(rims) / 2) & (areas < areas.max() / 2))
    return _swapped(sketch, [rng.choice(annexes)], [], []) if len(annexes) else None


INJECTIONS: list[Callable[[Sketch, Random], Sketch | None]] = [
    lift_block,
    split_facet,
    move_facet_border,
    reshape_facet,
    move_facet,
]

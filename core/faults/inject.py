"""Gives a sound building a known error, of random strength. Each returns None if it cannot."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely
from shapely import affinity

from ..geometry.arrays import Floats
from ..roof.planes import heights
from .baseline import FacetGraph
from .sketch import Sketch

Random = np.random.Generator
# The faulty building and its neighbours, which may have changed too.
Scene = tuple[Sketch, list[Sketch]]
MIN_FACET = 6.0  # m² for a face to be given an error
MIN_HOUSE = 25.0  # m²


def _sketch(polygons: list[shapely.Geometry], planes: list[Floats], floor: float) -> Sketch | None:
    parts, owner = shapely.get_parts(np.array(polygons), return_index=True)
    kept = shapely.area(parts) > 0.05
    return Sketch(parts[kept], np.array(planes)[owner[kept]], floor) if kept.any() else None


def _swapped(
    sketch: Sketch, gone: list[int], polygons: list[shapely.Geometry], planes: list[Floats]
) -> Sketch | None:
    kept = [at for at in range(len(sketch.planes)) if at not in gone]
    return _sketch(
        [*sketch.polygons[kept], *polygons], [*sketch.planes[kept], *planes], sketch.floor
    )


def _refooted(sketch: Sketch, outline: shapely.Geometry) -> Sketch | None:
    """The same roof on another footprint. New ground goes to the faces beside it."""
    polygons = list(shapely.intersection(sketch.polygons, outline))
    new = outline.difference(sketch.outline.buffer(-0.02, join_style="mitre"))
    for reach in (0.5, 1.2, 2.5, 8):
        for at in np.argsort(-shapely.area(sketch.polygons)).tolist():
            share = new.intersection(
                sketch.polygons[at].buffer(reach, join_style="mitre", mitre_limit=2)
            )
            if share.area > 1e-4:
                polygons[at], new = (
                    polygons[at].buffer(0).union(share.buffer(0)),
                    new.difference(share),
                )
    return _sketch(polygons, list(sketch.planes), sketch.floor)


def _axis(shape: shapely.Geometry, rng: Random) -> Floats:
    """One of the four directions of the shape's own rectangle."""
    corners = shapely.get_coordinates(shape.minimum_rotated_rectangle)
    side = np.diff(corners, axis=0)[rng.integers(4)]
    return side / np.hypot(*side)


def _beyond(
    shape: shapely.Geometry, direction: Floats, share: float = 0, depth: float = 0
) -> shapely.Polygon:
    """The half-plane that cuts off that share of the shape, or that depth."""
    xy = shapely.get_coordinates(shape)
    stations = (xy - xy[0]) @ direction
    foot = xy[0] + direction * (stations.max() - depth - share * np.ptp(stations))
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


def merge_buildings(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    rim = sketch.outline.buffer(0.05)
    touching = [
        o
        for o in others
        if o.outline.area > MIN_HOUSE and o.outline.boundary.intersection(rim).length > 3
    ]
    if not touching or sketch.outline.area < MIN_HOUSE:
        return None
    other = touching[rng.integers(len(touching))]
    merged = _swapped(sketch, [], list(other.polygons), list(other.planes))
    return (merged, [each for each in others if each is not other]) if merged else None


def split_building(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    half = _beyond(sketch.outline, _axis(sketch.outline, rng), rng.uniform(0.25, 0.6))
    one, other = (
        _sketch(
            list(pieces),
            [_refitted(*pair, rng) for pair in zip(sketch.planes, sketch.polygons)],
            sketch.floor,
        )
        for pieces in (
            shapely.intersection(sketch.polygons, half),
            shapely.difference(sketch.polygons, half),
        )
    )
    return (one, [*others, other]) if one and other and sketch.outline.area > MIN_HOUSE else None


def shifted(sketch: Sketch, offset: Floats) -> Sketch | None:
    return _refooted(sketch, affinity.translate(sketch.outline, *offset))


def move_border(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    """The whole footprint moves, or one side moves in or out."""
    outline, distance, way = sketch.outline, rng.uniform(0.8, 2.0), rng.integers(3)
    angle, direction = rng.uniform(0, math.tau), _axis(outline, rng)
    if way == 0:
        moved = shifted(sketch, distance * np.array([math.cos(angle), math.sin(angle)]))
    elif way == 1:
        moved = _refooted(sketch, outline.difference(_beyond(outline, direction, depth=distance)))
    else:
        moved = _refooted(
            sketch, outline.union(affinity.translate(outline, *(distance * direction)))
        )
    is_seen = moved and moved.outline.symmetric_difference(outline).area > 3
    return (moved, others) if moved and is_seen else None


def reshape_footprint(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    """A courtyard or a recess is filled in, or a false one is cut out."""
    outline = sketch.outline
    missing = outline.convex_hull.difference(
        shapely.union_all([outline, *(o.outline for o in others)])
    )
    missing = missing.buffer(-1, join_style="mitre").buffer(1.02, join_style="mitre")
    if missing.area > 8 and rng.random() < 0.6:
        changed = _refooted(sketch, outline.union(missing))
        return (changed, others) if changed else None
    size = rng.uniform(0.35, 0.5) * min(outline.area**0.5, 14)
    core = outline.buffer(-size / 2 - 0.5)
    if core.is_empty or size < 1.8:
        return None
    centre, (x, y) = core.representative_point(), _axis(outline, rng)
    hole = affinity.rotate(
        centre.buffer(size / 2, cap_style="square"), math.atan2(y, x), use_radians=True
    )
    changed = _refooted(sketch, outline.difference(hole))
    return (changed, others) if changed else None


def lift_block(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    lift = rng.choice([-1, 1]) * rng.uniform(1.5, 4)
    if (sketch.planes[:, 2] + lift < sketch.floor + 1).any():
        lift = abs(lift)
    return Sketch(sketch.polygons, sketch.planes + np.array([0, 0, lift]), sketch.floor), others


def as_block(sketch: Sketch) -> Sketch:
    """Its LoD1.2: level, at the 70th percentile of the roof."""
    z = _samples(sketch, list(range(len(sketch.planes))))[:, 2]
    parts = shapely.get_parts(sketch.outline)
    return Sketch(parts, np.tile([0, 0, np.percentile(z, 70)], (len(parts), 1)), sketch.floor)


def _samples(sketch: Sketch, faces: list[int]) -> Floats:
    west, south, east, north = shapely.total_bounds(sketch.polygons[faces])
    xy = np.stack(
        np.meshgrid(np.linspace(west, east, 30), np.linspace(south, north, 30)), -1
    ).reshape(-1, 2)
    xy = np.vstack([xy, shapely.get_coordinates(shapely.point_on_surface(sketch.polygons[faces]))])
    facet = sketch.facet_at(xy)
    kept = np.isin(facet, faces)
    return np.column_stack([xy[kept], heights(sketch.planes[facet[kept]], xy[kept])])


def _large_pair(sketch: Sketch, rng: Random, least: float = MIN_FACET) -> tuple[int, int] | None:
    graph, areas = FacetGraph.of(sketch), shapely.area(sketch.polygons)
    fits = (
        (areas[graph.pairs].min(axis=1) > least)
        & (shapely.length(graph.borders) > 2.5)
        & (graph.angles > 20)
    )
    return tuple(rng.permutation(rng.choice(graph.pairs[fits])).tolist()) if fits.any() else None


def flatten(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    """The whole roof is one level face, as are its neighbours half of the time."""
    if _large_pair(sketch, rng, MIN_FACET / 2) is None:
        return None
    return as_block(sketch), list(map(as_block, others)) if rng.random() < 0.5 else others


def merge_facets(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    """Two faces get one plane: the best for both, or that of one. Or the whole roof is level."""
    pair, way = _large_pair(sketch, rng), rng.integers(4)
    if pair is None:
        return None
    if way == 0:
        return flatten(sketch, others, rng)
    xyz = _samples(sketch, list(pair))
    centre = xyz.mean(axis=0)
    gradient = np.linalg.lstsq(xyz[:, :2] - centre[:2], xyz[:, 2] - centre[2], rcond=None)[0]
    plane = (
        sketch.planes[pair[0]]
        if way == 1
        else np.append(gradient, centre[2] - gradient @ centre[:2])
    )
    both = shapely.union_all(shapely.buffer(sketch.polygons[list(pair)], 0.002, join_style="mitre"))
    merged = _swapped(sketch, list(pair), [both.simplify(0.01)], [plane])
    return (merged, others) if merged else None


def split_facet(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, angle = sketch.polygons[at], rng.uniform(0, math.tau)
    half = _beyond(polygon, np.array([math.cos(angle), math.sin(angle)]), rng.uniform(0.3, 0.7))
    planes = [_refitted(sketch.planes[at], polygon, rng) for _ in range(2)]
    split = _swapped(sketch, [at], [polygon.intersection(half), polygon.difference(half)], planes)
    return (split, others) if split else None


def move_facet_border(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    if (pair := _large_pair(sketch, rng)) is None:
        return None
    one, other = sketch.polygons[list(pair)]
    strip = other.intersection(one.buffer(rng.uniform(0.8, 1.6), join_style="mitre", mitre_limit=2))
    grown = one.union(strip.buffer(0.002, join_style="mitre")).simplify(0.01)
    moved = _swapped(
        sketch, list(pair), [grown, other.difference(strip)], list(sketch.planes[list(pair)])
    )
    return (moved, others) if moved and strip.area < 0.7 * other.area else None


def reshape_facet(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    """A face becomes the wrong primitive, a pyramid; or gets an island that is not there."""
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, plane, rise = sketch.polygons[at], sketch.planes[at], rng.uniform(0.8, 2)
    island = polygon.buffer(-rng.uniform(0.5, 1.0), join_style="mitre")
    if rng.random() < 0.5 and island.area > 4:
        changed = _swapped(
            sketch,
            [at],
            [polygon.difference(island), island],
            [plane, plane + np.array([0, 0, rise])],
        )
        return (changed, others) if changed else None
    corners = shapely.get_coordinates(polygon.minimum_rotated_rectangle)
    apex = corners[:4].mean(axis=0)
    pieces, planes = [], []
    for a, b in zip(corners, corners[1:]):
        inward = apex - (a + b) / 2
        tilt = rise * inward / (inward @ inward)
        pieces.append(polygon.intersection(shapely.Polygon([a, b, apex])))
        planes.append(plane + np.append(tilt, -tilt @ a))
    changed = _swapped(sketch, [at], pieces, planes)
    return (changed, others) if changed else None


def move_facet(sketch: Sketch, others: list[Sketch], rng: Random) -> Scene | None:
    if (at := _large_facet(sketch, rng)) is None:
        return None
    polygon, plane, sign = sketch.polygons[at], sketch.planes[at], rng.choice([-1, 1])
    pitch = math.hypot(*plane[:2])
    if rng.random() < 0.5:
        moved = _changed(plane, polygon, sign * rng.uniform(0.5, 1.5), np.zeros(2))
    else:
        uphill = plane[:2] / pitch if pitch > 0.05 else _axis(polygon, rng)
        angle = min(math.atan(pitch) + sign * math.radians(rng.uniform(10, 22)), 1.3)
        moved = _changed(plane, polygon, 0, uphill * (math.tan(angle) - pitch))
    changed = _swapped(sketch, [at], [polygon], [moved])
    return (changed, others) if changed else None


INJECTIONS: dict[str, Callable[[Sketch, list[Sketch], Random], Scene | None]] = {
    "BUS": merge_buildings,
    "BOS": split_building,
    "BIB": move_border,
    "BIT": reshape_footprint,
    "BIG": lift_block,
    "FUS": merge_facets,
    "FOS": split_facet,
    "FIB": move_facet_border,
    "FIT": reshape_facet,
    "FIG": move_facet,
}

"""Features of how a building's faces join one another and its neighbours. They need no data."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats, components
from ..roof.planes import heights
from .baseline import FacetGraph, angle_between
from .sketch import Sketch

COUNT = 37
LEVEL = 0.15  # m between planes that carry one another on
ALIKE = 4.0  # degrees


def structure(sketch: Sketch, graph: FacetGraph, neighbours: list[Sketch]) -> list[float]:
    outline = sketch.outline
    corners = shapely.get_coordinates(outline.minimum_rotated_rectangle)
    sides = sorted(np.hypot(*np.diff(corners[:3], axis=0).T))
    holes = shapely.get_num_interior_rings(shapely.get_parts(outline)).sum()
    shape = [
        outline.area,
        *sides,
        outline.area / outline.convex_hull.area,
        holes,
        len(sketch.planes),
    ]
    return [
        *shape,
        *_joints(sketch, graph),
        *_houses(sketch, graph),
        *_neighbours(sketch, neighbours),
    ]


def _gaps(lines: np.ndarray, one: Floats, other: Floats) -> Floats:
    """The largest difference in height between two planes along each line."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    gaps = np.zeros(len(lines))
    np.maximum.at(gaps, owner, np.abs(heights((one - other)[owner], xy)))
    return gaps


def _joints(sketch: Sketch, graph: FacetGraph) -> list[float]:
    """Faces that might as well be one, and steps where a fold would be expected."""
    size, (one, other) = shapely.length(graph.borders), sketch.planes[graph.pairs.T]
    gaps = _gaps(graph.borders, one, other)
    likeness = (graph.angles / ALIKE + gaps / LEVEL)[size > 1.5]
    is_twin = (gaps < LEVEL) & (graph.angles < ALIKE)
    is_sloped = np.minimum(np.hypot(*one.T[:2]), np.hypot(*other.T[:2])) > 0.2
    is_broken = is_sloped & (graph.angles > 25) & (gaps > 2 * LEVEL)
    return [
        likeness.min(initial=30),
        size[is_twin].sum(),
        size[is_broken].max(initial=0),
        size[gaps > LEVEL].sum() / sketch.outline.length,
    ]


def _houses(sketch: Sketch, graph: FacetGraph) -> list[float]:
    """The two largest roofs that only steps, gutters or seams join: are they two houses?"""
    (a, b), areas = graph.pairs.T, shapely.area(sketch.polygons)
    is_convex = heights(sketch.planes[b] - sketch.planes[a], sketch.centres[a]) > 0
    joined = (
        (_gaps(graph.borders, sketch.planes[a], sketch.planes[b]) < LEVEL)
        & is_convex
        & (graph.angles > 2 * ALIKE)
    )
    body = components(len(areas), a[joined], b[joined])
    sizes = np.append(np.bincount(body, areas), 0)
    tall = np.append(
        np.bincount(body, areas * (heights(sketch.planes, sketch.centres) - sketch.floor)), 0
    ) / np.maximum(sizes, 1e-9)
    first, second = np.argsort(-sizes, kind="stable")[:2]
    between = (
        np.isin(body[a], (first, second)) & np.isin(body[b], (first, second)) & (body[a] != body[b])
    )
    pitched = np.bincount(body, np.hypot(*sketch.planes.T[:2]) > 0.3, len(sizes)) >= 2
    return [
        sizes[second],
        sizes[second] / sizes[first],
        tall[second],
        tall[second] / max(tall[first], 0.1),
        shapely.length(graph.borders[between]).sum(),
        (pitched & (sizes > 15)).sum(),
        *_party_wall(sketch, graph.borders[~joined]),
    ]


def _party_wall(sketch: Sketch, borders: np.ndarray) -> list[float]:
    """The straight line of steps and seams that best cuts the building in two, and its sides."""
    best = [0.0] * 7
    xy, owner = shapely.get_coordinates(shapely.segmentize(borders, 0.5), return_index=True)
    within = owner[1:] == owner[:-1]
    ends = np.stack([xy[:-1], xy[1:]])[:, within]
    steps = np.hypot(*(ends[1] - ends[0]).T)
    for at in np.argsort(-shapely.length(borders), kind="stable")[:4]:
        own = xy[owner == at]
        across, along = np.linalg.eigh(np.cov(own.T))[1].T
        centre = own.mean(axis=0)
        half = centre + 1000 * np.array([-along, along, along + across, across - along])
        side = sketch.outline.intersection(shapely.Polygon(half))
        chord = (
            sketch.outline.buffer(-0.1, quad_segs=1)
            .intersection(shapely.LineString(half[:2]))
            .length
        )
        covered = min(
            steps[(np.abs((ends - centre) @ across) < 0.35).all(axis=0)].sum() / max(chord, 1), 1.1
        )
        smaller = min(side.area, sketch.outline.area - side.area)
        tops = [_top(sketch, sketch.outline.difference(side)), _top(sketch, side)]
        found = [
            covered * min(smaller / 25, 1),
            covered,
            smaller,
            smaller / sketch.outline.area,
            chord,
            smaller / max(chord, 1),
            min(tops) / max(*tops, 0.1),
        ]
        best = max(best, found, key=lambda each: each[0] + each[3] / 5)
    return best


def _top(sketch: Sketch, part: shapely.Geometry) -> float:
    """The height above the floor of the highest face whose middle lies in a part of the outline."""
    middles = shapely.get_coordinates(shapely.point_on_surface(sketch.polygons))
    inside = shapely.contains_xy(part, middles[:, 0], middles[:, 1])
    return float((heights(sketch.planes, middles) - sketch.floor)[inside].max(initial=0))


def _neighbours(sketch: Sketch, neighbours: list[Sketch]) -> list[float]:
    """Of the neighbour whose roof best carries this one on: how well, and how the two compare."""
    best, shared = [0.0, 0.0, 0.0, 9.0, *[0.0] * 8], 0.0
    rims = shapely.boundary(sketch.polygons)
    for other in neighbours:
        grown = shapely.buffer(other.polygons, 0.05, quad_segs=1)
        a, b = shapely.STRtree(grown).query(rims, "intersects")
        lines = shapely.intersection(rims[a], grown[b])
        size = shapely.length(lines)
        if size.sum() < 1:
            continue
        gaps, angles = (
            _gaps(lines, sketch.planes[a], other.planes[b]),
            angle_between(sketch.planes[a], other.planes[b]),
        )
        runs_on, exactly = (
            size[(gaps < LEVEL) & (angles < ALIKE)].sum(),
            size[(gaps < LEVEL / 2) & (angles < ALIKE / 3)].sum(),
        )
        areas = sketch.outline.area, other.outline.area
        found = [
            runs_on / size.sum(),
            runs_on,
            exactly / size.sum(),
            np.average(gaps, weights=size),
            min(areas),
            sum(areas),
            size.sum(),
            min(areas) / max(areas),
            min(areas) / size.sum(),
            size[angles < ALIKE].sum() / size.sum(),
            np.average(_pitch_along(lines, sketch.planes[a]), weights=size),
            len(np.unique(a[size > 0.5])) / len(sketch.planes),
        ]
        best, shared = (
            max(best, found, key=lambda each: each[0] + each[2] - each[3] / 100),
            shared + size.sum(),
        )
    return [*best, shared / sketch.outline.length, len(neighbours)]


def _pitch_along(lines: np.ndarray, planes: Floats) -> Floats:
    """The share of each pitch that runs along a line: party walls mostly cross the ridge."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    spread = np.zeros(len(lines), complex)
    np.add.at(spread, owner[1:], (np.diff(xy, axis=0) @ [1, 1j]) ** 2 * (owner[1:] == owner[:-1]))
    along, gradients = np.exp(0.5j * np.angle(spread)), planes[:, :2] @ [1, 1j]
    return np.abs((gradients * along.conj()).real) / (np.abs(gradients) + 0.05)

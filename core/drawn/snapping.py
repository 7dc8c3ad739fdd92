"""Makes roughly drawn lines meet one another and the outline. Lines that meet stay as they are."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, Ints, Mask, cross2, groups, lengths
from ..geometry.axes import boundary_segments
from .network import SAME, Network, feet, nearest_on

EXTENSION = 2.0  # tolerances by which a line is carried on to the next
ALONG = 3.0  # times as far as a line strays from a wall, it must follow it
BEYOND = 0.01  # m that it then crosses that one, so that rounding cannot part them


def inner_part(outline: shapely.Geometry, tolerance: float) -> shapely.Geometry:
    """What a line must reach into, or it only runs along the outline."""
    inner = outline.buffer(-tolerance)
    shapely.prepare(inner)
    return inner


def snapped(outline: shapely.Polygon, segments: Floats, tolerance: float) -> Floats:
    """The segments that divide the outline, with their loose ends tied up where they can be."""
    walls, inner = boundary_segments(outline), inner_part(outline, tolerance)
    network = Network.of(segments, walls[:, 0])
    _part_at_corners(network, len(walls), inner, tolerance)
    before = network.degrees
    is_inner = shapely.intersects(inner, shapely.linestrings(network.segments))
    if not is_inner.any():
        return segments[:0]
    network.edges = network.edges[is_inner | _are_bridges(network.segments, outline, tolerance)]
    is_loose = _loose(network, before, walls)
    is_loose[: len(walls)] = False
    is_loose = _gather(network, is_loose, len(walls), tolerance)
    is_loose &= ~_onto_walls(network, is_loose, outline, tolerance)
    _onto_lines(network, is_loose, tolerance)
    ends = np.flatnonzero(is_loose & (network.degrees == 1))
    _extend(network, ends, np.vstack([walls, network.segments]), EXTENSION * tolerance)
    return network.segments


def _part_at_corners(
    network: Network, corners: int, inner: shapely.Geometry, tolerance: float
) -> None:
    """A line that follows a wall, and goes on into the roof at a corner, is parted there."""
    corner, edge, gap = network.near(np.arange(corners), tolerance)
    halves = np.stack(np.broadcast_arrays(network.xy[corner, None], network.segments[edge]), axis=2)
    is_along = ~shapely.intersects(inner, shapely.linestrings(halves))
    is_along &= (
        lengths(halves[:, :, 1] - halves[:, :, 0]) > np.maximum(tolerance, ALONG * gap)[:, None]
    )
    network.thread(corner[is_along.any(axis=1)], edge[is_along.any(axis=1)])


def _are_bridges(segments: Floats, outline: shapely.Polygon, tolerance: float) -> Mask:
    """Which are short and cross a neck: the way between their ends along the outline is long."""
    rings, ends = shapely.get_rings(outline), shapely.points(segments)
    gaps = shapely.distance(ends[..., None], rings)
    ring, sizes = rings[gaps.argmin(axis=2)], lengths(segments[:, 1] - segments[:, 0])
    way = np.abs(np.diff(shapely.line_locate_point(ring, ends))[:, 0])
    is_far = np.minimum(way, shapely.length(ring[:, 0]) - way) > sizes + 4 * tolerance
    is_far |= np.diff(gaps.argmin(axis=2))[:, 0] != 0
    is_inside = shapely.contains_xy(outline, *segments.mean(axis=1).T)
    return is_far & is_inside & (sizes < 4 * tolerance)


def _loose(network: Network, degrees_before: Ints, walls: Floats) -> Mask:
    """The ends that touch nothing, and the nodes that a line along the outline had held."""
    degrees = network.degrees
    is_loose = (degrees == 1) | ((degrees > 0) & (degrees < degrees_before))
    is_loose[network.settle_on(walls)] = False
    node, edge, _ = network.near(np.flatnonzero(degrees), SAME)
    network.thread(node, edge)
    is_loose[node] = False
    return is_loose


def _gather(network: Network, is_loose: Mask, corners: int, tolerance: float) -> Mask:
    """Join loose ends to each other and to firm nodes, the nearest first. Gives the loose ones."""
    nodes = np.flatnonzero((network.degrees > 0) | (np.arange(len(is_loose)) < corners))
    pairs = nodes[cKDTree(network.xy[nodes]).query_pairs(2 * tolerance, output_type="ndarray")]
    pairs = pairs[is_loose[pairs].any(axis=1)]
    pairs = pairs[np.argsort(lengths(np.diff(network.xy[pairs], axis=1)[:, 0]), kind="stable")]
    into, counts = np.arange(len(is_loose)), np.ones(len(is_loose))
    xy, is_loose = network.xy.copy(), is_loose.copy()
    for pair in pairs:
        kept, gone = sorted(into[pair].tolist(), key=lambda node: bool(is_loose[node]))
        # Two ends that are each a little off lie further apart than either from their corner.
        reach = tolerance * (1.2 if is_loose[kept] else 1)
        if kept == gone or not is_loose[gone] or lengths(xy[kept] - xy[gone]) > reach:
            continue
        if np.isin(into[network.edges], (kept, gone)).all(axis=1).any():
            continue  # they are the two ends of one line
        if is_loose[kept]:
            xy[kept] = np.average(xy[[kept, gone]], axis=0, weights=counts[[kept, gone]])
        counts[kept] += counts[gone]
        into[into == gone] = kept
    network.xy = xy
    network.join(into)
    return is_loose & (network.degrees > 0)


def _onto_walls(
    network: Network, is_loose: Mask, outline: shapely.Polygon, tolerance: float
) -> Mask:
    """Which loose nodes were put on the outline, or lie beyond it."""
    walls, nodes = boundary_segments(outline), np.flatnonzero(is_loose)
    xy = network.xy[nodes]
    places = nearest_on(walls, xy)
    is_near, is_end = lengths(places - xy) <= tolerance, network.degrees[nodes] == 1
    is_outside = ~shapely.contains_xy(outline, *xy.T)
    is_tied = np.zeros(len(is_loose), bool)
    is_tied[nodes[is_near | is_outside]] = True
    # An end keeps the direction of its line, unless that all but follows the wall.
    ends = nodes[is_near & is_end & ~is_outside]
    extended = _extend(network, ends, walls, EXTENSION * tolerance)
    moves = is_near & ~(is_end & is_outside) & ~np.isin(nodes, extended)
    network.xy[nodes[moves]] = places[moves]
    return is_tied


def _onto_lines(network: Network, is_loose: Mask, tolerance: float) -> None:
    """Put each loose node on the nearest line that passes it."""
    node, edge, gap = network.near(np.flatnonzero(is_loose), tolerance)
    # Its own neighbour's other line passes it only because the two leave at a sharp angle.
    linked = {*map(tuple, network.edges.tolist())}
    is_free = [
        not any((min(own, end), max(own, end)) in linked for end in ends) or own_gap < tolerance / 2
        for own, ends, own_gap in zip(node.tolist(), network.edges[edge].tolist(), gap.tolist())
    ]
    node, edge, gap = (each[np.array(is_free, bool)] for each in (node, edge, gap))
    best = np.array([at[gap[at].argmin()] for at in groups(node).values()], np.int64)
    network.xy[node[best]] = feet(network.xy[node[best]], network.segments[edge[best]])[0]
    network.thread(node[best], edge[best])


def _extend(network: Network, ends: Ints, barriers: Floats, reach: float) -> Ints:
    """Carry the line at each end on to a barrier within reach. Gives the ends that met one."""
    met = []
    for end in ends.tolist():
        (pair,) = network.edges[(network.edges == end).any(axis=1)]
        ray = network.xy[end] - network.xy[pair.sum() - end]
        ray /= max(float(lengths(ray)), SAME)
        if (distance := first_hit(network.xy[end], ray, barriers)) <= reach:
            network.xy[end] += ray * (distance + BEYOND)
            met.append(end)
    return np.array(met, np.int64)


def first_hit(start: Floats, ray: Floats, barriers: Floats) -> float:
    """How far a ray of unit length goes until it meets a segment; infinite if it meets none."""
    gaps, spans = barriers[:, 0] - start, barriers[:, 1] - barriers[:, 0]
    turn = cross2(ray, spans)
    turn[np.abs(turn) < 1e-9] = np.nan
    distance, share = cross2(gaps, spans) / turn, cross2(gaps, ray) / turn
    return float(distance[(distance > 1e-9) & (share >= 0) & (share <= 1)].min(initial=np.inf))

"""Straight lines that share their ends, and the small changes that make them meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..geometry.arrays import Floats, Ints, components, groups, lengths

SAME = 0.002  # m; corners this near are one, as a validator has it


def segments_of(shapes: Sequence[shapely.Geometry] | np.ndarray) -> Floats:
    """The start and end of each straight piece of some lines or rings, shaped (pieces, 2, 2)."""
    xy, owner = shapely.get_coordinates(
        shapely.get_parts(shapely.get_parts(shapes)), return_index=True
    )
    return np.stack([xy[:-1], xy[1:]], axis=1)[owner[:-1] == owner[1:]]


def rings_of(shapes: Sequence[shapely.Geometry] | np.ndarray) -> np.ndarray:
    """The rings of some polygons, be they several in one geometry."""
    return shapely.get_rings(shapely.get_parts(shapely.get_parts(shapes)))


def feet(xy: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """The nearest point to each place on its segment, and the share of the way that it lies at."""
    start, span = segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    share = ((xy - start) * span).sum(axis=-1) / np.maximum(lengths(span) ** 2, 1e-18)
    share = np.clip(share, 0, 1)
    return start + share[..., None] * span, share


def nearest_on(segments: Floats, xy: Floats) -> Floats:
    """For each place, the nearest point of any segment."""
    tree = shapely.STRtree(shapely.linestrings(segments))
    return feet(xy, segments[tree.nearest(shapely.points(xy))])[0]


@dataclass(eq=False)
class Network:
    xy: Floats
    edges: Ints

    @classmethod
    def of(cls, segments: Floats, anchors: Floats) -> Network:
        """Ends that all but coincide become one node. The first nodes are the `anchors`."""
        xy = np.vstack([anchors, segments.reshape(-1, 2)])
        pairs = cKDTree(xy).query_pairs(SAME, output_type="ndarray")
        node = components(len(xy), *pairs[pairs[:, 1] >= len(anchors)].T)
        first = np.unique(node, return_index=True)[1][node]
        network = cls(xy, first[len(anchors) :].reshape(-1, 2))
        network.join(np.arange(len(xy)))
        return network

    @property
    def segments(self) -> Floats:
        return self.xy[self.edges]

    @property
    def degrees(self) -> Ints:
        return np.bincount(self.edges.ravel(), minlength=len(self.xy))

    def join(self, into: Ints) -> None:
        """Replace each node by another. Edges that vanish or repeat go."""
        edges = np.sort(into[self.edges], axis=1)
        self.edges = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0).reshape(-1, 2)

    def settle_on(self, walls: Floats) -> Ints:
        """Put the nodes that all but lie on a wall exactly on it. Gives those nodes."""
        nodes = np.flatnonzero(self.degrees)
        places = nearest_on(walls, self.xy[nodes])
        is_on = lengths(places - self.xy[nodes]) < SAME
        self.xy[nodes[is_on]] = places[is_on]
        return nodes[is_on]

    def near(self, nodes: Ints, reach: float) -> tuple[Ints, Ints, Floats]:
        """Pairs of a node and an edge that passes it within reach, with their distance."""
        tree = shapely.STRtree(shapely.linestrings(self.segments))
        x, y = self.xy[nodes].T
        at, edge = tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        node = nodes[at]
        foot, share = feet(self.xy[node], self.segments[edge])
        gap = lengths(foot - self.xy[node])
        passes = (gap <= reach) & (share > 0) & (share < 1)
        passes &= (self.edges[edge] != node[:, None]).all(axis=1)
        return node[passes], edge[passes], gap[passes]

    def thread(self, nodes: Ints, edges: Ints) -> None:
        """Make each edge pass through its node."""
        shares = feet(self.xy[nodes], self.segments[edges])[1]
        pieces = [np.delete(self.edges, edges, axis=0)]
        for edge, at in groups(edges).items():
            start, end = self.edges[edge]
            chain = np.array([start, *nodes[at[np.argsort(shares[at], kind="stable")]], end])
            pieces.append(np.column_stack([chain[:-1], chain[1:]]))
        self.edges = np.vstack(pieces)
        self.join(np.arange(len(self.xy)))

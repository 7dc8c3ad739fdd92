"""The roof topology graph: planes are its nodes, and the lines where they meet are its edges."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, lengths
from ..quality.folds import Kind, Relation, classify_fold
from .planes import Planes, heights
from .sample import Sample
from .steps import Runs, step_lines

MAX_GAP = 6.0  # spacings, plus a metre: planes further apart are not neighbours
ON_LINE = 0.7  # spacings; points this near the intersection of two planes may lie on either
MIN_FOLD = 0.05  # planes whose gradients differ less have no usable intersection
PIXEL, MAX_PIXELS = 0.35, 4_000_000  # spacings, and how many there may be


@dataclass(frozen=True, eq=False)
class Edge:
    planes: tuple[int, int]  # at a step, the upper one first
    kind: Kind
    relation: Relation
    ends: Floats  # the stretch of the line that points support, in plan


@dataclass(frozen=True, eq=False)
class InnerCorner:
    """Where the planes of a cycle of the graph meet."""

    planes: tuple[int, ...]
    xyz: Floats


@dataclass(frozen=True, eq=False)
class RoofGraph:
    planes: Planes
    edges: list[Edge]
    spacing: float

    def corners(self) -> list[InnerCorner]:
        folds = [edge for edge in self.edges if edge.kind != Kind.STEP]
        return _inner_corners(folds, self.planes.coefficients, MAX_GAP / 2 * self.spacing)


def build_graph(planes: Planes, sample: Sample, axes: Floats) -> RoofGraph:
    first, second = _contacts(planes, sample)
    xy, labels = sample.xyz[:, :2], planes.labels
    difference = planes.coefficients[labels[first]] - planes.coefficients[labels[second]]
    at_first, at_second = heights(difference, xy[first]), heights(difference, xy[second])
    fold = lengths(difference[:, :2])
    nearest = np.minimum(np.abs(at_first), np.abs(at_second))
    joined = (at_first * at_second < 0) | (nearest < ON_LINE * sample.spacing * fold)
    joined &= fold > MIN_FOLD

    edges = _folds(planes, sample, first[joined], second[joined])
    first_is_upper = at_first + at_second > 0
    upper = np.where(first_is_upper, first, second)[~joined]
    lower = np.where(first_is_upper, second, first)[~joined]
    for ends, above, below in zip(*step_lines(planes, sample, upper, lower, axes)):
        edges.append(Edge((int(above), int(below)), Kind.STEP, Relation.NONE, ends))
    return RoofGraph(planes, edges, sample.spacing)


def _contacts(planes: Planes, sample: Sample) -> tuple[Ints, Ints]:
    """The pairs of points that are neighbours in plan and lie on different planes."""
    none = np.zeros(0, np.int64)
    if len(planes) < 2:
        return none, none
    labelled = np.flatnonzero(planes.labels >= 0)
    xy = sample.xyz.take(labelled, 0)[:, :2]
    xy = xy - [xy[:, 0].min(), xy[:, 1].min()]
    # Each pixel takes its nearest point. Those of touching pixels are neighbours.
    pixel = max(PIXEL * sample.spacing, math.sqrt(xy[:, 0].max() * xy[:, 1].max() / MAX_PIXELS))
    x, y = (xy / pixel).astype(np.int64).T
    owner = np.full((x.max() + 1, y.max() + 1), -1, np.int32)
    owner[x, y] = labelled
    x, y = ndimage.distance_transform_edt(owner < 0, None, False, True)
    # With an empty column between its rows, the raster can be read as one long row.
    width = owner.shape[1] + 1
    nearest = np.full((len(owner), width), -1, np.int32)
    nearest[:, :-1] = owner.take(x * owner.shape[1] + y)
    nearest = nearest.ravel()
    label = np.append(planes.labels, -1).astype(np.int32).take(nearest)
    pairs = []
    for shift in (1, width - 1, width, width + 1):
        at = (label[:-shift] != label[shift:]).nonzero()[0]
        pairs.append([nearest[at], nearest[at + shift]])
    both = np.hstack(pairs)
    a, b = both[:, np.minimum(*both) >= 0].astype(np.int64)
    keys = np.where(planes.labels[a] < planes.labels[b], a << 32 | b, b << 32 | a)
    first, second = np.divmod(np.unique(keys), 1 << 32)
    near = lengths(sample.xyz[first, :2] - sample.xyz[second, :2]) < MAX_GAP * sample.spacing + 1
    return first[near], second[near]


def _folds(planes: Planes, sample: Sample, first: Ints, second: Ints) -> list[Edge]:
    """The stretches of the planes' intersections that lie between these pairs of their points."""
    if not len(first):
        return []
    one, other = planes.labels[first], planes.labels[second]
    lines = planes.coefficients.take(one, 0) - planes.coefficients.take(other, 0)
    lines /= lengths(lines[:, :2])[:, None]
    across, along = lines[:, :2], lines[:, 1::-1] * [-1, 1]
    p, q = sample.xyz.take(first, 0)[:, :2], sample.xyz.take(second, 0)[:, :2]
    pair = np.unique(one * len(planes) + other, return_inverse=True)[1]
    # At a convex fold, each plane is the lower on its own side.
    is_convex = np.bincount(pair, np.einsum("nk,nk->n", q - p, across))[pair] > 0
    stations = np.einsum("nk,nk->n", p + q, along) / 2
    runs = Runs.of(pair, stations, MAX_GAP * sample.spacing + 1)
    spans = stations[np.column_stack([runs.first, runs.last])]
    is_long = spans[:, 1] - spans[:, 0] > 1e-6
    at = runs.first[is_long]
    ends = spans[is_long, :, None] * along[at, None] - (lines[at, 2:] * across[at])[:, None]
    gradients, found = planes.coefficients[:, :2], []
    for k, own in zip(at.tolist(), ends):
        a, b = int(one[k]), int(other[k])
        kind, relation = classify_fold(gradients[a], gradients[b], along[k], bool(is_convex[k]))
        found.append(Edge((a, b), kind, relation, own))
    return found


def _inner_corners(folds: list[Edge], coefficients: Floats, reach: float) -> list[InnerCorner]:
    """The points at which three planes of a cycle meet, near the ends of its edges.

    A cycle of four, as at the top of a pyramid, shows as paths of two edges that end together.
    """
    touching: dict[int, list[Edge]] = {}
    for edge in folds:
        for plane in edge.planes:
            touching.setdefault(plane, []).append(edge)
    found: list[InnerCorner] = []
    for edges in touching.values():
        for one, other in itertools.combinations(edges, 2):
            trio = sorted({*one.planes, *other.planes})
            if len(trio) < 3 or lengths(one.ends[:, None] - other.ends).min() > 2 * reach:
                continue
            rows = coefficients[trio[1:]] - coefficients[trio[0]]
            if abs(np.linalg.det(rows[:, :2])) < MIN_FOLD**2:
                continue
            xy = np.linalg.solve(rows[:, :2], -rows[:, 2])
            if max(lengths(edge.ends - xy).min() for edge in (one, other)) < reach:
                _add_corner(found, trio, np.append(xy, heights(coefficients[trio[0]], xy)), reach)
    return [corner for corner in found if _is_cycle(corner.planes, touching)]


def _add_corner(found: list[InnerCorner], trio: list[int], xyz: Floats, reach: float) -> None:
    for at, known in enumerate(found):
        if len({*known.planes} & {*trio}) >= 2 and lengths(known.xyz - xyz) < reach / 3:
            found[at] = InnerCorner(tuple(sorted({*known.planes, *trio})), known.xyz)
            return
    found.append(InnerCorner(tuple(trio), xyz))


def _is_cycle(planes: tuple[int, ...], touching: dict[int, list[Edge]]) -> bool:
    """Whether each of the planes meets two of the others."""
    return all(
        len({other for edge in touching[plane] for other in edge.planes} & {*planes}) >= 3
        for plane in planes
    )

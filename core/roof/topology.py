"""The roof topology graph: planes are its nodes, and the lines where they meet are its edges."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, groups, lengths
from ..quality.folds import Kind, Relation, classify_fold
from .planes import Planes, heights
from .sample import Sample
from .steps import runs, step_lines

MAX_GAP = 6.0  # spacings, plus a metre: planes further apart are not neighbours
ON_LINE = 0.7  # spacings; points this near the intersection of two planes may lie on either
MIN_FOLD = 0.05  # planes whose gradients differ less have no usable intersection
MIN_CONTACTS = 2
TOUCHING = [
    (np.s_[:-1, :], np.s_[1:, :]),
    (np.s_[:, :-1], np.s_[:, 1:]),
    (np.s_[:-1, :-1], np.s_[1:, 1:]),
    (np.s_[:-1, 1:], np.s_[1:, :-1]),
]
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

    edges, at_folds = [], np.array([first[joined], second[joined]])
    for members in groups(labels[at_folds[0]] * len(planes) + labels[at_folds[1]]).values():
        p, q = at_folds[:, members]
        pair = int(labels[p[0]]), int(labels[q[0]])
        edges += _folds(pair, planes.coefficients, xy[p], xy[q], sample.spacing)

    first_is_upper = at_first + at_second > 0
    upper = np.where(first_is_upper, first, second)[~joined]
    lower = np.where(first_is_upper, second, first)[~joined]
    for ends, members in step_lines(planes, sample, upper, lower, axes):
        below = np.bincount(labels[lower[members]]).argmax()
        edges.append(
            Edge((int(labels[upper[members[0]]]), int(below)), Kind.STEP, Relation.NONE, ends)
        )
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
    owner = owner.take(x * owner.shape[1] + y)
    label = planes.labels.astype(np.int32).take(owner)
    pairs = []
    for one, other in TOUCHING:
        differs = label[one] != label[other]
        pairs.append([owner[one][differs], owner[other][differs]])
    a, b = np.hstack(pairs).astype(np.int64)
    keys = np.where(planes.labels[a] < planes.labels[b], a << 32 | b, b << 32 | a)
    first, second = np.divmod(np.unique(keys), 1 << 32)
    near = lengths(sample.xyz[first, :2] - sample.xyz[second, :2]) < MAX_GAP * sample.spacing + 1
    return first[near], second[near]


def _folds(
    pair: tuple[int, int], coefficients: Floats, p: Floats, q: Floats, spacing: float
) -> list[Edge]:
    """The stretches of two planes' intersection that lie between their points `p` and `q`."""
    one, other = coefficients[list(pair)]
    a, b, c = (one - other) / math.hypot(*(one - other)[:2])
    across, along = np.array([a, b]), np.array([-b, a])
    convex = bool(((q - p) @ across).sum() > 0)  # each plane is the lower on its own side
    kind, relation = classify_fold(one[:2], other[:2], along, convex)
    stations = (p + q) @ along / 2
    found = []
    for members in runs(stations, MAX_GAP * spacing + 1):
        if len(members) >= MIN_CONTACTS:
            span = stations[members[[0, -1]], None]
            found.append(Edge(pair, kind, relation, span * along - c * across))
    return [edge for edge in found if lengths(edge.ends[1] - edge.ends[0]) > 1e-6]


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

"""The roof topology graph: planes are its nodes, and the lines where they meet are its edges."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..geometry.arrays import Floats, Ints, lengths
from ..quality.folds import Kind, Relation, classify_fold
from .planes import Planes, heights, narrow
from .sample import Sample
from .steps import Lines, Runs, Steps, step_lines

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
class Folds:
    """The stretches of the planes' intersections that lie between pairs of their points."""

    ends: Floats
    contact: Ints  # one of each stretch
    sides: Ints  # two rows: the planes of each contact
    leans: Floats  # of each contact, positive if both planes are the lower on their own side

    def edges(self, gradients: Floats) -> list[Edge]:
        pair = np.unique(self.sides[0] << 32 | self.sides[1], return_inverse=True)[1]
        is_convex, found = np.bincount(pair, self.leans)[pair] > 0, []
        for at, ends in zip(self.contact.tolist(), self.ends):
            a, b = self.sides[:, at].tolist()
            along = (ends[1] - ends[0]) / lengths(ends[1] - ends[0])
            kind, relation = classify_fold(gradients[a], gradients[b], along, bool(is_convex[at]))
            found.append(Edge((a, b), kind, relation, ends))
        return found


@dataclass(frozen=True, eq=False)
class RoofGraph:
    planes: Planes
    folds: Folds
    steps: Steps
    spacing: float

    @cached_property
    def edges(self) -> list[Edge]:
        """The folds and then the steps, with what a partition need not know of them."""
        sides = zip(self.steps.above.tolist(), self.steps.below().tolist())
        steps = [
            Edge(pair, Kind.STEP, Relation.NONE, ends) for pair, ends in zip(sides, self.steps.ends)
        ]
        return self.folds.edges(self.planes.coefficients[:, :2]) + steps

    def corners(self) -> list[InnerCorner]:
        folds = [edge for edge in self.edges if edge.kind != Kind.STEP]
        return _inner_corners(folds, self.planes.coefficients, MAX_GAP / 2 * self.spacing)


def build_graph(planes: Planes, sample: Sample, axes: Floats) -> RoofGraph:
    contacts = _contacts(planes, sample)
    sides, (p, q) = planes.labels[contacts].astype(np.int64), sample.xyz.take(contacts, 0)
    difference = np.subtract(*planes.coefficients.take(sides, 0))
    at_first, at_second = heights(difference, p), heights(difference, q)
    fold = lengths(difference[:, :2])
    nearest = np.minimum(np.abs(at_first), np.abs(at_second))
    is_joined = (at_first * at_second < 0) | (nearest < ON_LINE * sample.spacing * fold)
    is_joined &= fold > MIN_FOLD
    is_near = lengths((p - q)[:, :2]) < MAX_GAP * sample.spacing + 1

    at = (is_near & is_joined).nonzero()[0]
    lines, sums = difference.take(at, 0).T / fold[at], (p + q).take(at, 0)
    folds = _folds(sides.take(at, 1), lines, sums, (at_second - at_first)[at], sample.spacing)
    ordered = np.where(at_first + at_second > 0, contacts, contacts[::-1])
    upper, lower = ordered.compress(is_near & ~is_joined, 1)
    return RoofGraph(planes, folds, step_lines(planes, sample, upper, lower, axes), sample.spacing)


def _contacts(planes: Planes, sample: Sample) -> Ints:
    """Two rows of points that are neighbours in plan, the first on the plane of lower number."""
    if len(planes) < 2:
        return np.zeros((2, 0), np.int64)
    nearest, width = _nearest_points(sample, (planes.labels >= 0).nonzero()[0])
    label = narrow(np.concatenate([planes.labels, [-1]]), len(planes)).take(nearest)
    shifts = 1, width - 1, width, width + 1
    places = [(label[:-shift] != label[shift:]).nonzero()[0] for shift in shifts]
    a = nearest[np.concatenate(places)].astype(np.int64)
    b = nearest[np.concatenate([at + shift for at, shift in zip(places, shifts)])].astype(np.int64)
    keys = np.where(planes.labels[a] < planes.labels[b], a << 32 | b, b << 32 | a)
    keys = np.unique(keys[keys >= 0])  # -1 at either end makes a key negative
    return np.array([keys >> 32, keys & 0xFFFFFFFF])


def _nearest_points(sample: Sample, points: Ints) -> tuple[Ints, int]:
    """A raster of which of these points is nearest, as one long row, and its true width.

    A column of -1 parts its rows.
    """
    x, y = (each - each.min() for each in sample.xyz.take(points, 0).T[:2])
    east, north = x.max(), y.max()
    pixel = max(PIXEL * sample.spacing, math.sqrt(east * north / MAX_PIXELS))
    rows, width = int(east / pixel) + 1, int(north / pixel) + 2
    owner = np.full((rows, width), -1, np.int32)
    owner.put((x / pixel).astype(np.int64) * width + (y / pixel).astype(np.int64), points)
    row, column = ndimage.distance_transform_edt(owner < 0, None, False, True)
    row *= width
    row += column
    nearest = owner.take(row)
    nearest[:, -1] = -1
    return nearest.ravel(), width


def _folds(sides: Ints, lines: Floats, sums: Floats, leans: Floats, spacing: float) -> Folds:
    """The folds of contacts, given the line ax + by + c = 0 of each, and the sum of its points."""
    if not len(leans):
        return Folds(np.zeros((0, 2, 2)), sides[0], sides, leans)
    a, b, c = lines
    stations = (a * sums[:, 1] - b * sums[:, 0]) / 2
    runs = Runs.of(sides[0] << 32 | sides[1], stations, MAX_GAP * spacing + 1)
    start, end = stations[runs.first], stations[runs.last]
    is_long = end - start > 1e-6
    at = runs.first[is_long]
    ends = Lines(a[at], b[at], -c[at], start[is_long], end[is_long]).ends()
    return Folds(ends, at, sides, leans)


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

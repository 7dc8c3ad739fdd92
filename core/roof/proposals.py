"""Whole roofs proposed along the footprint's axes, for points too few to grow planes from.

Each is z = ridge - pitch · d, where d is a distance from the ridge, so one linear fit tries all.
The one that pays best for its parameters is taken, if it beats the roof made of detected planes.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, components
from .cells import OUTSIDE, cut
from .evidence import RoofEvidence
from .partition import HEADROOM, MIN_WALL, Partition
from .planes import heights

SPARSE = 0.75  # m of spacing
FEW, MANY = (
    25,
    400,
)  # points: under the first any spacing is sparse, over the second no roof is plain
SIGMA = 0.22  # m by which a plain roof may be expected to miss the points of a real one
PARAMETER_COST = 1.6
PITCHES = (0.12, 2.0)  # gradients
SHORTEST_PART = 2.0  # m
ANNEX_DROP = 0.8  # m below the ridge at the least
CUTS = 12  # places tried for an annex's wall, along each axis
RIDGE_SHIFTS = (0.0, -0.12, 0.12, -0.24, 0.24)  # of the width


@dataclass(frozen=True, eq=False)
class Proposal:
    """In the frame of the footprint's first axis."""

    kind: str  # flat, shed, gable or hip
    slopes: Floats  # rows (a, b, c), the largest of whose values is d
    parameters: float
    annex: Floats  # a row whose value is positive under the annex


def is_sparse(evidence: RoofEvidence) -> bool:
    count = len(evidence.sample.xyz)
    return count < FEW or (count < MANY and evidence.outline.area / count > SPARSE**2)


def _loss(evidence: RoofEvidence, z: Floats) -> Floats:
    """Robust, and lenient to points under the roof that may lie on a wall."""
    error = z - evidence.sample.xyz[:, 2]
    error = np.where(error > 0, np.minimum(error, evidence.to_outline + SIGMA), error)
    return np.log1p((error / SIGMA) ** 2)


def cost(evidence: RoofEvidence, partition: Partition) -> float:
    """Of a roof made of detected planes, as the proposals are costed."""
    cells, labels = partition.cells, partition.labels
    z = heights(partition.coefficients[labels[partition.cell_of]], evidence.sample.xyz)
    inner = cells.right != OUTSIDE
    left, right = cells.left[inner], cells.right[inner]
    same = labels[left] == labels[right]
    faces = labels[np.unique(components(len(cells), left[same], right[same]), return_index=True)[1]]
    parameters = np.where(partition.coefficients[faces, :2].any(axis=1), 3, 1).sum()
    gaps = partition.coefficients[labels[left]] - partition.coefficients[labels[right]]
    ends = cells.xy[cells.edges[inner]]
    steps = ends[np.abs(heights(gaps, ends.mean(axis=1))) > 0.1]
    bearings = np.arctan2(*(steps[:, 1] - steps[:, 0]).T) % np.pi
    parameters += len(
        np.unique(
            np.round(
                np.column_stack(
                    [
                        bearings * 10,
                        np.cos(bearings) * steps[:, 0, 0] - np.sin(bearings) * steps[:, 0, 1],
                    ]
                ),
                0,
            ),
            axis=0,
        )
    )
    return float(_loss(evidence, z).sum() + PARAMETER_COST * parameters)


def propose(evidence: RoofEvidence, kind: str = "") -> tuple[Partition, float]:
    """The best plain roof, and its cost. One of a given `kind` has no annex."""
    cos, sin = np.cos(evidence.axes[0]), np.sin(evidence.axes[0])
    turn = np.array([[cos, -sin], [sin, cos]])
    xy, z = evidence.sample.xyz[:, :2] @ turn, evidence.sample.xyz[:, 2]
    proposals = _proposals(shapely.transform(evidence.outline, lambda each: each @ turn))
    if kind:
        proposals = [each for each in proposals if each.kind == kind and not each.annex[:2].any()]
    slopes = np.array([each.slopes[np.arange(4) % len(each.slopes)] for each in proposals])
    d = heights(slopes[:, :, None], xy).max(axis=1)
    in_annex = heights(np.array([each.annex for each in proposals])[:, None], xy) > 0

    weights = np.tile(
        np.minimum(evidence.to_outline / SIGMA, 1) + 0.01, (len(d), 1)
    )  # not yet walls
    for _ in range(5):
        main, annex = weights * ~in_annex, weights * in_annex
        mean_d, mean_z, level = (_mean(*pair) for pair in ((d, main), (z, main), (z, annex)))
        pitch = -_mean((d - mean_d) * (z - mean_z), main) / (_mean((d - mean_d) ** 2, main) + 1e-9)
        pitch = np.where(d.any(axis=1, keepdims=True), np.clip(pitch, *PITCHES), 0)
        # Few points may all miss the ridge, but it may not stand far above them.
        pitch = np.minimum(
            pitch, (evidence.top + HEADROOM - 0.01 - mean_z) / np.maximum(mean_d, 1e-9)
        )
        ridge = mean_z + pitch * mean_d
        fitted = np.where(in_annex, level, ridge - pitch * d)
        weights = 1 / (1 + ((fitted - z) / SIGMA) ** 2)

    costs = _loss(evidence, fitted).sum(axis=1) + PARAMETER_COST * np.array(
        [each.parameters for each in proposals]
    )
    has_annex = np.array([each.annex[:2].any() for each in proposals])
    is_sound = (ridge[:, 0] < evidence.top + HEADROOM) & ((~in_annex).sum(axis=1) > has_annex)
    is_sound &= ~has_annex | ((in_annex.sum(axis=1) > 1) & (level < ridge - ANNEX_DROP)[:, 0])
    for best in np.argsort(np.where(is_sound, costs, np.inf), kind="stable").tolist():
        planes = np.vstack(
            [[0, 0, ridge[best, 0]] - pitch[best] * proposals[best].slopes, [0, 0, level[best, 0]]]
        )
        planes[:, :2], annex_row = planes[:, :2] @ turn.T, proposals[best].annex
        partition = _partition(evidence, planes, np.append(annex_row[:2] @ turn.T, annex_row[2]))
        corners = partition.cells.xy[partition.cells.edges]
        if (
            heights(planes[partition.labels[partition.cells.left], None], corners).min()
            > evidence.floor + MIN_WALL
        ):
            return partition, float(costs[best])
    return partition, np.inf


def _mean(values: Floats, weights: Floats) -> Floats:
    return (values * weights).sum(axis=1, keepdims=True) / (
        weights.sum(axis=1, keepdims=True) + 1e-12
    )


def _proposals(outline: shapely.Polygon) -> list[Proposal]:
    bounds = np.reshape(outline.bounds, (2, 2))
    found = _roofs(bounds, np.array([0, 0, -1.0]), 0)
    corners = shapely.get_coordinates(outline.simplify(0.3))
    for axis, side in itertools.product((0, 1), (-1, 1)):
        first, last = bounds[:, axis] + [SHORTEST_PART, -SHORTEST_PART]
        at_walls = np.unique(corners[:, axis].round(2))[:CUTS]
        # An annex most likely starts where the footprint has a corner.
        for places, extra in (
            (at_walls, 1.3),
            (np.linspace(first, last, int(np.clip(last - first, 0, CUTS - 1)) + 1), 2.0),
        ):
            for place in places[(first <= places) & (places <= last)]:
                box = bounds + np.array([[-1], [1]])
                box[(side + 1) // 2, axis] = place - side * 0.05
                main = np.reshape(shapely.clip_by_rect(outline, *box.ravel()).bounds, (2, 2))
                main[(side + 1) // 2, axis] = place
                found += _roofs(main, side * np.append(np.eye(2)[axis], -place), extra)
    return found


def _roofs(box: Floats, annex: Floats, extra: float) -> list[Proposal]:
    """Flat, shed, gable and hip roofs on a box. The hip roof of a square is a pyramid."""
    centre, size = box.mean(axis=0), box[1] - box[0]
    sides = np.array(
        [[-1, 0, box[0, 0]], [1, 0, -box[1, 0]], [0, -1, box[0, 1]], [0, 1, -box[1, 1]]]
    )
    found = [
        ("flat", np.zeros((1, 3)), 1.0),
        ("hip", sides + np.array([0, 0, size.min() / 2]), 2.5),
    ]
    found += [
        ("shed", side[None] + np.array([0, 0, span]), 2.5)
        for side, span in zip(sides, size.repeat(2))
    ]
    for axis, shift in itertools.product((0, 1), RIDGE_SHIFTS):
        row = np.append(np.eye(2)[axis], -centre[axis] - shift * size[axis])
        found.append(("gable", np.array([row, -row]), 2.0 + bool(shift)))
    return [Proposal(kind, slopes, count + extra, annex) for kind, slopes, count in found]


def _partition(evidence: RoofEvidence, planes: Floats, annex: Floats) -> Partition:
    """The last plane is the annex's; the lowest of the others roofs the rest."""
    rows = [annex, *(one - other for one, other in itertools.combinations(planes[:-1], 2))]
    centre, reach = shapely.get_coordinates(evidence.outline.centroid)[0], evidence.outline.length
    lines = [
        centre
        - row[:2] * heights(row, centre) / size**2
        + np.outer([-1, 1], [-row[1], row[0]]) * reach / size
        for row in rows
        if (size := np.hypot(*row[:2])) > 1e-9
    ]
    cells = cut(evidence.outline, shapely.linestrings(np.reshape(lines, (-1, 2, 2))))
    inside = shapely.get_coordinates(shapely.point_on_surface(cells.polygons))
    labels = np.where(
        heights(annex, inside) > 0,
        len(planes) - 1,
        heights(planes[:-1], inside[:, None]).argmin(axis=1),
    )
    return Partition(cells, labels, planes, cells.locate(evidence.sample.xyz[:, :2]))

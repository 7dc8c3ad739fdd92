"""Makes planes meet exactly where they almost do, by moving planes and vertices a little.

Averaging the heights at a vertex would bend its faces. Here the faces stay planar: the smallest
change to the planes, weighted by their points, and to the vertices is found that closes the gaps.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import spsolve

from ..geometry.arrays import Floats, Ints, Mask, lengths
from ..quality.folds import SMALLEST_STEP
from .cells import OUTSIDE
from .plan import Plan, pinches
from .planes import heights

CLOSED = 2e-4  # m
VERTEX_STIFFNESS = 1.0  # moving a vertex costs as much as lifting this many points as far
MAX_LIFT = 0.25  # m that welding may move a roof at any of its vertices
MAX_SHIFT, REACHES = 0.4, 1.6  # m that it may move a vertex, or so many times the reach
ROUNDS = 5
FEW_JOINTS = 150  # are solved quicker in a dense matrix


def weld(plan: Plan, coefficients: Floats, sums: Floats, reach: Floats | float) -> Floats:
    """The adjusted planes; the plan's vertices move in place. `sums` are the planes' moments.

    An edge that runs within `reach` of the intersection of its planes is put on it. A gap that
    cannot be closed by a small change is left as a step. Each plane may have a reach of its own.
    """
    reaches = np.full(len(coefficients), reach)
    joints, shift = _joints(plan, coefficients, reaches), max(MAX_SHIFT, REACHES * reaches.max())
    before = plan.places()
    if not len(joints) or np.abs(_gaps(joints, coefficients, before)).max() < CLOSED:
        return coefficients
    freedom = _freedom(plan, coefficients, sums)
    while len(joints):
        gaps = np.abs(_gaps(joints, coefficients, before))
        if gaps.max() < CLOSED:
            break
        planes, xy = _solve(joints, coefficients, before, freedom)
        astray = _astray(plan, joints, planes - coefficients, xy, before, shift)
        astray |= np.abs(_gaps(joints, planes, xy)) > 5 * CLOSED
        if not astray.any():
            plan.xy = list(zip(*xy.T.tolist()))
            plan.straighten()
            return planes
        # Give up the widest gaps among the planes that were pulled too far.
        suspects = np.isin(joints[:, 1:], joints[astray, 1:]).any(axis=1) * gaps
        suspects = suspects if suspects.max() > CLOSED else gaps
        joints = joints[suspects < 0.7 * suspects.max()]
    return coefficients


def are_folds(gaps: Floats, fold: Floats, size: Floats, reach: Floats | float) -> Mask:
    """Which edges run along the line on which their planes meet, within `reach` of it.

    `gaps` are the heights between the planes, in a row for each end, and `fold` is their
    difference in gradient.
    """
    first, last = gaps
    is_along = np.abs(first - last) <= 0.5 * fold * size
    return is_along & (np.maximum(np.abs(first), np.abs(last)) < SMALLEST_STEP + fold * reach)


def _joints(plan: Plan, coefficients: Floats, reaches: Floats) -> Ints:
    """Rows of a vertex and two planes that should have one height there."""
    edges = [edge for edge in plan.edges() if OUTSIDE not in edge[2:]]
    if not edges:
        return np.zeros((0, 3), np.int64)
    u, v, left, right = np.array(edges).T
    ends = plan.places().take([u, v], 0)
    difference = coefficients.take(left, 0) - coefficients.take(right, 0)
    gaps, reach = heights(difference, ends), np.maximum(reaches[left], reaches[right])
    is_fold = are_folds(gaps, lengths(difference[:, :2]), lengths(ends[1] - ends[0]), reach)
    found = zip(*(each.tolist() for each in (is_fold | (np.abs(gaps) < SMALLEST_STEP)).nonzero()))
    joints = {(edges[at][end], *sorted(edges[at][2:])) for end, at in found}
    return np.array(sorted(joints), np.int64).reshape(-1, 3)


def _freedom(plan: Plan, coefficients: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """For each plane and vertex, a matrix whose columns are its changes of unit cost."""
    stiffness = sums[:, [0, 1, 3]][:, :, [0, 1, 3]] + 1e-3 * np.eye(3)
    planes = np.linalg.cholesky(np.linalg.inv(stiffness))
    is_level = ~coefficients[:, :2].any(axis=1)
    planes[is_level] = 0
    planes[is_level, 2, 2] = np.maximum(stiffness[is_level, 2, 2], 1) ** -0.5
    vertices = np.zeros((len(plan.xy), 2, 2))
    for u, onward in plan.left.items():
        if u not in plan.corners:
            beside = [v for v, label in onward.items() if label == OUTSIDE]
            if beside:
                bearing = plan.bearing(u, beside[0])
                vertices[u, :, 0] = math.cos(bearing), math.sin(bearing)
            else:
                vertices[u, 0, 0] = vertices[u, 1, 1] = 1
    return planes, vertices / VERTEX_STIFFNESS**0.5


def _gaps(joints: Ints, planes: Floats, xy: Floats) -> Floats:
    vertex, one, other = joints.T
    return heights(planes.take(one, 0) - planes.take(other, 0), xy.take(vertex, 0))


def _solve(
    joints: Ints, planes: Floats, xy: Floats, freedom: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Close the gaps by Gauss-Newton steps of least cost."""
    vertex, one, other = joints.T
    of_plane, of_vertex = freedom
    columns = np.hstack(
        [
            3 * one[:, None] + [0, 1, 2],
            3 * other[:, None] + [0, 1, 2],
            planes.size + 2 * vertex[:, None] + [0, 1],
        ]
    )
    for _ in range(ROUNDS):
        gaps = _gaps(joints, planes, xy)
        if np.abs(gaps).max() < CLOSED / 4:
            break
        at = np.column_stack([xy[vertex], np.ones(len(joints))])
        slopes = np.hstack(
            [
                np.einsum("ki,kij->kj", at, of_plane[one]),
                -np.einsum("ki,kij->kj", at, of_plane[other]),
                np.einsum("ki,kij->kj", (planes[one] - planes[other])[:, :2], of_vertex[vertex]),
            ]
        )
        change = _least_change(slopes, columns, gaps, planes.size + xy.size)
        xy = xy + np.einsum("kij,kj->ki", of_vertex, change[planes.size :].reshape(-1, 2))
        planes = planes + np.einsum("kij,kj->ki", of_plane, change[: planes.size].reshape(-1, 3))
    return planes, xy


def _least_change(slopes: Floats, columns: Ints, gaps: Floats, size: int) -> Floats:
    """The shortest vector that closes the gaps. Each has its slopes in those columns."""
    count = len(gaps)
    if count < FEW_JOINTS:
        jacobian = np.zeros((count, size))
        jacobian[np.arange(count)[:, None], columns] = slopes
        return np.linalg.solve(jacobian @ jacobian.T + 1e-9 * np.eye(count), -gaps) @ jacobian
    starts = np.arange(count + 1) * slopes.shape[1]
    sparse = csr_matrix((slopes.ravel(), columns.ravel(), starts), shape=(count, size))
    return sparse.T @ spsolve((sparse @ sparse.T + 1e-9 * identity(count)).tocsc(), -gaps)


def _astray(
    plan: Plan, joints: Ints, change: Floats, xy: Floats, before: Floats, shift: float
) -> np.ndarray:
    """The joints whose planes or vertices moved too far, or made edges fold, touch or cross."""
    u, v, label = np.array([(u, v, k) for u, out in plan.left.items() for v, k in out.items()]).T
    start, old_start = xy.take(u, 0), before.take(u, 0)
    lifted = label[(np.abs(heights(change.take(label, 0), start)) > MAX_LIFT) & (label != OUTSIDE)]
    was, now = before.take(v, 0) - old_start, xy.take(v, 0) - start
    squashed = (was * now).sum(axis=1) < 0.3 * (was * was).sum(axis=1)
    shifted = u[squashed | (lengths(start - old_start) > shift)]
    edges = np.column_stack([u, v])[u < v]
    lines = shapely.linestrings(xy.take(edges, 0))
    if not shapely.is_simple(shapely.multilinestrings(lines)):
        one, other = shapely.STRtree(lines).query(lines)
        apart = (edges[one, :, None] != edges[other, None]).all(axis=(1, 2)) & (one < other)
        pairs = np.array([one[apart], other[apart]])
        shifted = np.append(shifted, edges[pairs[:, shapely.crosses(*lines[pairs])]])
    is_shifted, is_lifted = np.zeros(len(xy), bool), np.zeros(len(change), bool)
    is_shifted[shifted] = is_lifted[lifted] = True
    if touching := pinches(list(plan.left), edges, xy):
        known = {w for w, _, _ in pinches(list(plan.left), edges, before)}
        is_shifted[[each for pinch in touching if pinch[0] not in known for each in pinch]] = True
    return is_shifted[joints[:, 0]] | is_lifted[joints[:, 1:]].any(axis=1)

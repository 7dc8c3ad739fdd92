"""The nearest neighbours of points, and the planes through them."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Floats, Ints, lengths, ranges


def nearest(xyz: Floats, count: int) -> tuple[Floats, Ints]:
    """For each point, the distances and numbers of itself and its nearest others."""
    return tree_of(xyz).query(xyz, min(count, len(xyz)))


def tree_of(points: Floats) -> cKDTree:
    return cKDTree(points, balanced_tree=False)


def in_boxes(xy: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Each box, in order, with each point in it or on its edge.

    >>> xy = np.array([[0, 0], [2, 1], [5, 5.0]])
    >>> [each.tolist() for each in in_boxes(xy, xy[:2] - 1, xy[:2] + 4)]
    [[0, 0, 1, 1], [0, 1, 1, 2]]
    """
    if not len(xy):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    # The points are sorted into strips, laid end to end. A box takes one stretch of each strip.
    x, y = xy[:, 0].copy(), xy[:, 1].copy()
    west, south, count = x.min(), y.min(), int(len(x) ** 0.5 / 3) + 1
    width, height = (x.max() - west + 1) / count, y.max() - south + 1
    places = np.floor((x - west) / width) * 2 * height + (y - south)
    order = places.argsort()
    first, last = (np.clip((each[:, 0] - west) / width, 0, count) for each in (low, high))
    box, strip = ranges(first.astype(np.int64), np.maximum(first, last).astype(np.int64) + 1)
    bottom, top = (
        strip * 2 * height + np.clip(each[:, 1] - south, 0, height)[box] for each in (low, high)
    )
    places = places[order]
    start = places.searchsorted(bottom)
    stretch, at = ranges(start, np.maximum(start, places.searchsorted(top, "right")))
    box, point = box[stretch], order[at]
    x, y = x[point], y[point]
    is_in = (low[:, 0][box] <= x) & (x <= high[:, 0][box])
    is_in &= (low[:, 1][box] <= y) & (y <= high[:, 1][box])
    return box[is_in], point[is_in]


def voxels(xyz: Floats, size: float) -> tuple[Ints, Ints]:
    """The first point of each occupied voxel, and the voxel of each point."""
    keys = np.zeros(len(xyz), np.int64)
    for column in xyz.T:
        cells = np.floor(column / size).astype(np.int64)
        cells -= cells.min() if len(cells) else 0
        keys = keys * (cells.max(initial=0) + 1) + cells
    _, first, voxel = np.unique(keys, return_index=True, return_inverse=True)
    return first, voxel


def tops(xyz: Floats, cell: float) -> Floats:
    """The highest point of each cell."""
    return xyz[least_of_cells(xyz, -xyz[:, 2], cell)]


def least_of_cells(xy: Floats, values: Floats, cell: float) -> Ints:
    """The number of the point with the least value in each cell in plan: of several, the first."""
    order = np.argsort(values, kind="stable")
    return order[voxels(xy[order, :2], cell)[0]]


def local_planes(xyz: Floats, neighbours: Ints) -> tuple[Floats, Floats, Floats]:
    """Each neighbourhood's upward normal, RMS distance from its plane, and surface variation.

    The smallest eigenvalue of each covariance is solved in closed form, which is several times
    quicker than a library call per matrix.
    """
    x, y, z = (column.take(neighbours) for column in xyz.T.copy())
    shares = np.full(neighbours.shape[1], 1 / neighbours.shape[1])
    for values in (x, y, z):
        values -= (values @ shares)[:, None]
    xx, yy, zz, xy, xz, yz = (
        np.einsum("nk,nk->n", a, b) / neighbours.shape[1]
        for a, b in ((x, x), (y, y), (z, z), (x, y), (x, z), (y, z))
    )
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    spread = np.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-30
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    angle = np.arccos(np.clip(determinant / (2 * spread**3), -1, 1)) / 3
    least = np.maximum(mean + 2 * spread * np.cos(angle + 2 * np.pi / 3), 0)

    # Every row of the adjugate lies along the eigenvector; the longest is the surest.
    a, b, c = xx - least, yy - least, zz - least
    ab, ac, bc = xz * yz - xy * c, xy * yz - xz * b, xy * xz - a * yz
    rows = np.array(
        [[b * c - yz * yz, ab, ac], [ab, a * c - xz * xz, bc], [ac, bc, a * b - xy * xy]]
    )
    normals = rows[np.abs(rows[[0, 1, 2], [0, 1, 2]]).argmax(axis=0), :, np.arange(len(mean))]
    normals[:, 2] += 1e-40  # points on a line have no normal
    normals *= (np.where(normals[:, 2] < 0, -1, 1) / lengths(normals))[:, None]
    return normals, np.sqrt(least), least / (3 * mean + 1e-30)

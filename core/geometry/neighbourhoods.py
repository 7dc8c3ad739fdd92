"""The nearest neighbours of points, and the planes through them."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .arrays import Floats, Ints, Mask, lengths, ranges

FEW_PAIRS = 40_000  # of points with boxes or with points, under which trying all is the quickest
LEAF, MAX_LEAF = 16, 128  # points in a leaf of a tree
BLOCK = 4096  # neighbourhoods, whose arrays stay in the processor's cache


def nearest(xyz: Floats, count: int) -> tuple[Floats, Ints]:
    """For each point, the distances and numbers of itself and its nearest others."""
    return tree_of(xyz).query(xyz, min(count, len(xyz)))


def tree_of(points: Floats) -> cKDTree:
    return cKDTree(points, balanced_tree=False)


def nearest_among(points: Floats, asked: Floats, count: int = 1) -> tuple[Floats, Ints]:
    """The distances and numbers of the points nearest to each that is asked about.

    The fewer are asked about, the less is spent on the tree.
    """
    if count == 1 and 0 < len(points) * len(asked) < FEW_PAIRS:
        squares = cdist(asked, points, "sqeuclidean")
        found = squares.argmin(axis=1)
        return np.sqrt(squares[np.arange(len(found)), found]), found
    leaf = min(max(LEAF, 4 * len(points) // (len(asked) + 1)), MAX_LEAF)
    return cKDTree(points, leaf, compact_nodes=False, balanced_tree=False).query(asked, count)


def in_boxes(xy: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """Each box, in order, with each point in it or on its edge.

    >>> xy = np.array([[0, 0], [2, 1], [5, 5.0]])
    >>> [each.tolist() for each in in_boxes(xy, xy[:2] - 1, xy[:2] + 4)]
    [[0, 0, 1, 1], [0, 1, 1, 2]]
    """
    x, y = xy[:, 0].copy(), xy[:, 1].copy()
    if len(x) * len(low) <= FEW_PAIRS:
        is_abreast = (low[:, :1] <= x) & (x <= high[:, :1])
        box, point = np.divmod(is_abreast.ravel().nonzero()[0], len(x))
        y = y[point]
        is_in = (low[:, 1][box] <= y) & (y <= high[:, 1][box])
        return box[is_in], point[is_in]
    # The points are sorted into strips, laid end to end. A box takes one stretch of each strip.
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
    order, is_first = _by_voxel(xyz, size)
    voxel = np.empty(len(order), np.int64)
    voxel[order] = is_first.cumsum() - 1
    return order[is_first], voxel


def first_of_voxels(xyz: Floats, size: float) -> Ints:
    """The first point of each occupied voxel."""
    order, is_first = _by_voxel(xyz, size)
    return order[is_first]


def _by_voxel(xyz: Floats, size: float) -> tuple[Ints, Mask]:
    """The points in the order of their voxels, and which of them begin one."""
    keys, is_first = np.zeros(len(xyz), np.int64), np.ones(len(xyz), bool)
    if not len(xyz):
        return keys, is_first
    for column in xyz.T:
        cells = np.floor(column / size).astype(np.int64)
        cells -= cells[cells.argmin()]
        keys *= cells[cells.argmax()] + 1
        keys += cells
    order = keys.argsort(kind="stable")
    keys = keys[order]
    is_first[1:] = keys[1:] != keys[:-1]
    return order, is_first


def tops(xyz: Floats, cell: float) -> Floats:
    """The highest point of each cell."""
    return xyz[least_of_cells(xyz, -xyz[:, 2], cell)]


def least_of_cells(xy: Floats, values: Floats, cell: float) -> Ints:
    """The number of the point with the least value in each cell in plan: of several, the first."""
    order = np.argsort(values, kind="stable")
    return order[first_of_voxels(xy.take(order, 0)[:, :2], cell)]


def local_planes(xyz: Floats, neighbours: Ints) -> tuple[Floats, Floats, Floats]:
    """Each neighbourhood's upward normal, RMS distance from its plane, and surface variation."""
    columns = xyz.T.copy()
    if len(neighbours) <= BLOCK:
        return _local_planes(columns, neighbours)
    blocks = np.split(neighbours, np.arange(BLOCK, len(neighbours), BLOCK))
    normals, roughness, variation = zip(*(_local_planes(columns, each) for each in blocks))
    return np.concatenate(normals), np.concatenate(roughness), np.concatenate(variation)


def _local_planes(columns: Floats, neighbours: Ints) -> tuple[Floats, Floats, Floats]:
    """The same, from rows of x, y and z.

    The smallest eigenvalue of each covariance is solved in closed form, which is several times
    quicker than a library call per matrix.
    """
    x, y, z = (column.take(neighbours) for column in columns)
    shares = np.full(neighbours.shape[1], 1 / neighbours.shape[1])
    for values in (x, y, z):
        values -= (values @ shares).repeat(len(shares)).reshape(values.shape)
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
    aa, bb, cc = b * c - yz * yz, a * c - xz * xz, a * b - xy * xy
    of_a, of_b, of_c = np.abs(aa), np.abs(bb), np.abs(cc)
    normals = np.column_stack([ac, bc, cc])
    at = (np.maximum(of_a, of_b) >= of_c).nonzero()[0]  # few, as most surfaces face up
    is_a = of_a[at] >= of_b[at]
    for axis, (one, other) in enumerate(((aa, ab), (ab, bb), (ac, bc))):
        normals[at, axis] = np.where(is_a, one[at], other[at])
    normals[:, 2] += 1e-40  # points on a line have no normal
    normals *= (np.copysign(1.0, normals[:, 2]) / lengths(normals)).repeat(3).reshape(-1, 3)
    return normals, np.sqrt(least), least / (3 * mean + 1e-30)

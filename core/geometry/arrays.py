"""Array types, and the few array idioms that every stage uses."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    from numpy.typing import NDArray as NDArray
else:

    class NDArray:
        """Stands in for that of `numpy.typing`, which numpy 1.20 lacks."""

        def __class_getitem__(cls, _: type) -> type:
            return np.ndarray


Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Places = NDArray[np.complex128]  # x + iy
SMALL_GRAPH = 1200  # nodes and pairs, under which setting up a sparse matrix takes the longest
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Number the connected components of `count` nodes joined by the given pairs.

    >>> components(4, np.array([0]), np.array([2])).tolist()
    [0, 1, 0, 2]
    """
    if count + len(first) < SMALL_GRAPH:
        return _few_components(count, first.tolist(), second.tolist())
    graph = csr_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _few_components(count: int, first: list[int], second: list[int]) -> Ints:
    """Each node points to a lower one of its component."""
    lower = list(range(count))
    for a, b in zip(first, second):
        while a != lower[a]:
            lower[a] = a = lower[lower[a]]
        while b != lower[b]:
            lower[b] = b = lower[lower[b]]
        if a < b:
            lower[b] = a
        else:
            lower[a] = b
    found = 0
    for node, other in enumerate(lower):
        if other == node:
            lower[node], found = found, found + 1
        else:
            lower[node] = lower[other]
    return np.array(lower, np.int64)


def percentile(values: Floats, share: float) -> float:
    """As `np.percentile`, at a tenth of its cost on the small arrays of one building.

    >>> percentile(np.array([4.0, 0, 2]), 75)
    3.0
    """
    place = (len(values) - 1) * share / 100
    below = int(place)
    above = min(below + 1, len(values) - 1)
    low, high = np.partition(values, (below, above))[[below, above]].tolist()
    return low + (high - low) * (place - below)


def groups(keys: Ints) -> dict[int, Ints]:
    """The positions at which each key occurs, by ascending key.

    >>> {key: at.tolist() for key, at in groups(np.array([7, 3, 7])).items()}
    {3: [1], 7: [0, 2]}
    """
    if not len(keys):
        return {}
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    starts = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist()]
    ends = [*starts[1:], len(keys)]
    return {int(ordered[start]): order[start:end] for start, end in zip(starts, ends)}


def medians(group: Ints, values: Floats) -> Floats:
    """The median of each group that has values."""
    ordered, counts = values[np.lexsort([values, group])], np.bincount(group)
    counts = counts[counts > 0]
    starts = counts.cumsum() - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every number from each `first` up to its `last`, after the position of its range.

    >>> [each.tolist() for each in ranges(np.array([5, 2]), np.array([7, 3]))]
    [[0, 0, 1], [5, 6, 2]]
    """
    counts = last - first
    owner = np.arange(len(first)).repeat(counts)
    return owner, np.arange(len(owner)) + (last - counts.cumsum())[owner]


def among(keys: Ints, known: Ints) -> Mask:
    """As `np.isin`, at a fraction of its cost on small arrays.

    >>> among(np.array([1, 4, 9]), np.array([4, 2])).tolist()
    [False, True, False]
    """
    if not len(known):
        return np.zeros(keys.shape, bool)
    known = np.sort(known)
    return known.take(known.searchsorted(keys), mode="clip") == keys


def successors(sizes: Ints) -> Ints:
    """For the vertices of rings stored one after another, the position of the next in its ring.

    >>> successors(np.array([3, 3])).tolist()
    [1, 2, 0, 4, 5, 3]
    """
    ends = sizes.cumsum()
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = ends - sizes
    return following


def cross2(a: Floats, b: Floats) -> Floats:
    """The z of the cross product of plan vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def cross3(a: Floats, b: Floats) -> Floats:
    """The cross product of rows; several times quicker than `np.cross` on small arrays."""
    return a.take(_NEXT, 1) * b.take(_LAST, 1) - a.take(_LAST, 1) * b.take(_NEXT, 1)


def lengths(vectors: Floats) -> Floats:
    """The length of each vector along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))

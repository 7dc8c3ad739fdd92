"""Many edges of a plan as flat arrays, which numpy handles several times quicker than rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Floats, Ints, Mask, Places
from ..roof.plan import Point


class Edges(NamedTuple):
    start: Places
    end: Places
    left: Ints  # labels
    right: Ints

    @classmethod
    def joined(cls, *groups: Edges) -> Edges:
        return cls(*map(np.concatenate, zip(*groups)))

    def at(self, which: Ints | Mask) -> Edges:
        return Edges(self.start[which], self.end[which], self.left[which], self.right[which])


def places_of(points: Iterable[Point]) -> Places:
    return np.fromiter(chain.from_iterable(points), float).view(np.complex128)


def array_of(lines: Sequence[Sequence[Point]]) -> Floats:
    """Of lines that have as many points each; quicker than `np.array`."""
    return places_of(chain.from_iterable(lines)).view(float).reshape(len(lines), -1, 2)


def columns_of(rows: Iterable[Iterable[int]], count: int) -> Ints:
    """The `count` columns of rows of numbers."""
    return np.fromiter(chain.from_iterable(rows), np.int64).reshape(-1, count).T.copy()

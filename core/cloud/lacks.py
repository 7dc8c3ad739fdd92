"""Tells from a file's points whether its producer classified the ground and the buildings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..geometry.arrays import Floats, Ints
from .points import OTHER, Points

CUBE = 2.0  # units; on a classified roof, most of the points in a cube have its class
BINS = 1 << 20
_MIXERS = np.array([73_856_093, 19_349_663, 83_492_791])


class Lacks(NamedTuple):
    """The classes of which a file has too few points to be taken at its word."""

    ground: bool
    building: bool

    @classmethod
    def of(cls, count: int, ground: int, building: int, unclassified: int) -> Lacks:
        """From the numbers of its points. A few strays are no classification.

        >>> Lacks.of(10_000, ground=7000, building=12, unclassified=2988)
        Lacks(ground=False, building=True)
        """
        few_buildings = building <= max(unclassified / 10, (count - ground) / 100)
        return cls(ground <= unclassified / 100, few_buildings and count > ground)


def tally(points: Points) -> list[int]:
    """The numbers of ground, building and unclassified points, for `Lacks.of`.

    Building points that are scattered among unclassified ones are not counted.
    """
    is_unclassified, building = points.classes <= OTHER, 0
    if points.is_building.any():
        ours, others = (
            _bins(points.xyz.compress(w, 0)) for w in (points.is_building, is_unclassified)
        )
        signs = np.repeat([1.0, -1.0], [len(ours), len(others)])
        lead = np.bincount(np.concatenate([ours, others]), signs)
        building = int(np.count_nonzero(lead[ours] >= 0))
    return [int(points.is_ground.sum()), building, int(is_unclassified.sum())]


def _bins(xyz: Floats) -> Ints:
    """A hash of the cube of each point."""
    return np.floor(xyz / CUBE).astype(np.int64) @ _MIXERS & (BINS - 1)

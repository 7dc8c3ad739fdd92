"""Points in memory, and ways to pick those of a place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Mask

CELL = 8.0  # in the units of the coordinates
ROW = 1 << 32

Codes = NDArray[np.uint8]
OTHER, GROUND, VEGETATION, BUILDING, NOISE, WATER, OVERLAP, HIGH_NOISE = 1, 2, 5, 6, 7, 9, 12, 18
PIERCED = 1  # the pulse went on past this point
GREEN = 2  # it has the colour of leaves
WITHHELD = 4  # its producer marked it as not to be used


@dataclass(frozen=True, eq=False)
class Points:
    xyz: Floats
    classes: Codes
    clues: Codes  # PIERCED, GREEN and WITHHELD, added up

    @classmethod
    def of(cls, xyz: Floats, classes: Codes | int, clues: Codes | int = 0) -> Points:
        return cls(xyz, np.full(len(xyz), classes, np.uint8), np.full(len(xyz), clues, np.uint8))

    @classmethod
    def join(cls, pieces: list[Points]) -> Points:
        pieces = pieces or [cls.of(np.zeros((0, 3)), 0)]
        return cls(*map(np.concatenate, zip(*((p.xyz, p.classes, p.clues) for p in pieces))))

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, which: Mask | Ints | slice) -> Points:
        return Points(self.xyz[which], self.classes[which], self.clues[which])


def _cells(xy: Floats) -> Ints:
    return np.floor(xy / CELL).astype(np.int64)


def _keys(xyz: Floats) -> Ints:
    return _cells(xyz[:, 0]) * ROW + _cells(xyz[:, 1])


def _spans(bounds: Floats) -> tuple[Ints, Ints]:
    """The runs of cell keys that cover a box: the first of each, and the one after its last."""
    west, south, east, north = _cells(bounds).tolist()
    columns = np.arange(west, east + 1) * ROW
    return columns + south, columns + north + 1


class Region:
    """The cells that some boxes touch."""

    def __init__(self, boxes: Floats) -> None:
        self._tree = shapely.STRtree(shapely.box(*boxes.T))
        self._starts, self._ends = np.sort(np.hstack([_spans(box) for box in boxes]))

    def meets(self, bounds: Floats) -> bool:
        return len(self._tree.query(shapely.box(*bounds))) > 0

    def holds(self, xyz: Floats) -> Mask:
        keys = _keys(xyz)
        return self._starts.searchsorted(keys, "right") > self._ends.searchsorted(keys, "right")


class Index:
    """Finds the points in a box."""

    def __init__(self, xyz: Floats) -> None:
        keys = _keys(xyz)
        order = np.argsort(keys, kind="stable")
        self._keys, self._xyz = keys[order], xyz[order]

    def within(self, bounds: Floats, margin: float = 0.0) -> Floats:
        bounds = np.add(bounds, [-margin, -margin, margin, margin])
        starts, ends = self._keys.searchsorted(_spans(bounds)).tolist()
        xyz = np.vstack([self._xyz[start:end] for start, end in zip(starts, ends)])
        x, y = xyz[:, 0], xyz[:, 1]
        return xyz[(x >= bounds[0]) & (y >= bounds[1]) & (x <= bounds[2]) & (y <= bounds[3])]

    def inside(self, polygon: shapely.Polygon) -> Floats:
        xyz = self.within(polygon.bounds)
        return xyz[shapely.contains_xy(polygon, xyz[:, 0], xyz[:, 1])]

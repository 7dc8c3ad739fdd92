"""Points in memory, and ways to pick those of a place."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..geometry.arrays import Floats, Ints, Mask, NDArray, ranges
from ..geometry.boxes import grown, within
from .in_plan import are_inside

CELL = 8.0  # in the units of the coordinates
ROW = 1 << 32

Codes = NDArray[np.uint8]
UNCLASSIFIED, OTHER, GROUND, VEGETATION, BUILDING, NOISE, WATER = 0, 1, 2, 5, 6, 7, 9
OVERLAP, BRIDGE, HIGH_NOISE = 12, 17, 18
PIERCED = 1  # the pulse went on past this point
GREEN = 2  # it has the colour of leaves
WITHHELD = 4  # its producer marked it as not to be used
IS_GROUND, IS_BUILDING = 8, 16  # whatever class codes the user has for them
REPEATED = 32  # it is a copy of another point
DERIVED = 64  # whether it is building was for us to find
GRIDDED = 128  # it stands for a cell of a surface model


@dataclass(frozen=True, eq=False)
class Points:
    xyz: Floats
    classes: Codes
    clues: Codes  # the flags above, added up
    colours: NDArray[np.uint16] | None = None  # red, green and blue, where they are of use
    numbers: Ints | None = None  # of each in its survey, where they are of use
    days: NDArray[np.uint16] | None = None  # on which each was measured; see `dates`
    passes: NDArray[np.uint32] | None = None  # which tell the flight strips; see `strips`

    @classmethod
    def of(cls, xyz: Floats, classes: Codes | int, clues: Codes | int = 0) -> Points:
        return cls(xyz, np.full(len(xyz), classes, np.uint8), np.full(len(xyz), clues, np.uint8))

    @classmethod
    def join(cls, pieces: list[Points]) -> Points:
        """A column that only some have is zero for the others."""
        if len(pieces) <= 1:
            return pieces[0] if pieces else cls.of(np.zeros((0, 3)), 0)
        columns = []
        for own in zip(*(vars(piece).values() for piece in pieces)):
            like = next((column for column in own if column is not None), None)
            filled = [
                np.zeros((len(piece), *like.shape[1:]), like.dtype) if column is None else column
                for piece, column in zip(pieces, own)
                if like is not None
            ]
            columns.append(np.concatenate(filled) if filled else None)
        return cls(*columns)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.xyz)

    def __getitem__(self, which: Mask | Ints | slice) -> Points:
        which = np.arange(len(self))[which] if isinstance(which, slice) else which
        at = which.nonzero()[0] if which.dtype == bool else which
        return Points(**{k: c.take(at, 0) for k, c in vars(self).items() if c is not None})

    def moved(self, xyz: Floats) -> Points:
        return Points(**{**vars(self), "xyz": xyz})

    @property
    def is_ground(self) -> Mask:
        return self.clues & IS_GROUND > 0

    @property
    def is_building(self) -> Mask:
        return self.clues & IS_BUILDING > 0

    @property
    def is_usable(self) -> Mask:
        return (self.clues & WITHHELD == 0) & (self.classes != NOISE) & (self.classes != HIGH_NOISE)

    @property
    def is_gridded(self) -> bool:
        """Whether they are all cells of a surface model."""
        return bool(len(self) and (self.clues & GRIDDED).all())

    def order(self) -> Ints:
        """One that depends on the points alone: by strips from west to east, then northwards."""
        if not len(self):
            return np.zeros(0, np.int64)
        x, y, z = (
            np.rint((column - column.min()) * 1000).astype(np.int64) for column in self.xyz.T
        )
        # The low digits only break ties, so they may overlap.
        return np.argsort((x // 1000 << 46) + (y << 22) + (x % 1000 << 12) + z % 4093)

    def by_position(self) -> Points:
        """The points sorted by x, then y, then z. Complex numbers sort by two of them at once."""
        x, y, z = self.xyz.T
        plan = x + 1j * y
        order = np.argsort(plan, kind="stable")
        plan = plan[order]
        if len(tied := np.flatnonzero(plan[1:] == plan[:-1])):
            tied = np.union1d(tied, tied + 1)
            at = order[tied]
            order[tied] = at[np.lexsort([z[at], y[at], x[at]])]
        return self[order]


def cell_keys(xyz: Floats) -> Ints:
    x, y = (np.floor(xyz[:, axis] / CELL).astype(np.int64) for axis in (0, 1))
    return x * ROW + y


def cells_of(keys: Ints) -> Ints:
    """The column and the row of each cell."""
    columns = (keys + ROW // 2) // ROW
    return np.column_stack([columns, keys - columns * ROW])


def cell_spans(bounds: Floats) -> tuple[Ints, Ints]:
    """The runs of cell keys that cover a box: the first of each, and the one after its last."""
    west, south, east, north = (math.floor(each / CELL) for each in bounds)
    columns = np.arange(west, east + 1) * ROW
    return columns + south, columns + north + 1


class Region:
    """The cells that some boxes touch."""

    def __init__(self, boxes: Floats) -> None:
        west, south, east, north = np.floor(boxes / CELL).astype(np.int64).T
        box, columns = ranges(west, east + 1)
        starts, ends = np.sort(columns * ROW + [south[box], north[box] + 1])
        is_gap = starts[1:] > ends[:-1]
        runs = starts[np.append(True, is_gap)], ends[np.append(is_gap, True)]
        self._limits = np.column_stack(runs).ravel()  # of the keys: in and out, by turns

    def holds(self, xyz: Floats) -> Mask:
        return self._limits.searchsorted(cell_keys(xyz), "right") & 1 > 0


class Index:
    """Finds the points in a box."""

    def __init__(self, xyz: Floats) -> None:
        keys = cell_keys(xyz)
        order = np.argsort(keys, kind="stable")
        self._keys, self._xyz = keys[order], xyz[order]

    def within(self, bounds: Floats, margin: float = 0.0) -> Floats:
        bounds = grown(bounds, margin)
        starts, ends = self._keys.searchsorted(cell_spans(bounds)).tolist()
        return within(np.vstack([self._xyz[start:end] for start, end in zip(starts, ends)]), bounds)

    def inside(self, polygon: shapely.Polygon) -> Floats:
        xyz = self.within(polygon.bounds)
        return xyz.compress(are_inside(polygon, xyz), 0)

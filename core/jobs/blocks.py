"""Divides a cloud into blocks that fit in memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..cloud.points import CELL
from ..crs import Units
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..settings import RunSettings
from ..workers.pool import usable_cores
from .store import COARSE, Store

WHOLE = 2_700_000  # points that are worked on at once, with the margin
CORE = 1_600_000  # points of a block that has a margin
WIDEST = 2000.0  # m; rasters over a sparse cloud take more memory than its points
MARGIN, MARGIN_SHARE = 40.0, 0.15  # m around a block, but no more than this share of its side


@dataclass(frozen=True, eq=False)
class Block:
    core: Floats  # west, south, east, north; the cores of a cloud do not overlap
    margin: float

    @property
    def window(self) -> Floats:
        return grown(self.core, self.margin)

    def holds(self, xyz: Floats) -> np.ndarray:
        (west, south, east, north), x, y = self.core, xyz[:, 0], xyz[:, 1]
        return (x >= west) & (y >= south) & (x < east) & (y < north)


def threads_for(blocks: list[Block], running: RunSettings) -> int:
    """The cores that each block may use. Those of a cluster are not ours to share out."""
    return 1 if running.scheduler else max((running.jobs or usable_cores()) // len(blocks), 1)


def blocks_of(store: Store, units: Units, side: float = 0) -> list[Block]:
    """Halves of halves, by the points alone, and not by the files that they came in."""
    corners, counts = store.census()
    square, widest = COARSE * CELL, (side or WIDEST) / units.plan
    waiting, found = [np.arange(len(counts))] if len(counts) else [], []
    most = WHOLE
    while waiting:
        own = waiting.pop()
        core = np.append(corners[own].min(axis=0), corners[own].max(axis=0) + square)
        sides = core[2:] - core[:2]
        if sides.max() <= square or (counts[own].sum() <= most and sides.max() <= widest):
            share = 1 if counts[own].sum() < CORE / 4 else MARGIN_SHARE
            found.append(Block(core, min(MARGIN / units.plan, share * sides.max())))
            continue
        axis, most = int(sides.argmax()), CORE
        along = corners[own, axis]
        order = along.argsort()
        middle = along[order[counts[own][order].cumsum().searchsorted(counts[own].sum() / 2)]]
        is_first = along < max(middle, along.min() + square)
        waiting += [own[~is_first], own[is_first]]
    return found

"""Divides a cloud into blocks that fit in memory, and derives the classes that it lacks."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..cloud.classify import Lacks, classify
from ..cloud.points import CELL, IS_BUILDING, IS_GROUND, Points
from ..crs import Units
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..settings import ExtractSettings
from ..workers.tasks import Task
from .decoding import Decoded
from .job import Job, Span
from .store import COARSE, Sheet, Store, write_sheet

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
        return ((xyz[:, :2] >= self.core[:2]) & (xyz[:, :2] < self.core[2:])).all(axis=1)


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


def classified(
    decoded: Decoded,
    units: Units,
    settings: ExtractSettings,
    footprints: np.ndarray | None,
    job: Job,
    span: Span,
) -> Store:
    """The store itself, if it lacks no class. Where `footprints` are known, they settle doubts."""
    store = decoded.store
    lacks = Lacks(not store.clues & IS_GROUND, not store.clues & IS_BUILDING)
    missing = [name for name, has_none in vars(lacks).items() if has_none or decoded.raw]
    if not missing or not store.sheets:
        return store
    job.feedback.pushInfo(f"Deriving the {' and '.join(missing)} points.")
    blocks = blocks_of(store, units)
    tree = None if footprints is None else shapely.STRtree(footprints)
    names = [f"classes-{at}" for at in range(len(blocks))]

    def task(at: int) -> Task:
        window = blocks[at].window
        near = None if tree is None else tree.geometries[tree.query(shapely.box(*window))]
        part = store.part(window)
        raw = decoded.raw & {sheet.name for sheet in part.sheets}
        path = job.path(f"{names[at]}.bin")
        return Task(
            names[at], _classify, (part, raw, lacks, blocks[at], near, units, settings, path)
        )

    sheets = [Sheet(**each) for result in job.run(names, task, span) for each in result]
    return Store(store.path, sheets, store.keeper)


def _classify(
    store: Store,
    raw: set[str],
    lacks: Lacks,
    block: Block,
    footprints: np.ndarray | None,
    units: Units,
    settings: ExtractSettings,
    path: Path,
    feedback: Feedback,
) -> list[dict[str, Any]]:
    points, is_raw = _in_order(store, raw, block.window)
    points = classify(points, is_raw, lacks, units, settings, feedback, footprints)
    return write_sheet(points[block.holds(points.xyz)], path)


def _in_order(store: Store, raw: set[str], window: Floats) -> tuple[Points, np.ndarray]:
    """In an order that owes nothing to the files."""
    kinds = [
        Store(store.path, [s for s in store.sheets if (s.name in raw) == is_raw]).read(window)
        for is_raw in (False, True)
    ]
    points = Points.join(kinds)
    order = points.order()
    return points[order], order >= len(kinds[0])

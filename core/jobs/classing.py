"""Derives, block by block, the classes that the files of a cloud lack."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..cloud.classify import classify
from ..cloud.lacks import Lacks
from ..cloud.points import IS_BUILDING, IS_GROUND, REPEATED, Points
from ..cloud.twins import originals
from ..crs import Units
from ..feedback import Feedback
from ..geometry.arrays import Ints
from ..settings import ExtractSettings
from ..workers.tasks import Task
from ..workers.threads import with_threads
from .blocks import Block, blocks_of, threads_for
from .job import Job, Span
from .store import Sheet, Store, write_sheet


def classified(
    store: Store,
    units: Units,
    settings: ExtractSettings,
    footprints: np.ndarray | None,
    job: Job,
    span: Span,
) -> Store:
    """A store with ground and buildings: this one, if no file lacks them."""
    lacks = lacks_of(store)
    counts = {name: sum(getattr(own, name) for own in lacks.values()) for name in Lacks._fields}
    if not any(counts.values()):
        return store
    missing = " and ".join(name for name, count in counts.items() if count)
    most = max(counts.values())
    where = "" if most == len(lacks) else f" of {most} of the {len(lacks)} tiles"
    job.feedback.pushInfo(f"Deriving the {missing} points{where}.")
    blocks = blocks_of(store, units)
    tree = None if footprints is None else shapely.STRtree(footprints)
    names = [f"classes-{at}" for at in range(len(blocks))]

    def task(at: int) -> Task:
        window = blocks[at].window
        near = None if tree is None else tree.geometries[tree.query(shapely.box(*window))]
        part = store.part(window)
        own = {sheet.source: lacks[sheet.source] for sheet in part.sheets}
        path = job.path(f"{names[at]}.bin")
        given = part, own, blocks[at], near, units, settings, path
        return Task(names[at], with_threads, (threads_for(blocks, job.settings), _classify, *given))

    sheets = [Sheet(**each) for result in job.run(names, task, span) for each in result]
    return Store(store.path, sheets, store.keeper)


def lacks_of(store: Store) -> dict[str, Lacks]:
    """What each file seems to lack, by its source."""
    tallies: dict[str, np.ndarray] = {}
    for sheet in store.sheets:
        # An older sheet tells only whether it has a class at all.
        present = [sheet.count * bool(sheet.clues & role) for role in (IS_GROUND, IS_BUILDING)]
        tally = np.array([sheet.count, *(sheet.tally or [*present, 0])])
        tallies[sheet.source] = tallies.get(sheet.source, 0) + tally
    return {source: Lacks.of(*tally.tolist()) for source, tally in tallies.items()}


def _classify(
    store: Store,
    lacks: dict[str, Lacks],
    block: Block,
    footprints: np.ndarray | None,
    units: Units,
    settings: ExtractSettings,
    path: Path,
    feedback: Feedback,
) -> list[dict[str, Any]]:
    """Copies take the class of their original, since the classified cloud has to hold them too."""
    points, files, sources = _in_order(store, block)
    original = originals(points, files)
    is_original = original == np.arange(len(points))
    rest = [lacks[source] for source in sources], units, settings, feedback, footprints
    if is_original.all():
        points = classify(points, files, *rest)
    else:
        found = classify(points[is_original], files[is_original], *rest)
        at = (is_original.cumsum() - 1)[original]
        clues = np.where(is_original, found.clues[at], REPEATED).astype(np.uint8)
        xyz = np.where(is_original[:, None], found.xyz[at], points.xyz)
        points = replace(points, xyz=xyz, classes=found.classes[at], clues=clues)
    is_own = block.holds(points.xyz)
    return write_sheet(points if is_own.all() else points[is_own], path)


def _in_order(store: Store, block: Block) -> tuple[Points, Ints, list[str]]:
    """As `Store.read_all`, in an order that owes nothing to the files."""
    points, files, sources = store.read_all(block.window)
    order = points.order()
    return points[order], files[order], sources

"""Works through buildings in batches of neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cloud.floor import FURTHEST
from ..crs import Units
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..geometry.boxes import grown
from ..model import Building, Status
from ..workers.tasks import Task
from .job import Job, Span
from .records import write_records
from .store import Store

TILE = 250.0  # m
FEWEST = 48  # batches, so that a small job too keeps its workers busy to the end
LARGEST = 12_000.0  # m² of boxes in a batch: some ten seconds
DEAD = "Its worker process died on it twice, perhaps for want of memory."

Builder = Callable[[Any, Store, Feedback], Building]


def build_all(
    items: Sequence[Any],
    boxes: Floats,
    builder: Builder,
    store: Store,
    units: Units,
    job: Job,
    span: Span,
) -> list[tuple[str, int]]:
    """Where the building of each item is stored.

    The builder may read the points up to `FURTHEST` from an item's box, which is NaN for none.
    """
    batches = neighbour_batches(np.nan_to_num(boxes) * units.plan, job.settings.tile_size or TILE)

    def run(
        batches: list[list[int]], names: list[str], span: Span, on_death: Callable[[int], Any]
    ) -> list[Any]:
        def task(at: int) -> Task:
            own = np.nan_to_num(boxes[batches[at]])
            part = store.part(
                grown(
                    np.append(own[:, :2].min(axis=0), own[:, 2:].max(axis=0)),
                    (FURTHEST + 1) / units.plan,
                )
            )
            chosen = [items[each] for each in batches[at]]
            return Task(names[at], _build, (chosen, builder, part, job.path(f"{names[at]}.jsonl")))

        return job.run(names, task, span, on_death)

    def one_by_one(batch: int) -> list[Any]:
        names = [f"building-{each}" for each in batches[batch]]

        def failed(at: int) -> list[Any]:
            return _store([Building("", Status.FAILED, DEAD)], job.path(f"{names[at]}.jsonl"))

        singles = run([[each] for each in batches[batch]], names, (span[1], span[1]), failed)
        return [place for places in singles for place in places]

    numbers = _smallest_last(batches, np.nan_to_num(boxes))
    batches = [batches[at] for at in numbers]
    results = run(batches, [f"buildings-{at}" for at in numbers], span, one_by_one)
    places = {at: place for own, result in zip(batches, results) for at, place in zip(own, result)}
    return [(places[at][0], places[at][1]) for at in range(len(items))]


def neighbour_batches(boxes: Floats, tile: float) -> list[list[int]]:
    """The costliest first. They do not depend on the workers, so any number can resume a job."""
    areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    tiles = ((boxes[:, :2] + boxes[:, 2:]) / 2 // tile).astype(np.int64)
    limit = min(LARGEST, areas.sum() / FEWEST)
    batches: list[list[int]] = []
    sizes: list[float] = []
    last = None
    for at in np.lexsort([boxes[:, 0], *tiles.T]).tolist():
        if tiles[at].tolist() != last or sizes[-1] + areas[at] > limit:
            batches.append([])
            sizes.append(0)
        batches[-1].append(at)
        sizes[-1], last = sizes[-1] + areas[at], tiles[at].tolist()
    return [
        batches[at]
        for at in sorted(range(len(batches)), key=lambda at: -(sizes[at] // max(limit, 1)))
    ]


def _smallest_last(batches: list[list[int]], boxes: Floats) -> list[int]:
    """The order in which the workers end together. Batches of like size stay among neighbours."""
    areas = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    doublings = [int(areas[batch].sum()).bit_length() for batch in batches]
    return sorted(range(len(batches)), key=lambda at: -doublings[at])


def _build(
    items: list[Any], builder: Builder, store: Store, path: Path, feedback: Feedback
) -> list[Any]:
    return _store([builder(item, store, feedback) for item in items], path)


def _store(buildings: list[Building], path: Path) -> list[Any]:
    return [[path.name, start] for start in write_records(buildings, path)]

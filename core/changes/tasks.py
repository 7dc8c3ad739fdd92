"""Shares the comparing and the search for additions among a job's workers."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..jobs.batches import TILE
from ..jobs.job import Job, Span
from ..settings import ChangeSettings
from ..workers.tasks import Task
from .additions import EAVE, GROUND_WITHIN, additions
from .comparing import compare
from .findings import Change, Finding, Match, Patch
from .placing import FAULTS, OldBuilding, OldModel
from .view import Scan

BATCH = 40  # buildings in a task


def findings_of(
    olds: OldModel, scan: Scan, fit: Match, settings: ChangeSettings, job: Job, span: Span
) -> dict[int, Finding]:
    """What became of each building within its own plan, by its position."""
    positions = np.array(list(olds.buildings))
    plans = np.array([old.plan for old in olds.buildings.values()], object)
    batches = _batches(plans)
    names = [f"compared-{at}" for at in range(len(batches))]

    def with_neighbours(position: int) -> tuple[OldBuilding, list[OldBuilding]]:
        near = olds.near(olds.buildings[position].plan.bounds)
        return near.pop(position), list(near.values())

    def task(at: int) -> Task:
        items = [with_neighbours(position) for position in positions[batches[at]].tolist()]
        part = scan.part(shapely.total_bounds(plans[batches[at]]))
        return Task(names[at], _compare, (items, part, fit.ranks, settings))

    return {
        position: Finding.of(*plain)
        for batch, results in zip(batches, job.run(names, task, span))
        for position, plain in zip(positions[batch].tolist(), results)
    }


def _compare(
    items: list[tuple[OldBuilding, list[OldBuilding]]],
    scan: Scan,
    ranks: tuple[float, float],
    settings: ChangeSettings,
    feedback: Feedback,
) -> list[Any]:
    found = []
    for old, overlapping in items:
        stop_if_cancelled(feedback)
        try:
            finding = compare(old, overlapping, scan.near(old.plan.bounds), ranks, settings)
        except FAULTS as error:  # one building must not cost the others
            finding = Finding(Change.UNKNOWN, remark=f"It could not be compared ({error!r}).")
        found.append(finding.plain())
    return found


def additions_of(
    outlines: np.ndarray,
    olds: OldModel,
    scan: Scan,
    settings: ChangeSettings,
    job: Job,
    span: Span,
) -> list[tuple[int | None, Patch]]:
    """What the outlines of the survey have beyond the model, and on which building."""
    batches = _batches(outlines)
    names = [f"added-{at}" for at in range(len(batches))]

    def task(at: int) -> Task:
        own = outlines[batches[at]]
        items = [(each, olds.near(each.bounds, EAVE)) for each in own]
        part = scan.part(shapely.total_bounds(own), max(GROUND_WITHIN))
        return Task(names[at], _additions, (items, part, settings))

    results = job.run(names, task, span)
    for _, faults in results:
        for fault in faults:
            job.feedback.pushWarning(fault)
    added = [(host, Patch.of(*plain)) for found, _ in results for host, plain in found]
    return sorted(added, key=lambda each: each[1].shape.bounds)


def _additions(
    items: list[tuple[shapely.Polygon, dict[int, OldBuilding]]],
    scan: Scan,
    settings: ChangeSettings,
    feedback: Feedback,
) -> list[Any]:
    found, faults = [], []
    for outline, olds in items:
        stop_if_cancelled(feedback)
        try:
            added = additions(outline, olds, scan, settings)
            found += [[host, patch.plain()] for host, patch in added]
        except FAULTS as error:  # one block must not cost the others
            faults.append(f"A block of {outline.area:.0f} m² could not be searched ({error!r}).")
    return [found, faults]


def _batches(shapes: np.ndarray) -> list[list[int]]:
    """The positions of shapes that lie in one tile, a few at a time."""
    corners = shapely.bounds(shapes).reshape(-1, 4)[:, :2]
    tiles: dict[tuple[float, ...], list[int]] = {}
    for at, tile in enumerate((corners // TILE).tolist()):
        tiles.setdefault(tuple(tile), []).append(at)
    return [own[k : k + BATCH] for own in tiles.values() for k in range(0, len(own), BATCH)]

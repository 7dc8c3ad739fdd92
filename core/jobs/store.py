"""Decoded points on disk, sorted by place, so that those of any box can be read alone."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..cloud.lacks import tally
from ..cloud.points import (
    CELL,
    NOISE,
    REPEATED,
    Codes,
    Points,
    cell_keys,
    cell_spans,
    cells_of,
)
from ..cloud.twins import originals
from ..errors import RoofsmithError
from ..geometry.arrays import Floats, Ints
from .folder import Folder, whole_file

COARSE = 4  # cells along the side of the squares in which points are counted for planning
OPEN_INDEXES = 256
COLUMNS = {
    "xyz": ("<f8", 3),
    "classes": ("u1",),
    "clues": ("u1",),
    "colours": ("<u2", 3),
    "numbers": ("<i8",),
    "days": ("<u2",),
    "passes": ("<u4",),
}


@dataclass(frozen=True)
class Sheet:
    """One file: the points' records, then the key of each cell, then where each cell starts."""

    name: str
    columns: list[str]
    count: int
    cells: int
    bounds: list[float]
    clues: int  # those that any of its points has
    tally: list[int] | None = None  # of its classes; a job of version 1 has none

    @property
    def source(self) -> str:
        """What the sheets of one file have in common: they are named `points-FILE-…`."""
        return "-".join(self.name.split("-")[:2])

    @functools.cached_property
    def dtype(self) -> np.dtype:
        return np.dtype([(name, *COLUMNS[name]) for name in self.columns])


def write_sheet(points: Points, path: Path) -> list[dict[str, Any]]:
    """The fields of its `Sheet`, or nothing if there are no points."""
    if not len(points):
        return []
    keys = cell_keys(points.xyz)
    order = _sorting(keys)
    starts = np.append(0, np.flatnonzero(np.diff(keys[order])) + 1)
    fields = {
        "name": path.name,
        "columns": [name for name in COLUMNS if getattr(points, name) is not None],
        "count": len(points),
        "cells": len(starts),
        "bounds": [
            float(limit(points.xyz[:, axis])) for limit in (np.min, np.max) for axis in (0, 1)
        ],
        "clues": int(np.bitwise_or.reduce(points.clues)),
        "tally": tally(points),
    }
    sheet = Sheet(**fields)  # type: ignore[arg-type]
    records = np.empty(len(points), sheet.dtype)
    for name in sheet.columns:
        records[name] = getattr(points, name)
    with whole_file(path) as file:
        file.write(records.view(np.uint8).reshape(len(points), -1).take(order, axis=0).data)
        file.write(np.concatenate([keys[order[starts]], starts, [len(keys)]]).astype("<i8").data)
    return [fields]


def _sorting(keys: Ints) -> Ints:
    """Keys that fit 16 bits sort several times quicker."""
    columns, rows = (each - each.min() for each in cells_of(keys).T)
    compact = columns * (rows.max() + 1) + rows
    return np.argsort(compact.astype(np.uint16) if compact.max() < 2**16 else keys, kind="stable")


@dataclass(eq=False)
class Store:
    path: Path
    sheets: list[Sheet]
    keeper: Folder | None = None  # a temporary folder lasts as long as its store
    _indexes: dict[str, tuple[Ints, Ints]] = field(default_factory=dict)

    @functools.cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([shapely.box(*sheet.bounds) for sheet in self.sheets])

    @property
    def clues(self) -> int:
        """Those that any of its points has."""
        return int(np.bitwise_or.reduce([0, *(sheet.clues for sheet in self.sheets)]))

    def _meeting(self, box: Iterable[float]) -> list[Sheet]:
        return [self.sheets[at] for at in sorted(self._tree.query(shapely.box(*box)).tolist())]

    def part(self, box: Iterable[float]) -> Store:
        """What a task that stays within the box needs to be sent."""
        return Store(self.path, self._meeting(box))

    def read(self, box: Floats) -> Points:
        """The points in a box, with those on its west and south edges. Copies are left out."""
        points, files, _ = self.read_all(box)
        is_kept = originals(points, files) == np.arange(len(points))
        return points if is_kept.all() else points[is_kept]

    def read_all(self, box: Floats) -> tuple[Points, Ints, list[str]]:
        """The points in a box, the number of each one's source, and those sources."""
        spans, sheets = cell_spans(box), self._meeting(box)
        pieces = [self._read(sheet, spans, box) for sheet in sheets]
        sources = list(dict.fromkeys(sheet.source for sheet in sheets))
        numbers = np.array([sources.index(sheet.source) for sheet in sheets], np.int64)
        return Points.join(pieces), numbers.repeat([len(piece) for piece in pieces]), sources

    def _read(self, sheet: Sheet, spans: tuple[Ints, Ints], box: Floats) -> Points:
        keys, starts = self._index(sheet)
        firsts, ends = starts[keys.searchsorted(spans)].tolist()
        size, data = sheet.dtype.itemsize, bytearray()
        with (self.path / sheet.name).open("rb", buffering=0) as file:
            for first, end in zip(firsts, ends):
                if end > first:
                    file.seek(first * size)
                    data += file.read((end - first) * size)
        records = np.frombuffer(data, sheet.dtype)
        x, y = records["xyz"][:, 0], records["xyz"][:, 1]
        is_wanted = (x >= box[0]) & (y >= box[1]) & (x < box[2]) & (y < box[3])
        if sheet.clues & REPEATED:
            is_wanted &= records["clues"] & REPEATED == 0
        at = np.flatnonzero(is_wanted)
        kept = np.frombuffer(data, np.uint8).reshape(-1, size).take(at, axis=0).view(sheet.dtype)
        return Points(**{name: kept[name][:, 0].copy() for name in sheet.columns})

    def _index(self, sheet: Sheet) -> tuple[Ints, Ints]:
        if sheet.name not in self._indexes:
            if len(self._indexes) >= OPEN_INDEXES:
                self._indexes.clear()
            path, offset = self.path / sheet.name, sheet.count * sheet.dtype.itemsize
            if not path.is_file() or path.stat().st_size != offset + 16 * sheet.cells + 8:
                raise RoofsmithError(
                    f"{path} is missing or damaged. Start again in an empty folder."
                )
            index = np.fromfile(path, "<i8", offset=offset)
            self._indexes[sheet.name] = index[: sheet.cells], index[sheet.cells :]
        return self._indexes[sheet.name]

    def census(self) -> tuple[Floats, Ints]:
        """The south-west corners of squares of `COARSE` cells, and the points in them.

        A square may be listed once for each sheet.
        """
        corners, counts = [np.zeros((0, 2))], [np.zeros(0, np.int64)]
        for sheet in self.sheets:
            keys, starts = self._index(sheet)
            squares, owner = np.unique(cells_of(keys) // COARSE, axis=0, return_inverse=True)
            corners.append(squares * COARSE * CELL)
            counts.append(np.bincount(owner.ravel(), np.diff(starts)).astype(np.int64))
        return np.vstack(corners), np.concatenate(counts)

    def classes_in_order(self, count: int) -> Codes:
        """The class of each point of the survey, from sheets with their numbers. It is on disk."""
        with tempfile.TemporaryFile(dir=self.path) as file:
            classes = np.memmap(file, np.uint8, "w+", shape=count)
        classes[:] = NOISE  # for the points without a height, which are in no sheet
        for sheet in self.sheets:
            records = np.fromfile(self.path / sheet.name, sheet.dtype, sheet.count)
            classes[records["numbers"]] = records["classes"]
        return classes

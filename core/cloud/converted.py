"""A cloud in another format than LAS, whose points are made into LAS records as they are read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import laspy
import numpy as np
from laspy import ScaleAwarePointRecord as Record

from ..crs import CRS
from ..feedback import Feedback, stop_if_cancelled
from ..formats.text import read_text
from ..geometry.arrays import Floats
from .columns import RGB
from .file import MAX_COORDINATE, CloudFile, cut_short, run_of
from .nodata import is_marker

STEP, DEGREE_STEP = 1e-4, 1e-9  # both a tenth of a millimetre
STEPS = 2e9  # that a LAS coordinate can lie from its offset
MAX_DEGREES = 1.0  # across a cloud; and no cloud of buildings is as small as that in metres
MAX_PRJ_BYTES = 1_000_000
LARGEST = {"classification": 255, "return_number": 15, "number_of_returns": 15}
FULL = 65535  # the largest colour and intensity


class Table(Protocol):
    """Rows of numbers. It holds no open file."""

    @property
    def path(self) -> Path: ...

    @property
    def columns(self) -> Mapping[str, int]:
        """Where the file has each LAS dimension, from x, y and z on."""

    @property
    def claimed(self) -> int:
        """How many rows its header promises."""

    @property
    def can_seek(self) -> bool: ...

    def rows(self, first: int = 0) -> Iterator[Floats]:
        """Batches with the values of `columns`, in that order, and NaN for what is missing."""


@dataclass(frozen=True, eq=False)
class ConvertedFile(CloudFile):
    table: Table
    scales: Floats
    offsets: Floats
    brightest: float  # the largest value of a colour, which tells their range

    @classmethod
    def open(cls, table: Table, feedback: Feedback, crs: CRS | None = None) -> ConvertedFile:
        """Reads it all once, as only that gives its count and bounds."""
        rows, count, low, high = _measure(table, feedback)
        if rows < table.claimed:
            raise cut_short(table.path, rows, table.claimed)
        if rows > count:
            feedback.pushWarning(
                f"{table.path} has {rows - count:,} rows without x, y or z, or with a no-data "
                "value there. They are left out."
            )
        crs = _beside(table.path, feedback) or crs
        scales, offsets = record_grid(low[:3], high[:3])
        if count > 1 and crs is None and scales[0] == DEGREE_STEP:
            feedback.pushWarning(
                f"{table.path} seems to be in degrees. If so, longitude must come first or be "
                "named, and the point cloud's CRS must be set, for instance to EPSG:4326."
            )
        brightest = max((top for name, top in zip(table.columns, high) if name in RGB), default=0)
        bounds = np.concatenate([np.rint((end[:3] - offsets) / scales) for end in (low, high)])
        bounds = (bounds * np.tile(scales, 2) + np.tile(offsets, 2))[[0, 1, 3, 4]]
        can_seek = table.can_seek and rows == count
        return cls(
            table.path, count, bounds, crs, None, can_seek, table, scales, offsets, brightest
        )

    @property
    def header(self) -> laspy.LasHeader:
        header = laspy.LasHeader(
            version="1.4", point_format=7 if "red" in self.table.columns else 6
        )
        header.scales, header.offsets, header.point_count = self.scales, self.offsets, self.count
        if self.crs:
            header.add_crs(self.crs)
        return header

    def _read(self, first: int, end: int) -> Iterator[Record]:
        start, header = first if self.can_seek else 0, self.header
        records = (self._record(_placed(rows), header) for rows in self.table.rows(start))
        return run_of(records, first - start, end - start)

    def _record(self, rows: Floats, header: laspy.LasHeader) -> Record:
        record = Record.zeros(len(rows), header=header)
        record.X, record.Y, record.Z = np.rint((rows[:, :3] - self.offsets) / self.scales).T
        gain = FULL if self.brightest <= 1 else 257 if self.brightest <= 255 else 1
        for name, values in list(zip(self.table.columns, rows.T))[3:]:
            values = np.nan_to_num(values).clip(0, LARGEST.get(name, FULL))
            values = np.rint(values * gain if name in RGB else values)
            record[name] = values.astype(np.uint8 if name in LARGEST else np.uint16)
        return record


def _placed(rows: Floats) -> Floats:
    """The rows that have a place and a height."""
    return rows[(np.abs(rows[:, :2]) < MAX_COORDINATE).all(axis=1) & ~is_marker(rows[:, 2])]


def _measure(table: Table, feedback: Feedback) -> tuple[int, int, Floats, Floats]:
    """The number of rows and of points, and the least and greatest value of each column."""
    rows = count = 0
    ends = np.zeros((0, len(table.columns)))
    for batch in table.rows():
        stop_if_cancelled(feedback)
        rows += len(batch)
        if len(placed := np.nan_to_num(_placed(batch))):
            count += len(placed)
            ends = np.vstack([ends, placed.min(axis=0), placed.max(axis=0)])
            ends = np.array([ends.min(axis=0), ends.max(axis=0)])
    low, high = ends if count else np.zeros((2, len(table.columns)))
    return rows, count, low, high


def record_grid(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The scales and offsets of records that hold these extremes."""
    offsets, scales = np.round((low + high) / 2).astype(float), np.full(3, STEP)
    is_on_globe = (np.abs([low[:2], high[:2]]) <= [360, 90]).all()
    if is_on_globe and ((high - low)[:2] < MAX_DEGREES).all():
        scales[:2] = DEGREE_STEP
    reach = np.maximum(high - offsets, offsets - low) / (STEPS * scales)
    return scales * 2 ** np.ceil(np.log2(np.maximum(reach, 1))), offsets


def _beside(path: Path, feedback: Feedback) -> CRS | None:
    """The CRS in the .prj file of the same name."""
    for prj in filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))):
        try:
            crs = CRS.from_user_input(read_text(prj, feedback, MAX_PRJ_BYTES).strip())
        except (RuntimeError, ValueError):
            feedback.pushWarning(f"{prj} holds no known CRS, and is not used.")
            return None
        return crs if len(crs.axis_info) > 1 else None
    return None

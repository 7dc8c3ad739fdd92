"""What every kind of cloud file offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import laspy
from laspy import ScaleAwarePointRecord as Record

from ..errors import RoofsmithError

if TYPE_CHECKING:  # LAZ is unpacked before PROJ and scipy have loaded: see `console/ahead.py`
    from ..crs import CRS
    from ..geometry.arrays import Floats

CHUNK = 250_000  # points read at once: a tenth of a second, so that cancelling is prompt
CHUNK_BYTES = 32_000_000  # read at once, where points have very many attributes
MAX_COORDINATE = 1e10  # a thousand times the largest of any map grid


@dataclass(frozen=True, eq=False)
class CloudFile(ABC):
    """It holds no open file, and is small enough to send to another process."""

    path: Path
    count: int
    bounds: Floats  # west, south, east, north; a LAS header's may be stale, or not even numbers
    crs: CRS | None
    height_unit: float | None  # metres, where the file states it
    can_seek: bool  # if not, a run of points costs as much as reading all before it too

    @property
    @abstractmethod
    def header(self) -> laspy.LasHeader:
        """That of the records. It is made anew at each use, as it can be large."""

    @property
    def heights(self) -> CRS | None:
        """The height system that it states."""
        from ..crs import vertical

        return vertical(self.crs)

    @property
    def remark(self) -> str:
        """What the user should know of its CRS, as words to follow its name."""
        return ""

    def chunks(self, first: int = 0, count: int | None = None) -> Iterator[Record]:
        """The run of points from number `first`, which ends with the file at the latest."""
        end = self.count if count is None else min(first + count, self.count)
        if first >= end:
            return
        for chunk in self._read(first, end):
            first += len(chunk)
            yield chunk
        if first < end:
            raise cut_short(self.path, first, self.count)

    @abstractmethod
    def _read(self, first: int, end: int) -> Iterator[Record]:
        """The points from `first` up to `end`, or as many of them as there are."""


def cut_short(path: Path, held: int, claimed: int) -> RoofsmithError:
    return RoofsmithError(
        f"{path} ends after {held:,} of the {claimed:,} points that its header claims. Copy or "
        "download it again."
    )


def run_of(chunks: Iterator[Record], first: int, end: int) -> Iterator[Record]:
    """The points from `first` up to `end`, of chunks that count from 0."""
    at = 0
    for chunk in chunks:
        if len(wanted := chunk[max(first - at, 0) : end - at]):
            yield wanted
        at += len(chunk)
        if at >= end:
            return

"""One LAS, LAZ or COPC file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import laspy
import numpy as np
from laspy import ScaleAwarePointRecord as Record

from ..crs import CRS, Units
from ..errors import RoofsmithError
from ..geometry.arrays import NDArray
from .file import CHUNK, CHUNK_BYTES, CloudFile, cut_short
from .las_crs import Stated, stated_in
from .las_header import read_extended_records, read_header, room_for_points
from .laz import Laz, record_of
from .points import GREEN, PIERCED, WITHHELD, Codes

EXCESS_GREEN = 0.07  # of the brightness; leaves have more, and nearly all roofs less


@dataclass(frozen=True, eq=False)
class LasFile(CloudFile):
    stated: Stated

    @classmethod
    def open(cls, path: Path) -> LasFile:
        with _reading(path) as (file, header):
            header.evlrs = read_extended_records(file, header)
            count, can_seek = header.point_count, True
            if not header.are_points_compressed:
                room = room_for_points(file, header)
                count = count or room  # a writer that was stopped leaves the count at zero
                if count > room:
                    raise cut_short(path, room, count)
            elif count:
                laz = Laz(file, header)
                can_seek = laz.can_seek
                if count > (laz.capacity or count):
                    raise ValueError(f"its header claims {count:,} points, more than it holds")
            bounds = np.concatenate([header.mins[:2], header.maxs[:2]])
            stated = stated_in(header)
            unit = Units.of(stated.heights).height if stated.heights else None
            return cls(path, count, bounds, stated.crs, unit, can_seek, stated)

    @property
    def heights(self) -> CRS | None:
        return self.stated.heights

    @property
    def remark(self) -> str:
        return self.stated.remark

    @property
    def header(self) -> laspy.LasHeader:
        with _reading(self.path) as (file, header):
            header.evlrs = read_extended_records(file, header)
        return header

    def _read(self, first: int, end: int) -> Iterator[Record]:
        with _reading(self.path) as (file, header):
            size = header.point_format.size
            step = min(CHUNK, CHUNK_BYTES // size)
            if header.are_points_compressed:
                yield from Laz(file, header).read(first, end, step)
                return
            file.seek(header.offset_to_point_data + first * size)
            for at in range(first, end, step):
                data = bytearray(file.read(min(step, end - at) * size))
                if len(data) < size:
                    return
                yield record_of(data, header)


def clues(chunk: Record) -> Codes:
    number = np.asarray(chunk.return_number)
    found = np.uint8(PIERCED) * ((number > 0) & (number < np.asarray(chunk.number_of_returns)))
    found += np.uint8(WITHHELD) * np.asarray(chunk.withheld, bool)
    if "red" in chunk.point_format.dimension_names:
        red, green, blue = (np.asarray(chunk[name], np.int32) for name in ("red", "green", "blue"))
        found += np.uint8(GREEN) * (2 * green - red - blue > EXCESS_GREEN * (red + green + blue))
    return found


def colours(chunk: Record) -> NDArray[np.uint16] | None:
    if "red" not in chunk.point_format.dimension_names:
        return None
    return np.column_stack([chunk["red"], chunk["green"], chunk["blue"]])


@contextmanager
def _reading(path: Path) -> Iterator[tuple[BinaryIO, laspy.LasHeader]]:
    try:
        with path.open("rb") as file:
            yield file, read_header(file)
    except (RoofsmithError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in lazrs is no Exception
        cause = str(error) or type(error).__name__
        raise RoofsmithError(
            f"{path} cannot be read as a LAS or LAZ point cloud ({cause}). If it is one, it is "
            "damaged or cut short: copy it again, or convert it anew."
        ) from error

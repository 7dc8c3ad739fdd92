"""One LAS, LAZ or COPC file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np

from ..arrays import Floats
from ..crs import CRS
from ..errors import RoofsmithError
from .points import GREEN, PIERCED, WITHHELD, Codes

CHUNK = 250_000  # points read at once: a tenth of a second, so that cancelling is prompt
VERTICAL_CRS_KEY, VERTICAL_UNITS_KEY = 4096, 4099  # GeoTIFF
EXCESS_GREEN = 0.07  # of the brightness; leaves have more, and nearly all roofs less
LINEAR_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}


@dataclass(frozen=True, eq=False)
class LasFile:
    path: Path
    header: laspy.LasHeader
    count: int
    bounds: Floats  # west, south, east, north
    crs: CRS | None
    height_unit: float | None  # metres, where the file states it apart from its CRS

    @classmethod
    def open(cls, path: Path) -> LasFile:
        with _reading(path) as reader:
            header = reader.header
        bounds = np.concatenate([header.mins[:2], header.maxs[:2]])
        return cls(path, header, header.point_count, bounds, _crs(header), _height_unit(header))

    def chunks(self) -> Iterator[laspy.ScaleAwarePointRecord]:
        read = 0
        with _reading(self.path) as reader:
            while read < self.count and len(chunk := reader.read_points(CHUNK)):
                read += len(chunk)
                yield chunk
        if read < self.count:
            raise RoofsmithError(
                f"{self.path} ends after {read:,} of its {self.count:,} points. Copy or download "
                "it again."
            )


def clues(chunk: laspy.ScaleAwarePointRecord) -> Codes:
    number = np.asarray(chunk.return_number)
    found = PIERCED * ((number > 0) & (number < np.asarray(chunk.number_of_returns)))
    found += WITHHELD * np.asarray(chunk.withheld, bool)
    if "red" in chunk.point_format.dimension_names:
        red, green, blue = (np.asarray(chunk[name], np.int32) for name in ("red", "green", "blue"))
        found += GREEN * (2 * green - red - blue > EXCESS_GREEN * (red + green + blue))
    return found.astype(np.uint8)


@contextmanager
def _reading(path: Path) -> Iterator[laspy.LasReader]:
    try:
        with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs) as reader:
            yield reader
    except (KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in lazrs is no Exception
        raise RoofsmithError(
            f"{path} cannot be read as a LAS or LAZ point cloud ({error or type(error).__name__}). "
            "If it is one, it is damaged or cut short: copy it again, or convert it anew."
        ) from error


def _crs(header: laspy.LasHeader) -> CRS | None:
    try:
        crs = header.parse_crs()
    except (RuntimeError, ValueError):  # a CRS that PROJ cannot read is as good as none
        return None
    return crs if crs is not None and (crs.is_projected or crs.is_geographic) else None


def _height_unit(header: laspy.LasHeader) -> float | None:
    keys = {
        key.id: key.value_offset
        for record in header.vlrs.get("GeoKeyDirectoryVlr")
        for key in record.geo_keys
    }
    if keys.get(VERTICAL_UNITS_KEY) in LINEAR_UNITS:
        return LINEAR_UNITS[keys[VERTICAL_UNITS_KEY]]
    try:
        vertical = CRS.from_epsg(keys[VERTICAL_CRS_KEY])
    except (KeyError, RuntimeError):
        return None
    return vertical.axis_info[0].unit_conversion_factor if vertical.is_vertical else None

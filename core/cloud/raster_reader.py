"""What the engine asks of the library that reads rasters, which differs from host to host.

A process must never load two GDALs. So QGIS and its workers read with QGIS's own, and everything
else with rasterio. The readers are found by name, since a worker starts with the engine alone.
"""

from __future__ import annotations

import importlib
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, cast

from ..errors import RoofsmithError
from ..geometry.arrays import Floats

PACKAGE = __name__.rpartition(".core.")[0]
IN_QGIS, ELSEWHERE = "algorithms.raster_cells", "console.raster_cells"

Window = tuple[int, int, int, int]  # the first column and row, and how many of each


@dataclass(frozen=True)
class RasterFacts:
    """What a raster states of itself and of its first band."""

    columns: int
    rows: int
    transform: tuple[float, ...]  # as GDAL has it: from the corners of cells to the map
    wkt: str
    bands: int
    type: str  # as numpy names it
    has_colours: bool  # in its bands, or in a palette
    scale: float
    offset: float
    unit: str


class Reader(Protocol):
    """Both functions raise OSError for a file that they cannot read."""

    def facts(self, path: Path) -> RasterFacts: ...

    def cells(self, path: Path, window: Window, step: int) -> Floats:
        """The stored values of the first band, by row and column. NaN where they are masked.

        Of each square of `step` by `step` cells, one is read.
        """


def own_reader() -> str:
    """The name of the reader that suits this process, and the workers that it starts."""
    return IN_QGIS if "qgis.core" in sys.modules else ELSEWHERE


def reader(name: str) -> Reader:
    try:
        return cast(Reader, importlib.import_module(f"{PACKAGE}.{name}"))
    except ImportError as error:
        if name != own_reader():  # a scheduler's worker, on a machine without QGIS
            return reader(own_reader())
        raise RoofsmithError(f"Rasters cannot be read here ({error}). Install GDAL.") from error


def unreadable(path: Path, error: OSError) -> RoofsmithError:
    return RoofsmithError(
        f"{path} cannot be read as a surface model ({str(error).rstrip('.')}). If it is one, it "
        "is damaged or lacks a tile: copy it again, or save it anew as a GeoTIFF."
    )

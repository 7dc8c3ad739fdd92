"""A surface model (DSM) as a cloud file: one point for each cell, read a window at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np
from laspy import ScaleAwarePointRecord as Record

from ..crs import CRS, Units, credible, joined, parse, vertical
from ..crs.parts import US_FOOT, heights_in, plan_part, same_unit
from ..errors import RoofsmithError
from ..geometry.arrays import Floats, groups
from .converted import record_grid
from .file import MAX_COORDINATE, CloudFile
from .nodata import is_height, is_marker
from .raster_reader import RasterFacts, Window, own_reader, reader, unreadable

SIDE = 500  # cells along a window
FINEST = 0.16  # m; of finer cells only some are read, as they tell no more about a roof
DEGREE = 111_320.0  # m along a meridian
NO_HEIGHT = -9999.0  # the z of the record of a cell without data
CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
UNPLACED = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)  # GDAL's transform for a raster that has none
# By a pattern of its name: the metres in the unit that heights are given in, and the factor to it.
HEIGHT_UNITS = {
    r"m|met(er|re)s?": (1.0, 1.0),
    r"dm|decimet(er|re)s?": (1.0, 0.1),
    r"cm|centimet(er|re)s?": (1.0, 0.01),
    r"mm|millimet(er|re)s?": (1.0, 0.001),
    r"ft|(international|intl)?f(oo|ee)t(international|intl)?": (0.3048, 1.0),
    r"us(survey)?f(oo|ee)?t|f(oo|ee)?tus(survey)?": (US_FOOT, 1.0),
}


@dataclass(frozen=True, eq=False)
class RasterFile(CloudFile):
    """Its points are numbered by bands of `SIDE` rows, and within those window by window.

    Every cell has a number, so nothing has to be read to count them.
    """

    facts: RasterFacts
    library: str  # the name of its reader
    step: int  # of the file's cells along each side of one of ours
    factor: float  # from the unit of its band to its unit of height

    @classmethod
    def open(cls, path: Path) -> RasterFile:
        facts = facts_of(path)
        if fault := picture_fault(facts) or _placing_fault(facts):
            raise RoofsmithError(f"{path} {fault}")
        corners = _on_map(facts, CORNERS * _size(facts))
        bounds = np.append(corners.min(axis=0), corners.max(axis=0))
        unit, factor = _height_unit(facts.unit)
        crs = _with_height_unit(_stated_crs(facts), unit)
        cell = _cell_sides(facts, credible(crs, corners), bounds).max()
        step = max(1, min(int(FINEST / cell), *_size(facts)))
        step -= 1 - step % 2  # an odd number of cells has one in the middle
        count = math.prod(side // step for side in _size(facts))
        return cls(path, count, bounds, crs, unit, True, facts, own_reader(), step, factor)

    @property
    def heights(self) -> CRS | None:
        return vertical(self.crs) or (heights_in(self.height_unit) if self.height_unit else None)

    @property
    def header(self) -> laspy.LasHeader:
        header = laspy.LasHeader(version="1.4", point_format=6)
        low, high = np.append(self.bounds[:2], 0), np.append(self.bounds[2:], 0)
        header.scales, header.offsets = record_grid(low, high)
        if self.crs:
            header.add_crs(self.crs)
        return header

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of its columns and rows, as they are read."""
        return self.facts.columns // self.step, self.facts.rows // self.step

    def check_placing(self, crs: CRS | None) -> None:
        """Refuse cells in degrees, unless the CRS that it is taken to be in says so."""
        if _has_tiny_cells(self.facts) and not (crs and crs.is_geographic):
            raise RoofsmithError(
                f"{self.path} seems to be in degrees, but has no such CRS. Set its CRS, which may "
                "be EPSG:4326."
            )

    def window_at(self, number: int) -> tuple[int, Window]:
        """The window that holds a point, after the number of its first."""
        columns, rows = self.shape
        row = number // (SIDE * columns) * SIDE
        height = min(SIDE, rows - row)
        column = (number - row * columns) // (SIDE * height) * SIDE
        return row * columns + column * height, (column, row, min(SIDE, columns - column), height)

    def runs_within(self, boxes: Floats) -> list[tuple[int, int]]:
        """The first point and the count of each window that meets a box in the file's CRS."""
        columns, rows = self.shape
        cells = self._cells_at(boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2))
        ends = np.hstack([cells.min(axis=1), cells.max(axis=1)])
        ends = ends.clip(0, np.tile(self.shape, 2) - 1).astype(np.int64) // SIDE * SIDE
        firsts = {
            row * columns + column * min(SIDE, rows - row)
            for left, top, right, bottom in np.unique(ends, axis=0).tolist()
            for row in range(top, bottom + 1, SIDE)
            for column in range(left, right + 1, SIDE)
        }
        return [(first, math.prod(self.window_at(first)[1][2:])) for first in sorted(firsts)]

    def boxes_of(self, first: int, count: int) -> Iterator[Floats]:
        """The bounds of the windows that hold a run of points, in the file's CRS."""
        end = first + count
        while first < end:
            start, (column, row, columns, rows) = self.window_at(first)
            corners = _on_map(self.facts, (CORNERS * (columns, rows) + (column, row)) * self.step)
            yield np.append(corners.min(axis=0), corners.max(axis=0))
            first = start + columns * rows

    def heights_at(self, xy: Floats) -> Floats:
        """Those of the cells under some places in the file's CRS. NaN for no data."""
        cells, found = self._cells_at(xy), np.full(len(xy), np.nan)
        inside = np.flatnonzero(((cells >= 0) & (cells < self.shape)).all(axis=1))
        cells = cells[inside].astype(np.int64)
        for at in groups(cells // SIDE @ (1, self.shape[0])).values():
            (left, top), (width, height) = cells[at].min(axis=0), np.ptp(cells[at], axis=0) + 1
            heights = self.heights_in((left, top, width, height))
            found[inside[at]] = heights[cells[at, 1] - top, cells[at, 0] - left]
        return found

    def _cells_at(self, xy: Floats) -> Floats:
        """The columns and rows of some places, as they are read."""
        x, a, b, y, c, d = self.facts.transform
        return (xy - (x, y)) @ np.linalg.inv([[a, c], [b, d]]) / self.step

    def heights_in(self, window: Window) -> Floats:
        """Those of a window, by row and column. NaN for no data."""
        left, top, width, height = np.multiply(window, self.step).tolist()
        try:
            stored = reader(self.library).cells(self.path, (left, top, width, height), self.step)
        except OSError as error:
            raise unreadable(self.path, error) from error
        values = stored.ravel()
        values = np.where(_is_unstated_gap(values, self.facts), np.nan, values)
        values = (values * self.facts.scale + self.facts.offset) * self.factor
        return np.where(is_height(values), values, np.nan).reshape(stored.shape)

    def _read(self, first: int, end: int) -> Iterator[Record]:
        header = self.header
        while first < end:
            start, window = self.window_at(first)
            xyz = self._points(window)[first - start : end - start]
            record = Record.zeros(len(xyz), header=header)
            record.X, record.Y, record.Z = np.rint((xyz - header.offsets) / header.scales).T
            first += len(xyz)
            yield record

    def _points(self, window: Window) -> Floats:
        z = self.heights_in(window)
        cells = np.indices(z.shape)[::-1].reshape(2, -1).T + np.add(window[:2], 0.5)
        xy = _on_map(self.facts, cells * self.step)
        return np.column_stack([xy, np.nan_to_num(z.ravel(), nan=NO_HEIGHT)])


def facts_of(path: Path) -> RasterFacts:
    try:
        return reader(own_reader()).facts(path)
    except OSError as error:
        raise unreadable(path, error) from error


def picture_fault(facts: RasterFacts) -> str:
    """Why a raster holds no heights, as words to follow its name. Empty if it may."""
    remedy = "Choose a surface model (DSM), whose cells hold heights, or a point cloud."
    is_whole = "int" in facts.type
    if facts.has_colours or (facts.bands >= 3 and is_whole):
        return f"is a picture in colours, such as an orthophoto. {remedy}"
    if facts.type.endswith("int8") and facts.scale == 1 and not facts.unit:
        return f"has only 256 shades, as a hillshade or a grey photo has. {remedy}"
    return f"holds complex numbers. {remedy}" if "complex" in facts.type else ""


def _placing_fault(facts: RasterFacts) -> str:
    _, a, b, _, c, d = facts.transform
    is_sound = (np.abs(facts.transform) < MAX_COORDINATE).all() and a * d != b * c
    if is_sound and tuple(facts.transform) != UNPLACED:
        return ""
    return (
        "does not say where its cells lie or how large they are. Put its world file beside it, or "
        "warp it to a map grid."
    )


def _size(facts: RasterFacts) -> tuple[int, int]:
    return facts.columns, facts.rows


def _on_map(facts: RasterFacts, cells: Floats) -> Floats:
    """Where columns and rows lie. GDAL counts from a corner even if the cells are points."""
    x, a, b, y, c, d = facts.transform
    column, row = cells.T
    return np.column_stack([x + a * column + b * row, y + c * column + d * row])


def _cell_sides(facts: RasterFacts, crs: CRS | None, bounds: Floats) -> Floats:
    """The metres from one column to the next, and from one row to the next."""
    _, a, b, _, c, d = facts.transform
    east = north = Units.of(crs).plan
    if crs.is_geographic if crs else _has_tiny_cells(facts):
        east, north = DEGREE * math.cos(math.radians(bounds[1::2].mean())), DEGREE
    return np.hypot(np.multiply([a, b], east), np.multiply([c, d], north))


def _has_tiny_cells(facts: RasterFacts) -> bool:
    """No cell is that small in metres or feet."""
    return math.hypot(facts.transform[1], facts.transform[4]) < 1e-3


def _stated_crs(facts: RasterFacts) -> CRS | None:
    try:
        return credible(parse(facts.wkt), np.zeros((0, 2))) if facts.wkt else None
    except RoofsmithError:
        return None


def _height_unit(name: str) -> tuple[float | None, float]:
    letters = re.sub(r"[\W_]", "", name.casefold())
    found = (unit for pattern, unit in HEIGHT_UNITS.items() if re.fullmatch(pattern, letters))
    return next(found, (None, 1.0))


def _with_height_unit(crs: CRS | None, unit: float | None) -> CRS | None:
    """The band's unit holds. A band in plain feet takes the kind of foot that the CRS has."""
    if crs is None or unit is None:
        return crs
    own = Units.of(crs).height
    if same_unit(own, unit) or (unit == 0.3048 and same_unit(own, US_FOOT)):
        return crs
    return joined(plan_part(crs), heights_in(unit))


def _is_unstated_gap(stored: Floats, facts: RasterFacts) -> np.ndarray:
    """Scaled whole numbers may have any value, but for the ends of their range."""
    if "int" in facts.type:
        limits = np.iinfo(facts.type)
        is_end = (stored >= limits.max) | ((stored <= limits.min + 1) & (limits.min < 0))
        return is_end | (stored == NO_HEIGHT)
    return is_marker(stored)

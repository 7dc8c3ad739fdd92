"""An XYZ, CSV, TXT or PTS cloud: finds from its first lines how it is laid out."""

from __future__ import annotations

import sys
from collections import Counter
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..crs import CRS
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..formats.text import likely_encoding
from ..geometry.arrays import Floats
from .columns import LONGITUDES, RGB, UNIT, XYZ, named_columns, plain_name
from .converted import ConvertedFile
from .dialect import Dialect, find_delimiter, find_numbers, is_number
from .text_table import COMMENTS, TextTable, line_batches

SAMPLE = 500  # lines from which the layout is found
SAMPLE_WIDTH = 2000  # characters of each
DARKEST = 32  # a column that stays below this holds classes or returns, not a colour
PTS_WIDTH = 7  # x, y, z, intensity and colours
REMEDY = (
    "Save it with a heading row such as x;y;z, one point on each line, and no thousands separators."
)


def open_xyz(path: Path, feedback: Feedback) -> ConvertedFile:
    encoding = likely_encoding(path)
    try:
        table, names = _layout(path, encoding, feedback)
    except ValueError as error:
        raise RoofsmithError(f"{path} cannot be read as points: {error}. {REMEDY}") from error
    is_in_degrees = bool(names) and plain_name(names[table.columns["x"]]) in LONGITUDES
    return ConvertedFile.open(table, feedback, CRS.from_epsg(4326) if is_in_degrees else None)


def holds_points(path: Path) -> bool:
    """Whether most of its first lines have three numbers, as those of a read-me do not."""
    try:
        lines = _sample(path, likely_encoding(path))
    except RoofsmithError:
        return False
    return 2 * len(_numeric_rows(lines, find_delimiter(lines))) > sum(map(bool, lines))


def _sample(path: Path, encoding: str) -> list[str]:
    lines = islice(chain.from_iterable(line_batches(path, encoding)), SAMPLE)
    return [line[:SAMPLE_WIDTH] for line in lines]


def _layout(path: Path, encoding: str, feedback: Feedback) -> tuple[TextTable, list[str]]:
    """The table, and the names of its columns if it has them."""
    lines = _sample(path, encoding)
    splitter = find_delimiter(lines)
    rows = _numeric_rows(lines, splitter)
    if not rows:
        if sum(bool(line.strip()) for line in lines) > 1:
            raise ValueError(f"none of its first {len(lines)} lines has three numbers")
        return TextTable(path, encoding, splitter, dict(zip(XYZ, range(3))), 3, range(0)), []
    start, cells = min(rows), list(rows.values())
    width = Counter(map(len, cells)).most_common(1)[0][0]
    while start and _is_damaged_row(splitter.cells(lines[start - 1]), width):
        start -= 1
    names = _heading(lines[:start], splitter)
    columns = _named(names, cells, width, splitter) if names else dict(zip(XYZ, range(3)))
    numbers = [row[at] for row in cells for at in columns.values() if at < len(row)]
    dialect = find_numbers(splitter.delimiter, list(filter(is_number, numbers)))
    if not names:
        columns |= _unnamed(path, _values(cells, width, dialect), dialect, feedback)
    has_count = path.suffix.lower() == ".pts" and start > 0 and lines[0].strip().isdecimal()
    claimed = int(lines[0]) if has_count else 0
    lines_used = range(start, sys.maxsize)
    return TextTable(path, encoding, dialect, columns, width, lines_used, claimed), names


def _numeric_rows(lines: list[str], dialect: Dialect) -> dict[int, list[str]]:
    """By line, the rows whose first three numbers are where most rows have them."""
    rows = {
        at: dialect.cells(line)
        for at, line in enumerate(lines)
        if not line.lstrip(' "').startswith(COMMENTS)
    }
    places = {at: [k for k, cell in enumerate(row) if is_number(cell)] for at, row in rows.items()}
    counts = Counter(tuple(own[:3]) for own in places.values() if len(own) >= 3)
    usual = set(counts.most_common(1)[0][0]) if counts else None
    return {at: row for at, row in rows.items() if usual and usual <= set(places[at])}


def _is_damaged_row(cells: list[str], width: int) -> bool:
    """Such a line must be reported, and not passed over as a title."""
    return len(cells) == width and sum(map(is_number, cells)) >= 2


def _heading(lines: list[str], dialect: Dialect) -> list[str]:
    """The cells of the last of these lines that names x and y."""
    for line in reversed(lines):
        for splitter in (dialect, Dialect(), Dialect(",")):
            names = splitter.cells(UNIT.sub("", line).lstrip("#/% "))
            if {"x", "y"} <= named_columns(names).keys():
                return names
    return []


def _named(names: list[str], rows: list[list[str]], width: int, dialect: Dialect) -> dict[str, int]:
    columns = named_columns(names)
    if "z" not in columns:
        raise ValueError(f"none of its columns ({', '.join(names)}) is named z or elevation")
    if dialect.delimiter == "," and any(is_number(c) for row in rows for c in row[len(names) :]):
        raise ValueError(
            f"it names {len(names)} columns but has more numbers, so its commas may be decimal too"
        )
    if dialect.delimiter is None and len(names) != width:
        if max(columns[name] for name in XYZ) > 2:
            raise ValueError(f"its heading has {len(names)} words, but its rows {width} values")
        return {name: columns[name] for name in XYZ}
    return columns


def _values(rows: list[list[str]], width: int, dialect: Dialect) -> Floats:
    """With NaN for text."""
    full = [row for row in rows if len(row) == width]
    return np.array([[dialect.number(cell) for cell in row] for row in full], float)


def _unnamed(path: Path, values: Floats, dialect: Dialect, feedback: Feedback) -> dict[str, int]:
    """The colours, if it is plain where they are. ValueError if x, y and z may not come first."""
    is_whole, width = (values == np.round(values)).all(axis=0), values.shape[1]
    is_counting = len(values) > 1 and is_whole[0] and (values[1:, 0] > values[:-1, 0]).all()
    if np.isnan(values[:, :3]).any() or (is_counting and width > 3 and not is_whole[1:4].any()):
        raise ValueError("its first column seems to name the points, and no heading names the rest")
    if dialect.delimiter == "," and width >= 6 and is_whole.all():
        raise ValueError("it has only whole numbers, so its commas may be decimal too")
    top = values.max(axis=0)
    is_colour = is_whole & (values.min(axis=0) >= 0) & (top >= DARKEST) & (top <= 65535)
    starts = [at for at in range(3, width - 2) if is_colour[at : at + 3].all()]
    if path.suffix.lower() == ".pts" and width == PTS_WIDTH:
        starts = [4]
    colours = dict(zip(RGB, range(starts[0], width))) if len(starts) == 1 else {}
    if np.isfinite(top).sum() > 3 + len(colours):
        feedback.pushInfo(
            f"{path} does not name its columns, so only x, y, z{' and colours' * bool(colours)} "
            "are read. To use others, add a heading row such as x y z red green blue class."
        )
    return colours

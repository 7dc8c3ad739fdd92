"""The vertices of a PLY file, ASCII or binary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import RoofsmithError, explaining
from ..feedback import Feedback
from ..formats.text import likely_encoding, marked_encoding
from ..geometry.arrays import Floats
from .columns import XYZ, named_columns
from .converted import ConvertedFile, Table
from .dialect import Dialect
from .file import CHUNK, CHUNK_BYTES, cut_short
from .text_table import TextTable

MAX_HEADER = 1_000_000  # bytes
COARSE = 0.05  # m between neighbouring floats, from which roofs suffer
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
TYPES = {
    "char": "int8",
    "uchar": "uint8",
    "short": "int16",
    "ushort": "uint16",
    "int": "int32",
    "uint": "uint32",
    "float": "float32",
    "double": "float64",
}
SIZED = {*TYPES.values(), "int64", "uint64"}


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[list[str]] = field(default_factory=list)  # the words after "property"

    def dtype(self, order: str) -> np.dtype:
        kinds = [TYPES.get(words[0], words[0]) for words in self.properties]
        if unknown := [kind for kind in kinds if kind not in SIZED]:
            raise ValueError(f"its {self.name} element has a property of type {unknown[0]}")
        return np.dtype([("", order + np.dtype(kind).str[1:]) for kind in kinds])


@dataclass(frozen=True)
class BinaryTable:
    path: Path
    columns: dict[str, int]
    claimed: int
    dtype: np.dtype
    offset: int
    can_seek = True

    def rows(self, first: int = 0) -> Iterator[Floats]:
        size = self.dtype.itemsize
        step = min(CHUNK, CHUNK_BYTES // size)
        with explaining(self.path), self.path.open("rb") as file:
            file.seek(self.offset + first * size)
            for at in range(first, self.claimed, step):
                data = file.read(min(step, self.claimed - at) * size)
                rows = np.frombuffer(data, self.dtype, len(data) // size)
                with np.errstate(invalid="ignore"):  # some NaNs signal when they are widened
                    batch = np.array([rows[f"f{k}"] for k in self.columns.values()], float)
                yield batch.T


def open_ply(path: Path, feedback: Feedback) -> ConvertedFile:
    try:
        table = _table(path)
    except ValueError as error:
        raise RoofsmithError(
            f"{path} cannot be read as a PLY point cloud: {error}. Export it again, as LAS if you "
            "can."
        ) from error
    cloud = ConvertedFile.open(table, feedback)
    if isinstance(table, BinaryTable) and table.dtype[table.columns["x"]].str.endswith("f4"):
        gap = np.spacing(np.float32(np.abs(cloud.bounds).max()))
        if gap > COARSE:
            feedback.pushWarning(
                f"{path} holds its coordinates in single precision, which has rounded them to "
                f"{gap:g} units. For true roofs, export it as LAS or in double precision."
            )
    return cloud


def _table(path: Path) -> Table:
    lines, offset = _header(path)
    order, (*earlier, vertex) = _elements(lines)
    dtype = vertex.dtype(order)
    columns = named_columns([words[-1] for words in vertex.properties])
    if missing := [name for name in XYZ if name not in columns]:
        raise ValueError(f"its vertices have no {missing[0]}")
    if not order:
        start = len(lines) + sum(element.count for element in earlier)
        rows, width = range(start, start + vertex.count), len(vertex.properties)
        encoding = likely_encoding(path)
        return TextTable(path, encoding, Dialect(), columns, width, rows, vertex.count)
    offset += sum(element.count * element.dtype(order).itemsize for element in earlier)
    if (room := (path.stat().st_size - offset) // dtype.itemsize) < vertex.count:
        raise cut_short(path, max(room, 0), vertex.count)
    return BinaryTable(path, columns, vertex.count, dtype, offset)


def _header(path: Path) -> tuple[list[list[str]], int]:
    """The words of each of its lines, and the number of its bytes."""
    with explaining(path), path.open("rb") as file:
        start = file.read(MAX_HEADER)
    if encoding := marked_encoding(start):
        start = start.decode(encoding, "replace").encode()
    lines, size = [], 0
    for line in start.splitlines(keepends=True):
        lines.append(line.decode("utf-8-sig", "replace").split())
        size += len(line)
        if lines[-1] == ["end_header"]:
            return lines, size
    raise ValueError("its header has no end" if start else "it is empty")


def _elements(lines: list[list[str]]) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for ASCII, and the elements up to the vertices."""
    order, elements = None, []
    for number, (keyword, *words) in ((k, line) for k, line in enumerate(lines, 1) if line):
        if keyword == "format" and words and words[0] in ORDERS:
            order = ORDERS[words[0]]
        elif keyword == "element" and len(words) == 2 and words[1].isdecimal():
            elements.append(_Element(words[0], int(words[1])))
        elif keyword == "property" and elements and len(words) >= 2:
            elements[-1].properties.append(words)
        elif keyword in ("format", "element", "property"):
            raise ValueError(f"line {number} of its header is damaged")
    names = [element.name for element in elements]
    if order is None or "vertex" not in names:
        raise ValueError("its header names no format, or no vertices")
    return order, elements[: names.index("vertex") + 1]

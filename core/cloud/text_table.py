"""The rows of numbers in a text file, read a piece at a time."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import RoofsmithError
from ..formats.text import PADDING, pieces
from ..geometry.arrays import Floats
from .dialect import Dialect, is_number

MAX_LINE = 100_000  # characters
COMMENTS = ("#", "//")


def line_batches(path: Path, encoding: str) -> Iterator[list[str]]:
    rest = ""
    for piece in pieces(path, encoding, "replace"):
        *lines, rest = (rest + piece).split("\n")
        if max(map(len, [rest, *lines])) > MAX_LINE:
            raise RoofsmithError(
                f"{path} has a line of over {MAX_LINE:,} characters, so it is no table of points. "
                "Export the cloud with one point on each line."
            )
        yield lines
    if rest := rest.rstrip(PADDING):
        yield [rest]


@dataclass(frozen=True)
class TextTable:
    path: Path
    encoding: str
    dialect: Dialect
    columns: dict[str, int]
    width: int  # the cells of a row
    lines: range  # those that may hold points, from 0
    claimed: int = 0
    can_seek = False

    def rows(self, first: int = 0) -> Iterator[Floats]:
        at = 0
        for batch in line_batches(self.path, self.encoding):
            start = max(self.lines.start + first, at)
            if lines := batch[start - at : self.lines.stop - at]:
                rows = self._at_once(lines)
                yield self._line_by_line(lines, start + 1) if rows is None else rows
            at += len(batch)
            if at >= self.lines.stop:
                return

    def _at_once(self, lines: list[str]) -> Floats | None:
        """None unless they are all plain rows of numbers."""
        text, delimiter = "\n".join(lines), self.dialect.delimiter
        if self.dialect.is_grouped or '"' in text:
            return None
        if delimiter and text.count(delimiter) != len(lines) * (self.width - 1):
            return None
        if self.dialect.mark == ",":
            if "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        used = list(self.columns.values())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about blank lines
                return np.loadtxt(lines, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
        except (ValueError, IndexError):  # the second, for a short line, up to numpy 1.22
            return None

    def _line_by_line(self, lines: list[str], first: int) -> Floats:
        rows = [self._row(line.strip("\ufeff"), number) for number, line in enumerate(lines, first)]
        return np.array([row for row in rows if row]).reshape(-1, len(self.columns))

    def _row(self, line: str, number: int) -> list[float] | None:
        """None for a comment, a blank row, a repeated heading, or the count before a scan."""
        cells = self.dialect.cells(line)
        used = [cells[at] if at < len(cells) else "" for at in self.columns.values()]
        values = [self.dialect.number(cell) for cell in used]
        is_long = self.dialect.delimiter == "," and any(map(is_number, cells[self.width :]))
        if None not in values and len(cells) >= 3 and any(used) and not is_long:
            return [value for value in values if value is not None]
        if line.lstrip(' "').startswith(COMMENTS) or line.strip().isdigit():
            return None
        if not any(character.isdigit() for character in "".join(used[:3])):
            return None
        if None in values:
            at = values.index(None)
            cause = f"its {list(self.columns)[at]} is {used[at][:40]!r}, not a number like the rest"
        else:
            cause = f"it has {len(cells)} values, where the others have {self.width}"
        raise RoofsmithError(
            f"Line {number} of {self.path} is no point: {cause}. Correct or remove that line."
        )

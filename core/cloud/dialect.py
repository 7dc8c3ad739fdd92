"""How a table of text parts its cells and writes its numbers."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

DELIMITERS = ("\t", ";", "|", ",", None)  # None is any run of blanks
BLANKS = " '’\u00a0\u202f"  # which group thousands whatever the decimal mark is
MISSING = re.compile(r"-?(nan|inf|infinity)?|#?n/?a|null|none|#\S+[!?]", re.IGNORECASE)


def _pattern(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+" if groups else r"\d+"
    digits = rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+−]?{digits}(?:[eE][-+]?\d+)?")


PLAIN = {mark: _pattern(mark, "") for mark in ".,"}
GROUPED = {".": _pattern(".", BLANKS + ","), ",": _pattern(",", BLANKS + ".")}
TO_PYTHON = {
    ".": str.maketrans("−", "-", BLANKS + ","),
    ",": str.maketrans("−,", "-.", BLANKS + "."),
}


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None = None
    mark: str = "."  # the decimal one
    is_grouped: bool = False  # thousands are

    def cells(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        rows = csv.reader([line.strip(" ")], delimiter=self.delimiter or " ", skipinitialspace=True)
        try:
            return [cell.strip() for cell in next(rows)]
        except csv.Error:
            return [line]

    def number(self, cell: str) -> float | None:
        """NaN if the cell is marked as empty, and None if it holds anything else but a number."""
        if (GROUPED if self.is_grouped else PLAIN)[self.mark].fullmatch(cell):
            return float(cell.translate(TO_PYTHON[self.mark]))
        return float("nan") if MISSING.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """In any dialect."""
    return any(pattern.fullmatch(cell) for pattern in GROUPED.values())


def find_delimiter(lines: Sequence[str]) -> Dialect:
    """With the delimiter that gives the most lines three numbers."""
    return max(
        map(Dialect, DELIMITERS),
        key=lambda dialect: sum(sum(map(is_number, dialect.cells(line))) >= 3 for line in lines),
    )


def find_numbers(delimiter: str | None, cells: Sequence[str]) -> Dialect:
    """The one way to read all these numbers. ValueError if there is none, or more than one.

    >>> find_numbers(";", ["1,5", "2,250"]).mark, find_numbers(";", ["1.5", "2,250"]).mark
    (',', '.')
    """
    for mark, pattern in PLAIN.items():
        if all(map(pattern.fullmatch, cells)):
            return Dialect(delimiter, mark)
    marks = [mark for mark, pattern in GROUPED.items() if all(map(pattern.fullmatch, cells))]
    examples = [next((cell for cell in cells if mark in cell), None) for mark in ".,"]
    if len(marks) != 1 and all(examples):
        raise ValueError(
            "it has both {!r} and {!r}, so its decimal mark is in doubt".format(*examples)
        )
    if len(marks) != 1 and any(examples):
        marks = ["," if examples[1] else "."]
    return Dialect(delimiter, marks[0], True)

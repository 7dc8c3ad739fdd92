"""Walks through a JSON file, and holds no more of it than the value that is asked for."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from .text import MAX_BYTES, PADDING, encoding_of, pieces

BLANK = re.compile(r"[ \t\n\r]*")
BETWEEN = re.compile(f"[{PADDING}\x1e]*")  # \x1e starts each record of a JSON text sequence
TOKEN = 16  # characters; so near the end of a piece, a number, word or escape may be cut in two


class JsonStream:
    """One JSON value after another, however they are spread over lines."""

    def __init__(self, path: Path, feedback: Feedback) -> None:
        self.repeated: str | None = None  # the first name that an object has twice
        self._path, self._feedback = path, feedback
        self._pieces = pieces(path, encoding_of(path, feedback))
        self._decoder = json.JSONDecoder(object_pairs_hook=self._as_object)
        self._text, self._at = "", 0
        self._lines = self._columns = 0  # that lie before the text

    def has_document(self) -> bool:
        return bool(self.peek(BETWEEN))

    def peek(self, gap: re.Pattern[str] = BLANK) -> str:
        """The next character after a gap; empty at the end of the file."""
        while True:
            if skipped := gap.match(self._text, self._at):
                self._at = skipped.end()
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def value(self) -> Any:
        """The next value, whole."""
        self.peek()
        while True:
            try:
                found, end = self._decoder.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                is_cut = error.pos > len(self._text) - TOKEN or error.msg.startswith("Unterminated")
                if not (is_cut and self._read_on()):
                    raise self._fault(error.msg, error.pos) from error
                continue
            if end <= len(self._text) - TOKEN or not self._read_on():
                self._at = end
                return found

    def names(self) -> Iterator[str]:
        """Those of the object that comes next. The caller reads the value of each."""
        seen = set()
        for _ in self._entries("{", "}"):
            if self.peek() != '"':
                raise self._fault("Expecting property name enclosed in double quotes", self._at)
            if (name := self.value()) in seen:
                self.repeated = self.repeated or name
            seen.add(name)
            self._take(":")
            yield name

    def items(self) -> Iterator[Any]:
        """Those of the list that comes next."""
        return (self.value() for _ in self._entries("[", "]"))

    def _entries(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.peek() != closing:
            yield
            while self.peek() != closing:
                self._take(",")
                yield
        self._take(closing)

    def _take(self, character: str) -> None:
        if self.peek() != character:
            raise self._fault(f"Expecting {character!r} delimiter", self._at)
        self._at += 1

    def _read_on(self) -> bool:
        """Drop what is done with, and double the rest, so that a long value is not tried often."""
        stop_if_cancelled(self._feedback)
        waiting, more, size = len(self._text) - self._at, [], 0
        while size <= waiting and (piece := next(self._pieces, "")):
            more.append(piece)
            size += len(piece)
        if not more:
            return False
        if waiting > MAX_BYTES:
            raise RoofsmithError(
                f"{self._path} has a value of over {MAX_BYTES / 1e6:,.0f} MB, which is the most "
                "that is read at once. Split it into smaller files."
            )
        self._lines, self._columns = self._place(self._at)
        self._text, self._at = "".join([self._text[self._at :], *more]), 0
        return True

    def _place(self, at: int) -> tuple[int, int]:
        """The lines of the file before a place in the text, and the characters of its own line."""
        lines = self._text.count("\n", 0, at)
        columns = at - self._text.rfind("\n", 0, at) - 1 if lines else self._columns + at
        return self._lines + lines, columns

    def _fault(self, message: str, at: int) -> RoofsmithError:
        lines, columns = self._place(at)
        return RoofsmithError(
            f"{self._path} is not valid JSON: {message}: line {lines + 1} column {columns + 1}. "
            "Correct that place, or copy the file again if it is cut short."
        )

    def _as_object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs) and self.repeated is None:
            self.repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
        return found

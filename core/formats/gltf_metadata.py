"""The buildings' attributes as glTF's EXT_structural_metadata stores them: in typed columns."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model import Building, CityModel
from .fields import all_values, building_fields, source_names
from .rows import as_type

Json = dict[str, Any]
CLASS = "building"
LEGAL = re.compile("[A-Za-z_][A-Za-z0-9_]*")
NUMBERS = {"INT32": "<i4", "INT64": "<i8", "FLOAT64": "<f8"}
NO_DATA = {"INT32": -(2**31), "FLOAT64": -sys.float_info.max}


@dataclass(eq=False)
class _Column:
    """What is known of a field's values, and the type that holds them all unchanged."""

    name: str
    kinds: set[type] = field(default_factory=set)
    help: str = ""
    count: int = 0  # of the values that are not null
    largest: int = 0  # of the whole numbers, without its sign
    has_empty_text: bool = False

    def see(self, value: Any) -> None:
        self.kinds.add(float if isinstance(value, float) else type(value))  # numpy has its own
        self.count += 1
        self.has_empty_text |= value == ""
        if type(value) is int:
            self.largest = max(self.largest, abs(value))

    def type_among(self, rows: int) -> str:
        """Booleans have no value for null, and viewers miss that of an INT64: those are text."""
        is_whole = self.count == rows
        if self.kinds == {bool} and is_whole:
            return "BOOLEAN"
        if self.kinds == {int} and self.largest < 2**31:
            return "INT32"
        if self.kinds == {int} and self.largest < 2**63 and is_whole:
            return "INT64"
        if float in self.kinds and self.kinds <= {int, float} and self.largest <= 2**53:
            return "FLOAT64"
        return "STRING"

    def definition(self, rows: int) -> Json:
        kind = self.type_among(rows)
        found: Json = (
            {"type": "SCALAR", "componentType": kind} if kind in NUMBERS else {"type": kind}
        )
        if self.count < rows:
            found["noData"] = NO_DATA.get(kind, "\0" if self.has_empty_text else "")
        texts = {"name": self.name, "description": self.help}
        return {**{key: text for key, text in texts.items() if text}, **found}


class Schema:
    """The types of a model's attributes. It must see every building before it stores any."""

    def __init__(self, model: CityModel) -> None:
        ours = building_fields(model)
        self._crs, self._names = model.crs, source_names(model.fields, ours)
        self._columns = {each.name: _Column(each.name, {each.type}, each.help) for each in ours}
        self._rows = 0

    def values(self, building: Building) -> Json:
        return all_values(building, self._names, self._crs)

    def see(self, values: Json) -> None:
        self._rows += 1
        for name, value in values.items():
            if name not in self._columns:
                self._columns[name] = _Column(name)
            if value is not None:
                self._columns[name].see(value)

    def extension(self, rows: Sequence[Json], store: Callable[[bytes], int]) -> Json:
        """The schema, and a table of the rows. `store` gives the number of a new buffer view."""
        properties, stored = {}, {}
        for key, column in zip(identifiers(self._columns), self._columns.values()):
            properties[key] = definition = column.definition(self._rows)
            values = [row.get(column.name) for row in rows]
            if any(value is not None for value in values):
                stored[key] = {k: store(data) for k, data in _packed(values, definition).items()}
        return {
            "schema": {
                "id": "roofsmith",
                "version": "1",
                "classes": {CLASS: {"name": "Building", "properties": properties}},
            },
            "propertyTables": [{"class": CLASS, "count": len(rows), "properties": stored}],
        }


def identifiers(names: Iterable[str]) -> list[str]:
    """For each name a different one of ASCII letters, digits and _. One that is so already stays.

    >>> identifiers(["Höhe (m)", "a b", "a_b", "3D", "高さ"])
    ['Hohe_m', 'a_b_2', 'a_b', 'field_3D', 'field']
    """
    names = list(names)
    kept = {name for name in names if LEGAL.fullmatch(name)} - {"__proto__"}  # JavaScript's own
    taken, found = set(kept), []
    for name in names:
        new = name
        if name not in kept:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            words = re.findall("[A-Za-z0-9]+", letters)
            new = stem = "_".join(words if words and words[0][0].isalpha() else ["field", *words])
            number = 1
            while new in taken:
                number += 1
                new = f"{stem}_{number}"
        taken.add(new)
        found.append(new)
    return found


def _packed(values: list[Any], definition: Json) -> dict[str, bytes]:
    values = [definition["noData"] if value is None else value for value in values]
    if definition["type"] == "BOOLEAN":
        return {"values": np.packbits(values, bitorder="little").tobytes()}
    if definition["type"] == "SCALAR":
        return {"values": np.array(values, NUMBERS[definition["componentType"]]).tobytes()}
    texts = [as_type(value, str).encode(errors="replace") for value in values]
    offsets = np.cumsum([0, *map(len, texts)]).astype("<u4")
    return {"values": b"".join(texts) or b"\0", "stringOffsets": offsets.tobytes()}  # never empty

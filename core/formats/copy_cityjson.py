"""Writes the entries of CityJSON documents into one file, as they stand but for their indices."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from ..geometry.arrays import Floats
from .cityjson import MOST_VERTICES, Json, encoded

LOOKS = ("materials", "textures", "vertices-texture")  # the lists of an appearance
TEMPLATES, GROUP = "geometry-templates", "CityObjectGroup"
IN_MEMORY = 1 << 20  # bytes of a list; a longer one waits in a scratch file


@dataclass(frozen=True, eq=False)
class Family:
    """City objects that belong together, the parent first, and what their indices refer to."""

    entries: dict[str, Json]
    vertices: Floats  # as their document has them
    transform: Json
    appearance: Json


class _List:
    """A JSON list that holds each item once, unless it recurs only much later."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.count = file, 0
        self._numbers: dict[bytes, int] = {}

    def number(self, item: Any) -> int:
        if (text := encoded(item)) not in self._numbers:
            if len(self._numbers) > MOST_VERTICES:
                self._numbers.clear()
            self._file.write(b"," + text if self.count else text)
            self._numbers[text], self.count = self.count, self.count + 1
        return self._numbers[text]

    def write(self, name: str, file: IO[bytes]) -> None:
        file.write(encoded(name) + b":[")
        self._file.seek(0)
        shutil.copyfileobj(self._file, file)
        file.write(b"]")


Lists = dict[str, _List]


def write_families(
    header: Json, families: Iterable[Family], file: IO[bytes], as_sequence: bool
) -> None:
    """`header` has the members of the first document, with the `transform` to write in."""
    looks, transform = header.get("appearance") or {}, header["transform"]
    members = {
        k: v for k, v in header.items() if k not in ("CityObjects", "vertices", "appearance")
    }
    with _lists() as lists:
        if given := header.get(TEMPLATES):
            own = [_with_looks(each, looks, lists) for each in given.get("templates", ())]
            members[TEMPLATES] = {**given, "templates": own}
        _write(members, () if as_sequence else families, transform, looks, lists, file)
    for family in families if as_sequence else ():
        with _lists() as lists:
            feature = {"type": "CityJSONFeature", "id": next(iter(family.entries))}
            _write(feature, [family], transform, family.appearance, lists, file)


@contextmanager
def _lists() -> Iterator[Lists]:
    with ExitStack() as stack:
        yield {
            name: _List(stack.enter_context(SpooledTemporaryFile(IN_MEMORY)))
            for name in ("vertices", *LOOKS)
        }


def _write(
    members: Json,
    families: Iterable[Family],
    transform: Json,
    appearance: Json,
    lists: Lists,
    file: IO[bytes],
) -> None:
    """One document, on one line."""
    file.write(encoded(members)[:-1] + b',"CityObjects":{')
    for at, family in enumerate(families):
        copies = {k: _entry(v, family, transform, lists) for k, v in family.entries.items()}
        file.write((b"," if at else b"") + encoded(copies)[1:-1])
    file.write(b"},")
    lists["vertices"].write("vertices", file)
    if used := [name for name in LOOKS if lists[name].count]:
        themes = encoded({k: v for k, v in appearance.items() if k not in LOOKS})[1:-1]
        file.write(b',"appearance":{' + themes)
        for at, name in enumerate(used):
            file.write(b"," if at or themes else b"")
            lists[name].write(name, file)
        file.write(b"}")
    file.write(b"}\n")


def _entry(entry: Json, family: Family, transform: Json, lists: Lists) -> Json:
    def geometry(given: Json) -> Json:
        used = list(dict.fromkeys(_leaves(given["boundaries"])))
        xyz = family.vertices[used] * family.transform["scale"] + family.transform["translate"]
        rows = np.rint((xyz - transform["translate"]) / transform["scale"]).astype(np.int64)
        numbers = dict(zip(used, map(lists["vertices"].number, rows.tolist())))
        boundaries = _mapped(given["boundaries"], numbers.__getitem__)
        return {**_with_looks(given, family.appearance, lists), "boundaries": boundaries}

    def address(given: Json) -> Json:
        return {**given, "location": geometry(given["location"])} if "location" in given else given

    copy = dict(entry)
    if entry.get("geometry"):
        copy["geometry"] = [geometry(each) for each in entry["geometry"]]
    if given := entry.get("address"):
        copy["address"] = [*map(address, given)] if isinstance(given, list) else address(given)
    return copy


def _with_looks(geometry: Json, appearance: Json, lists: Lists) -> Json:
    """The geometry with its materials and textures numbered as in the lists."""

    def number(name: str, at: int | None) -> int | None:
        return None if at is None else lists[name].number(appearance[name][at])

    def materials(values: Any) -> Any:
        return _mapped(values, lambda at: number("materials", at))

    def textures(values: Any) -> Any:
        if not values or any(isinstance(each, list) for each in values):
            return values and [textures(each) for each in values]
        return [number("textures", values[0]), *(number("vertices-texture", k) for k in values[1:])]

    copy = dict(geometry)
    for name, renumbered in (("material", materials), ("texture", textures)):
        if themes := geometry.get(name):
            copy[name] = {
                theme: {key: renumbered(values) for key, values in own.items()}
                for theme, own in themes.items()
            }
    return copy


def _leaves(nested: Any) -> list[Any]:
    return [k for each in nested for k in _leaves(each)] if isinstance(nested, list) else [nested]


def _mapped(nested: Any, change: Any) -> Any:
    if isinstance(nested, list):
        return [_mapped(each, change) for each in nested]
    return change(nested)

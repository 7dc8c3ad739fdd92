"""Reads CityJSON 1.0 to 2.0, and CityJSONSeq."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..crs import CRS, replaced
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from ..model.documents import CityObject, Document, Face, Geometry, are_on_a_map
from ..shelf import shelved
from .crs_names import WKT_MEMBER, crs_stated
from .json_stream import JsonStream
from .surface_attributes import STRUCTURE

Json = dict[str, Any]
DEPTHS = {
    "MultiSurface": 0,
    "CompositeSurface": 0,
    "Solid": 1,
    "MultiSolid": 2,
    "CompositeSolid": 2,
}
MAX_DEPTH = 64  # of objects within objects, and of an attribute's lists and objects
MAX_PLACED = 100_000_000  # vertices of all the instances of templates together
ROWS = 10_000  # vertices that are Python's lists at one time


def read_cityjson(path: Path, feedback: Feedback, crs: CRS | None = None) -> Document:
    stream = JsonStream(path, feedback)
    try:
        header = _header(stream)
        if header.get("type") != "CityJSON":
            raise RoofsmithError(f"{path} is JSON, but not CityJSON. Choose a city model.")
        objects = shelved(_roots(header, stream, feedback))
        if (name := stream.repeated) is not None:
            feedback.pushWarning(f"{path} repeats names, such as {name!r}. The last is used.")
        stated = stated_crs(header, path, SILENT if crs else feedback)
        return Document(objects, replaced(stated, crs))
    except RecursionError as error:
        raise RoofsmithError(
            f"{path} nests its objects or values more than {MAX_DEPTH} deep. No model needs that: "
            "export it again."
        ) from error
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise RoofsmithError(
            f"{path} does not follow CityJSON: {cause}. Check it against the CityJSON schema."
        ) from error


def stated_crs(header: Json, path: Path, feedback: Feedback) -> CRS | None:
    metadata = header.get("metadata") or {}
    name, wkt = (metadata.get(key) or "" for key in ("referenceSystem", WKT_MEMBER))
    return crs_stated(name, wkt, path, feedback)


def read_entries(path: Path, feedback: Feedback) -> Iterator[tuple[Json, Iterator[list[str]]]]:
    """Each document of a file that was read before, as it stands, and the names in each family.

    The families are in the order of `read_cityjson`'s objects.
    """
    stream = JsonStream(path, feedback)
    document = header = _header(stream)
    templates = (header.get("geometry-templates") or {}).get("templates", ())
    while True:
        roots = _Reader(header, document, [None] * len(templates), feedback).roots()
        yield document, ([each.id for each in root.family()] for root in roots)
        if not stream.has_document():
            return
        document = stream.value()


def _header(stream: JsonStream) -> Json:
    """The first document. In plain CityJSON it is the whole model, so it is read in pieces."""
    header: Json = {}
    for name in stream.names() if stream.has_document() else ():
        if name == "CityObjects" and stream.peek() == "{":
            header[name] = _Entries(stream)
        elif name == "vertices" and stream.peek() == "[":
            rows, arrays = stream.items(), [np.zeros((0, 3))]
            while own := list(itertools.islice(rows, ROWS)):
                arrays.append(np.array(own, float).reshape(len(own), 3))
            header[name] = np.concatenate(arrays)
        else:
            header[name] = stream.value()
    return header


class _Entries(Mapping[str, Json]):
    """The city objects of plain CityJSON, which must wait for the vertices that follow them."""

    def __init__(self, stream: JsonStream) -> None:
        self._places: dict[str, int] = {}

        def entries() -> Iterator[Json]:
            for at, name in enumerate(stream.names()):
                self._places[name] = at
                yield stream.value()

        self._entries = shelved(entries())

    def __getitem__(self, name: str) -> Json:
        return self._entries[self._places[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def _roots(header: Json, stream: JsonStream, feedback: Feedback) -> Iterator[CityObject]:
    """Those of the header and of each feature, unless templates make a huge model of them."""
    given = header.get("geometry-templates") or {}
    vertices = _vertices(given.get("vertices-templates", []))
    templates = [_surfaces(entry, vertices) for entry in given.get("templates", ())]
    document, placed = header, 0
    while True:
        placed += _placed(document, templates) if templates else 0
        if placed > MAX_PLACED:
            raise ValueError(
                f"its templates place {placed:,} vertices or more, and {MAX_PLACED:,} are read"
            )
        yield from _Reader(header, document, templates, feedback).roots()
        if not stream.has_document():
            return
        document = stream.value()


def _placed(document: Json, templates: list[Geometry | None]) -> int:
    """How many vertices its instances of templates have."""
    return sum(
        len(template.vertices)
        for entry in document["CityObjects"].values()
        for each in entry.get("geometry") or ()
        if each["type"] == "GeometryInstance" and (template := templates[each["template"]])
    )


def _vertices(rows: Any, scale: Any = 1, shift: Any = 0) -> Floats:
    with np.errstate(all="ignore"):
        vertices = np.array(rows, float).reshape(len(rows), 3) * _axes(scale) + _axes(shift)
    if not are_on_a_map(vertices):
        raise ValueError("a vertex or the transform is not a number, or is on no map")
    return vertices


def _axes(values: Any) -> Floats:
    return np.broadcast_to(np.array(values, float), 3)


def _check_depth(value: Any, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise RecursionError
    if isinstance(value, (dict, list)):
        for each in value.values() if isinstance(value, dict) else value:
            _check_depth(each, depth + 1)


def _index(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise IndexError(f"{value!r} numbers a vertex or surface, but is no whole number from 0")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"a type is {str(value)[:40]}, which is no text")
    return value


class _Reader:
    def __init__(
        self, header: Json, document: Json, templates: list[Geometry | None], feedback: Feedback
    ) -> None:
        self.objects, self.templates, self.feedback = document["CityObjects"], templates, feedback
        transform = header.get("transform") or {}
        self.vertices = _vertices(
            document["vertices"], transform.get("scale", 1), transform.get("translate", 0)
        )
        self.seen: set[str] = set()

    def roots(self) -> Iterator[CityObject]:
        """A group only lists its members, so they count as having no parent."""
        parents = {
            name: entry.get("parents") or ()
            for name, entry in self.objects.items()
            if entry["type"] != "CityObjectGroup"
        }
        for name, own in parents.items():
            if not any(each in parents for each in own):
                yield self._object(name)
        # Those that their parents do not list, or that are each other's parents, are kept too.
        yield from (self._object(name) for name in parents if name not in self.seen)

    def _object(self, name: str, depth: int = 0) -> CityObject:
        stop_if_cancelled(self.feedback)
        self.seen.add(name)
        entry = self.objects[name]
        _check_depth(attributes := dict(entry.get("attributes") or {}), depth)
        geometries = [
            found for each in entry.get("geometry") or () if (found := self._geometry(each))
        ]
        children = [
            self._object(k, depth + 1)
            for k in entry.get("children") or ()
            if k not in self.seen and k in self.objects
        ]
        return CityObject(name, _text(entry["type"]), attributes, geometries, children)

    def _geometry(self, entry: Json) -> Geometry | None:
        if entry["type"] != "GeometryInstance":
            return _surfaces(entry, self.vertices)
        if (template := self.templates[entry["template"]]) is None:
            return None
        matrix = np.array(entry["transformationMatrix"], float).reshape(4, 4)
        anchor = self.vertices[entry["boundaries"][0]] + matrix[:3, 3]
        placed = _vertices(template.vertices @ matrix[:3, :3].T, shift=anchor)
        return dataclasses.replace(template, vertices=placed)


def _surfaces(entry: Json, vertices: Floats) -> Geometry | None:
    if entry["type"] not in DEPTHS:  # points and lines
        return None
    semantics = entry.get("semantics") or {}
    meanings = [*map(_meaning, semantics.get("surfaces", ()))]
    solids, values = entry["boundaries"], semantics.get("values")
    for _ in range(2 - DEPTHS[entry["type"]]):
        solids, values = [solids], [values]
    used: dict[int, int] = {}

    def face(rings: list[list[int]], value: int | None) -> Face:
        own = [[used.setdefault(v, len(used)) for v in ring] for ring in rings]
        return Face(own) if value is None else Face(own, *meanings[_index(value)])

    found = [
        [[face(*pair) for pair in _paired(*shell)] for shell in _paired(*solid)]
        for solid in _paired(solids, values)
    ]
    vertices = vertices[[_index(v) for v in used]]
    return Geometry(entry["type"], str(entry.get("lod", "")) or "2", vertices, found)


def _meaning(surface: Json) -> tuple[str | None, Json | None]:
    """The type and the attributes of a semantic object."""
    attributes = {name: value for name, value in surface.items() if name not in STRUCTURE}
    _check_depth([each for each in attributes.values() if isinstance(each, (dict, list))])
    return _text(surface.get("type") or "") or None, attributes or None


def _paired(items: list[Any], values: list[Any] | None) -> Iterator[tuple[Any, Any]]:
    """Null semantics may stand for a whole shell or solid."""
    return zip(items, [*(values or ()), *[None] * len(items)])

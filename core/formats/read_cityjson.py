"""Reads CityJSON 1.0 to 2.0, and CityJSONSeq."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..crs import named
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..objects import CityObject, Document, Face, Geometry

Json = dict[str, Any]
DEPTHS = {
    "MultiSurface": 0,
    "CompositeSurface": 0,
    "Solid": 1,
    "MultiSolid": 2,
    "CompositeSolid": 2,
}


def read_cityjson(path: Path, feedback: Feedback) -> Document:
    try:
        header, *features = _documents(path.read_bytes())
        if header.get("type") != "CityJSON":
            raise RoofsmithError(f"{path} is JSON, but not CityJSON. Choose a city model.")
        objects = []
        for document in (header, *features):
            objects += _Reader(header, document, feedback).roots()
        metadata = header.get("metadata", {})
        return Document(objects, named(metadata.get("referenceSystem", "")))
    except UnicodeError as error:
        raise RoofsmithError(f"{path} is not in UTF-8 ({error}). Save it as UTF-8.") from error
    except json.JSONDecodeError as error:
        raise RoofsmithError(f"{path} is not valid JSON: {error}. It may be cut short.") from error
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        raise RoofsmithError(
            f"{path} does not follow CityJSON ({error!r}). Check it against the CityJSON schema."
        ) from error


def _documents(data: bytes) -> Iterator[Json]:
    """One JSON value after another, however they are spread over lines."""
    text, decoder, at = (
        data.decode(json.detect_encoding(data)).lstrip("\ufeff"),
        json.JSONDecoder(),
        0,
    )
    while True:
        while at < len(text) and text[at] in " \t\r\n\x1e\x1a":
            at += 1
        if at >= len(text) and at:
            return
        document, at = decoder.raw_decode(text, at)
        yield document


class _Reader:
    def __init__(self, header: Json, document: Json, feedback: Feedback) -> None:
        self.objects, self.feedback = document["CityObjects"], feedback
        self.templates = header.get("geometry-templates", {})
        transform = header.get("transform", {})
        vertices = np.array(document["vertices"], float).reshape(-1, 3)
        scale, shift = (
            np.array(transform.get(*key), float) for key in (("scale", 1), ("translate", 0))
        )
        self.vertices = vertices * scale + shift
        if not np.isfinite(self.vertices).all():
            raise ValueError("a vertex or the transform is not a number")
        self.seen: set[str] = set()

    def roots(self) -> list[CityObject]:
        """A group only lists its members, so they count as having no parent."""

        def is_root(entry: Json) -> bool:
            parents = [self.objects.get(name) for name in entry.get("parents", ())]
            return not any(parent and parent["type"] != "CityObjectGroup" for parent in parents)

        entries = self.objects.items()
        return [
            self._object(k) for k, v in entries if v["type"] != "CityObjectGroup" and is_root(v)
        ]

    def _object(self, name: str) -> CityObject:
        stop_if_cancelled(self.feedback)
        self.seen.add(name)
        entry = self.objects[name]
        geometries = [
            found for each in entry.get("geometry", ()) if (found := self._geometry(each))
        ]
        children = [
            self._object(k)
            for k in entry.get("children", ())
            if k in self.objects and k not in self.seen
        ]
        return CityObject(
            name, entry["type"], dict(entry.get("attributes") or {}), geometries, children
        )

    def _geometry(self, entry: Json) -> Geometry | None:
        if entry["type"] != "GeometryInstance":
            return _surfaces(entry, self.vertices)
        matrix = np.reshape(entry["transformationMatrix"], (4, 4))
        placed = np.array(self.templates["vertices-templates"]) @ matrix[:3, :3].T + matrix[:3, 3]
        anchor = self.vertices[entry["boundaries"][0]]
        return _surfaces(self.templates["templates"][entry["template"]], placed + anchor)


def _surfaces(entry: Json, vertices: Floats) -> Geometry | None:
    if entry["type"] not in DEPTHS:  # points and lines
        return None
    semantics = entry.get("semantics") or {}
    kinds = [surface.get("type") for surface in semantics.get("surfaces", ())]
    solids, values = entry["boundaries"], semantics.get("values")
    for _ in range(2 - DEPTHS[entry["type"]]):
        solids, values = [solids], [values]
    used: dict[int, int] = {}

    def face(rings: list[list[int]], value: int | None) -> Face:
        own = [[used.setdefault(v, len(used)) for v in ring] for ring in rings]
        return Face(own, None if value is None else kinds[value])

    found = [
        [[face(*pair) for pair in _paired(*shell)] for shell in _paired(*solid)]
        for solid in _paired(solids, values)
    ]
    if any(type(v) is not int or v < 0 for v in used):
        raise IndexError("a vertex number is not a whole number from 0")
    return Geometry(entry["type"], str(entry.get("lod", "")) or "2", vertices[list(used)], found)


def _paired(items: list[Any], values: list[Any] | None) -> Iterator[tuple[Any, Any]]:
    """Null semantics may stand for a whole shell or solid."""
    return zip(items, [*(values or ()), *[None] * len(items)])

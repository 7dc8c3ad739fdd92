"""Spells the header and the city objects of CityJSON 1.0 as version 2.0 does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .cityjson import Json
from .copy_cityjson import GROUP, TEMPLATES

RENAMED = {"BridgeConstructionElement": "BridgeConstructiveElement"}


def upgraded(document: Json, crs_url: str | None) -> Json:
    """`crs_url` replaces the name of its CRS, which version 2.0 takes only as a URL."""
    metadata = {k: v for k, v in (document.get("metadata") or {}).items() if k != "referenceSystem"}
    now = {
        **document,
        "version": "2.0",
        "metadata": {**metadata, "referenceSystem": crs_url} if crs_url else metadata,
        "CityObjects": _Upgraded(document["CityObjects"]),
    }
    if given := document.get(TEMPLATES):
        now[TEMPLATES] = {**given, "templates": [*map(_geometry, given.get("templates", ()))]}
    return now


class _Upgraded(Mapping[str, Json]):
    """City objects that are upgraded as they are asked for, since a city's are not in memory."""

    def __init__(self, objects: Mapping[str, Json]) -> None:
        self._objects = objects
        self._groups: dict[str, list[str]] = {}
        for name, entry in objects.items():
            for member in entry.get("members", ()) if entry["type"] == GROUP else ():
                self._groups.setdefault(member, []).append(name)

    def __getitem__(self, name: str) -> Json:
        entry = dict(self._objects[name])
        entry["type"] = RENAMED.get(entry["type"], entry["type"])
        if entry["type"] == GROUP and "members" in entry:
            entry["children"] = entry.pop("members")
        if groups := self._groups.get(name):
            entry["parents"] = [*entry.get("parents", ()), *groups]
        if entry.get("geometry"):
            entry["geometry"] = [*map(_geometry, entry["geometry"])]
        if isinstance(address := entry.get("address"), dict):
            place = {"location": _geometry(address["location"])} if "location" in address else {}
            entry["address"] = [{**address, **place}]
        return entry

    def __iter__(self) -> Iterator[str]:
        return iter(self._objects)

    def __len__(self) -> int:
        return len(self._objects)


def _geometry(geometry: Json) -> Json:
    lod = geometry.get("lod")
    return {**geometry, "lod": f"{lod:g}"} if isinstance(lod, (int, float)) else geometry

"""The names that a GeoPackage keeps for its own columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .fields import source_names


def storable_names(columns: Mapping[str, Sequence[Any]], path: Path | None) -> list[str]:
    """The names under which the file can hold these columns. A `fid` stays if it can be the key.

    >>> storable_names({"fid": [1, 1], "geom": ["a", "b"], "status": [0, 1]}, Path("a.gpkg"))
    ['source_fid', 'source_geom', 'status']
    """
    if path is None or path.suffix.lower() != ".gpkg":
        return list(columns)
    return [
        new if old.lower() == "geom" or (old.lower() == "fid" and not _is_key(values)) else old
        for (old, new), values in zip(source_names(columns, ()).items(), columns.values())
    ]


def _is_key(values: Sequence[Any]) -> bool:
    return all(type(value) is int for value in values) and len(set(values)) == len(values)

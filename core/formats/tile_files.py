"""The files of a tileset: which they are, and how those of an earlier run go."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..crs import CRS, is_local
from ..errors import RoofsmithError

DIGITS = 16  # of a tile's digest
START = b'{"asset":'  # of our tilesets; a city model of gigabytes is not read to find that out


def is_tileset(path: Path) -> bool:
    """Whether the name asks for 3D Tiles. Any other .json is CityJSON.

    >>> is_tileset(Path("web/tileset.json")), is_tileset(Path("town.json"))
    (True, False)
    """
    return f".{path.name.lower()}".endswith(".tileset.json")


def check_placeable(path: Path, crs: CRS | None) -> CRS:
    """The CRS, if it gives the tileset at `path` a place on the globe."""
    if crs is None or is_local(crs):
        raise RoofsmithError(
            f"{path} cannot be written: 3D Tiles lie on the globe, and the buildings have no CRS "
            "that places them there. Set the CRS of the input, or write a .glb file instead."
        )
    return crs


def tile_name(tileset: Path, content: bytes) -> str:
    """A name that no other content has, so that no file is in its way and no cache is stale."""
    digest = hashlib.sha256(tileset.name.encode(errors="replace") + content)
    return f"tile-{digest.hexdigest()[:DIGITS]}.glb"


@contextlib.contextmanager
def replacing_tiles(outputs: Iterable[Path]) -> Iterator[None]:
    """Once these files are replaced, the tiles that only an earlier tileset had go too."""
    earlier = {path: _tiles_of(path) for path in outputs if path.suffix.lower() == ".json"}
    yield
    for path, names in earlier.items():
        for name in names - _tiles_of(path):
            with contextlib.suppress(OSError):  # the results are whole, and a tile may be open
                path.with_name(name).unlink()


def _tiles_of(path: Path) -> set[str]:
    """The names of the tiles beside it, if it is a tileset of ours."""
    try:
        with path.open("rb") as file:
            if file.read(len(START)) != START:
                return set()
            tileset = json.loads(START + file.read())
        if "roofsmith" not in tileset["asset"]["extras"]:
            return set()
        ours = re.compile(rf"tile-[0-9a-f]{{{DIGITS}}}\.glb")
        return set(filter(ours.fullmatch, _contents(tileset["root"])))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return set()


def _contents(tile: dict[str, Any]) -> Iterator[str]:
    if "content" in tile:
        yield tile["content"]["uri"]
    for child in tile.get("children", ()):
        yield from _contents(child)

"""The city model formats, by file ending."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from ..crs import is_local
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..model import LOD3, Building, CityModel
from .crs_names import Naming
from .staging import Staging
from .tile_files import is_tileset

Writer = Callable[[CityModel, Iterable[Building], IO[bytes]], None]
CITYGML_VERSIONS = ("2.0", "3.0")
WRITERS = {  # the module, which is loaded when it is asked for, and its function
    ".json": ("cityjson", "write_cityjson"),
    ".jsonl": ("cityjson", "write_cityjsonseq"),
    ".gml": ("citygml", "write_citygml"),
    ".xml": ("citygml", "write_citygml"),
    ".citygml": ("citygml", "write_citygml"),
    ".obj": ("obj", "write_obj"),
    ".glb": ("gltf", "write_glb"),
    ".dxf": ("dxf", "write_dxf"),
    ".xbml": ("xbml", "write_xbml"),
}


def writers(citygml_version: str = "2.0") -> dict[str, Writer]:
    return {ending: _writer(ending, citygml_version) for ending in WRITERS}


def _writer(ending: str, citygml_version: str) -> Writer:
    module, function = WRITERS[ending]
    writer: Writer = getattr(importlib.import_module(f".{module}", __package__), function)
    return partial(writer, version=citygml_version) if module == "citygml" else writer  # type: ignore[call-arg]


def check_describable(outputs: Iterable[Path], lods: tuple[str, ...]) -> None:
    for path in outputs:
        if path.suffix.lower() == ".xbml" and LOD3 not in lods:
            raise RoofsmithError(f"{path} needs LoD3. Add that to the levels of detail.")


def write_file(
    model: CityModel,
    path: Path,
    citygml_version: str,
    staging: Staging,
    feedback: Feedback,
    adapted: Callable[[Writer], Writer] = lambda writer: writer,
) -> None:
    """In the format that its name asks for."""
    if is_tileset(path):
        from .tileset import write_tileset

        write_tileset(model, path, staging, feedback)
    else:
        writer = _writer(path.suffix.lower(), citygml_version)
        write_model(model, adapted(writer), path, staging, feedback)


def write_model(
    model: CityModel, writer: Writer, path: Path, staging: Staging, feedback: Feedback
) -> None:
    def buildings() -> Iterator[Building]:
        for building in model.buildings:
            stop_if_cancelled(feedback)
            yield building

    with staging.draft(path) as draft, draft.open("wb") as file:
        writer(model, buildings(), file)
    if warning := _unnamed(model, getattr(writer, "func", writer), path):
        feedback.pushWarning(warning)


def _unnamed(model: CityModel, writer: Writer, path: Path) -> str | None:
    """A warning, if the format cannot tell other programs the model's CRS or units."""
    naming, module = Naming.of(model), writer.__module__.rpartition(".")[2]
    if module == "citygml":
        return naming.warning(naming.srs_name, path)
    if module == "cityjson":
        return naming.warning(naming.url, path)
    if module in ("obj", "dxf") and model.crs and not (naming.url or is_local(model.crs)):
        return f"{path.name} cannot name its CRS, {model.crs.name}, which has no EPSG code."
    return None

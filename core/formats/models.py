"""The city model formats, by file ending."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from ..crs import is_local
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..model import LOD3, Building, CityModel
from .citygml import write_citygml
from .cityjson import write_cityjson, write_cityjsonseq
from .crs_names import Naming
from .dxf import write_dxf
from .gltf import write_glb
from .obj import write_obj
from .staging import Staging
from .tile_files import is_tileset
from .tileset import write_tileset
from .xbml import write_xbml

Writer = Callable[[CityModel, Iterable[Building], IO[bytes]], None]


def writers(citygml_version: str = "2.0") -> dict[str, Writer]:
    citygml = partial(write_citygml, version=citygml_version)
    return {
        ".json": write_cityjson,
        ".jsonl": write_cityjsonseq,
        ".gml": citygml,
        ".xml": citygml,
        ".citygml": citygml,
        ".obj": write_obj,
        ".glb": write_glb,
        ".dxf": write_dxf,
        ".xbml": write_xbml,
    }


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
        write_tileset(model, path, staging, feedback)
    else:
        writer = writers(citygml_version)[path.suffix.lower()]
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
    naming = Naming.of(model)
    if writer is write_citygml:
        return naming.warning(naming.srs_name, path)
    if writer in (write_cityjson, write_cityjsonseq):
        return naming.warning(naming.url, path)
    if writer in (write_obj, write_dxf) and model.crs and not (naming.url or is_local(model.crs)):
        return f"{path.name} cannot name its CRS, {model.crs.name}, which has no EPSG code."
    return None

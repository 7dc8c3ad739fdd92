"""From what the user names to the cloud files that it stands for."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from .file import CloudFile
from .las import LasFile

ENDINGS = (".las", ".laz")
COPC = ".copc.laz"


def open_cloud(path: Path, feedback: Feedback) -> CloudFile:
    stop_if_cancelled(feedback)
    return LasFile.open(path)


def cloud_files(sources: Iterable[str | Path]) -> list[Path]:
    """The files of these files, folders and virtual point clouds, each once."""
    found: list[Path] = []
    for source in map(Path, sources):
        if source.is_dir():
            found += _in_folder(source)
        elif not source.exists():
            raise RoofsmithError(f"{source} does not exist. Check the path of the point cloud.")
        elif source.suffix.lower() == ".vpc":
            found += _in_vpc(source)
        else:
            found.append(source)
    if not found:
        raise RoofsmithError("No point cloud was given. Choose a LAS or LAZ file, or a folder.")
    return _without_twins(sorted({path.resolve() for path in found}))


def _in_folder(folder: Path) -> list[Path]:
    files = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in ENDINGS and path.is_file() and not path.name.startswith("._")
    ]
    if not files:
        raise RoofsmithError(f"{folder} holds no LAS or LAZ file. Choose the folder of the tiles.")
    return files


def _without_twins(files: list[Path]) -> list[Path]:
    """QGIS indexes `x.laz` by writing the same points to `x.copc.laz` beside it."""
    stems = {path.with_suffix("") for path in files}
    return [
        path
        for path in files
        if not (
            path.name.lower().endswith(COPC) and path.with_name(path.name[: -len(COPC)]) in stems
        )
    ]


def _in_vpc(vpc: Path) -> list[Path]:
    try:
        items = json.loads(vpc.read_bytes())["features"]
        assets = [item["assets"] for item in items]
        links = [str((own.get("data") or next(iter(own.values())))["href"]) for own in assets]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, StopIteration) as error:
        raise RoofsmithError(
            f"{vpc} is not a readable virtual point cloud ({error!r}). Build it again, or choose "
            "the folder of its tiles."
        ) from error
    if not links:
        raise RoofsmithError(f"{vpc} lists no tiles. Build it again.")
    return [_tile(vpc, link) for link in links]


def _tile(vpc: Path, link: str) -> Path:
    if link.startswith(("http://", "https://")):
        raise RoofsmithError(f"{vpc} lists {link}, which is not on this computer. Download it.")
    if link.startswith("file:"):
        link = url2pathname(urlparse(link).path)
    tile = vpc.parent / link.replace("\\", "/")
    if not tile.is_file():
        raise RoofsmithError(
            f"{vpc} lists {tile}, which is missing. Put it back or rebuild the VPC."
        )
    return tile

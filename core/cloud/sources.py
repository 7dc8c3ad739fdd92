"""From what the user names to the cloud files that it stands for."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ..errors import RoofsmithError, check_local, explaining
from ..feedback import SILENT, Feedback, stop_if_cancelled
from .file import CloudFile
from .las import LasFile
from .raster import RasterFile
from .raster_folder import RASTERS, is_raster, surface_models
from .virtual import VIRTUAL, is_overview, tiles_of

ENDINGS = (".las", ".laz")  # of the clouds that are written too
TABLES = (".csv", ".tsv", ".txt")  # beside other clouds, these are more likely control points
TEXT = (".xyz", ".pts", *TABLES)
READABLE = (*ENDINGS, ".ply", *TEXT)
COPC = ".copc.laz"
TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
CONTROL_POINTS = 100_000  # bytes; beside surface models, smaller tables are no tiles


def open_cloud(path: Path, feedback: Feedback) -> CloudFile:
    """Its first bytes tell its format, or else its ending does."""
    stop_if_cancelled(feedback)
    with explaining(path), path.open("rb") as file:
        start, ending = file.read(4), path.suffix.lower()
    is_ply = start in (b"ply\n", b"ply\r")
    if start == b"LASF" or (ending in ENDINGS and not is_ply):
        return LasFile.open(path)
    if is_ply or ending == ".ply":
        from .ply import open_ply  # most runs need not wait for the other formats to load

        return open_ply(path, feedback)
    if ending in TEXT:
        from .xyz import open_xyz

        return open_xyz(path, feedback)
    if start in TIFF or ending in RASTERS or is_raster(path):
        return RasterFile.open(path)
    raise RoofsmithError(
        f"{path} cannot be read as a point cloud. Convert it to one of {', '.join(READABLE)}, or "
        "a surface model to .tif."
    )


def cloud_files(sources: Iterable[str | Path], feedback: Feedback = SILENT) -> list[Path]:
    """The files of these files, folders and virtual point clouds, each once."""
    found: list[Path] = []
    for source in map(Path, sources):
        check_local(source)
        if source.is_dir():
            found += _in_folder(source, feedback)
        elif not source.exists():
            raise RoofsmithError(f"{source} does not exist. Check the path of the point cloud.")
        elif source.suffix.lower() in VIRTUAL:
            found += tiles_of(source, feedback)
        else:
            found.append(source)
    if not found:
        raise RoofsmithError("No point cloud was given. Choose a file, or a folder of tiles.")
    return _without_twins(sorted({path.resolve() for path in found}))


def _in_folder(folder: Path, feedback: Feedback) -> list[Path]:
    """One file of each name: programs export the same cloud in several formats.

    A folder without clouds of its own stands for the tiles of its virtual point clouds.
    """
    with explaining(folder):
        listed = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("._"))
    virtual = [path for path in listed if path.suffix.lower() in VIRTUAL]
    listed = [path for path in listed if not is_overview(path, virtual)]
    by_name: dict[str, Path] = {}
    for ending in READABLE:
        for path in (each for each in listed if each.suffix.lower() == ending):
            if ending not in TABLES or _holds_points(path):
                by_name.setdefault(path.stem, path)
    tables = [path for path in by_name.values() if path.suffix.lower() in TABLES]
    clouds = [path for path in by_name.values() if path.suffix.lower() not in TABLES]
    clouds = clouds or [tile for path in virtual for tile in tiles_of(path, feedback)]
    if not clouds and sum(path.stat().st_size for path in tables) < CONTROL_POINTS:
        clouds = surface_models(listed, feedback)
    if clouds and tables:
        feedback.pushWarning(
            f"The tables in {folder}, such as {tables[0].name}, are left out. If they are tiles, "
            "choose them as files."
        )
    if not clouds and not tables:
        raise RoofsmithError(
            f"{folder} holds no LAS or LAZ file, no PLY or text cloud, and no raster of heights. "
            "Choose the folder of the tiles."
        )
    return clouds or tables


def _holds_points(table: Path) -> bool:
    from .xyz import holds_points

    return holds_points(table)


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

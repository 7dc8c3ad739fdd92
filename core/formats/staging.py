"""Writes files beside their destinations, and puts them in place only when all are whole."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .. import system
from ..errors import RoofsmithError, explaining
from .geopackage_file import Original, check_unlocked, tables_of
from .tile_files import is_tileset, replacing_tiles

READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
PROBE = 8192  # bytes; more than the last block of a file has room for
UNWRITABLE = (
    "{path} cannot be written ({cause}). Check that the disk has room and that no other program "
    "has the file open."
)


class Kept(RoofsmithError):
    """The writing failed, and the message says where the finished results are."""


def _new_folder(parent: Path) -> Path:
    return system.new_folder(parent, ".roofsmith-")


def rescue_folder() -> Path:
    """A new one that outlasts the run, and is private to the user."""
    return system.temporary_folder("roofsmith-results-")


def check_writable(path: Path) -> None:
    """Refuse at the start what would fail at the end of a long run."""
    if path.is_dir():
        raise RoofsmithError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise RoofsmithError(f"{path} cannot be written: its folder does not exist. Create it.")
    try:  # on Windows, `os.access` allows what the folder's rights forbid
        _new_folder(path.parent).rmdir()
    except OSError as error:
        cause = "is read-only" if error.errno in READ_ONLY else f"takes no file ({error.strerror})"
        raise RoofsmithError(
            f"{path} cannot be written: its folder {cause}. Choose another."
        ) from error
    if path.exists() and not os.access(path, os.W_OK):
        raise RoofsmithError(f"{path} is read-only. Allow writing to it, or choose another file.")
    with explaining(path, UNWRITABLE):
        check_unlocked(path)
        if not tables_of(path):  # those are replaced inside the file, which may stay open
            _check_closed(path)


def check_destination(path: Path) -> None:
    """As `check_writable`, but a tileset's folder need not exist yet."""
    missing = [folder for folder in path.parents if not os.path.lexists(folder)]
    check_writable(missing[-1] if missing and is_tileset(path) else path)


def _check_closed(path: Path) -> None:
    is_shapefile = path.suffix.lower() == ".shp"
    parts = [path.with_suffix(ending) for ending in (".shx", ".dbf") if is_shapefile]
    if held := next(filter(system.is_held_open, [path, *parts, *_companions(path)]), None):
        raise RoofsmithError(
            f"{held} is open in QGIS or another program, and Windows cannot replace an open file. "
            "Remove its layer from the project or close that program, or choose another file. "
            "A GeoPackage can be written while it is loaded."
        )


def protect(inputs: Iterable[str | Path], outputs: Collection[Path]) -> None:
    sources = {Path(source).resolve() for source in inputs}
    for path in outputs:
        if path.resolve() in sources:
            raise RoofsmithError(f"{path} is an input and would be lost. Choose another file.")


class Staging:
    def __init__(self) -> None:
        self._folders: list[tuple[Path, Path]] = []
        self._originals: dict[Path, Original] = {}  # by the folder of the draft

    @contextmanager
    def draft(self, destination: Path) -> Iterator[Path]:
        """Where to write a file. Others that are written beside it go along with it.

        The draft of a GeoPackage has the tables that it had, and those of earlier drafts of it.
        """
        with explaining(destination, UNWRITABLE):
            same = (own for own, path in self._folders if path.resolve() == destination.resolve())
            is_shared = destination.suffix.lower() == ".gpkg"
            folder = (next(same, None) if is_shared else None) or self._begin(destination)
            yield folder / destination.name
            if folder not in self._originals:
                for file in filter(Path.is_file, folder.iterdir()):
                    _check_room(file)

    def _begin(self, destination: Path) -> Path:
        self._folders.append((folder := _new_folder(destination.parent), destination))
        if tables_of(destination):
            self._originals[folder] = original = Original(destination)
            original.copy_to(folder / destination.name)
        return folder

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._put_in_place()
        except RoofsmithError as error:
            raise self._with_drafts_kept(error) from error
        finally:
            for original in self._originals.values():
                original.close()
            for folder, _destination in self._folders:
                shutil.rmtree(folder, ignore_errors=True)

    def _with_drafts_kept(self, error: RoofsmithError) -> RoofsmithError:
        try:
            kept = rescue_folder()
            for folder, destination in self._folders:
                target = system.new_folder(kept) if (kept / destination.name).exists() else kept
                for file in filter(Path.is_file, folder.iterdir()):
                    shutil.copy(file, target)
        except OSError:
            return error
        return Kept(f"{error} The finished results are kept in {kept}.")

    def _put_in_place(self) -> None:
        """If one destination cannot be replaced, those before it get their earlier content back."""
        folders = sorted(self._folders, key=lambda each: each[0] in self._originals)
        with replacing_tiles(path for _, path in folders), ExitStack() as undo:
            for folder, destination in folders:
                with explaining(destination, UNWRITABLE):
                    drafts = {destination.with_name(p.name): p for p in sorted(folder.iterdir())}
                    earlier = _new_folder(folder)
                    if original := self._originals.get(folder):
                        original.check_unchanged()
                        if folder != folders[-1][0]:
                            original.copy_to(earlier / destination.name)
                        original.take_from(folder / destination.name)
                        undo.callback(original.take_from, earlier / destination.name)
                        continue
                    for path in dict.fromkeys([*_companions(destination), *drafts]):
                        self._replace(path, drafts.get(path), earlier / path.name, undo)
            undo.pop_all()

    def _replace(self, path: Path, draft: Path | None, kept: Path, undo: ExitStack) -> None:
        """Without a draft, the file at `path` only goes."""
        if path.is_dir():
            raise IsADirectoryError(f"{path.name} is a folder")
        if os.path.lexists(path):
            os.replace(path, kept)
            undo.callback(self._restore, kept, path)
        if draft:
            os.replace(draft, path)
            undo.callback(shutil.move, path, draft)

    def _restore(self, kept: Path, path: Path) -> None:
        try:
            os.replace(kept, path)
        except OSError as error:
            self._folders = [each for each in self._folders if each[0] not in kept.parents]
            raise RoofsmithError(
                f"{path} cannot be written ({error.strerror}). Its earlier content is in {kept}."
            ) from error


def _check_room(draft: Path) -> None:
    """GDAL cuts some formats short on a full disk, and says nothing. Such a file cannot grow."""
    size = draft.stat().st_size
    with draft.open("ab") as file:
        file.write(os.urandom(PROBE))
        file.flush()
        os.fsync(file.fileno())  # a network drive may tell only now
        file.truncate(size)


def _companions(path: Path) -> list[Path]:
    """The journals, indexes and CRS of an earlier file, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(ending) for ending in (".qix", ".sbn", ".sbx", ".prj", ".cpg")]
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]

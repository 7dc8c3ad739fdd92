"""Writes files beside their destinations, and puts them in place only when all are whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..errors import RoofsmithError, explaining

PROBE = 8192  # bytes; more than the last block of a file has room for
UNWRITABLE = (
    "{path} cannot be written ({cause}). Check that the disk has room and that no other program "
    "has the file open."
)


def check_writable(path: Path) -> None:
    """Refuse at the start what would fail at the end of a long run."""
    if path.is_dir():
        raise RoofsmithError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise RoofsmithError(f"{path} cannot be written: its folder does not exist. Create it.")
    if not os.access(path.parent, os.W_OK):
        raise RoofsmithError(f"{path} cannot be written: its folder is read-only. Choose another.")
    if path.exists() and not os.access(path, os.W_OK):
        raise RoofsmithError(f"{path} is read-only. Allow writing to it, or choose another file.")


def protect(inputs: Iterable[str | Path], outputs: Collection[Path]) -> None:
    sources = {Path(source).resolve() for source in inputs}
    for path in outputs:
        if path.resolve() in sources:
            raise RoofsmithError(f"{path} is an input and would be lost. Choose another file.")


class Staging:
    def __init__(self) -> None:
        self._folders: list[tuple[Path, Path]] = []

    @contextmanager
    def draft(self, destination: Path) -> Iterator[Path]:
        """Where to write a file. Others that are written beside it go along with it."""
        with explaining(destination, UNWRITABLE):
            folder = Path(tempfile.mkdtemp(prefix=".roofsmith-", dir=destination.parent))
            self._folders.append((folder, destination))
            yield folder / destination.name
            for file in filter(Path.is_file, folder.iterdir()):
                _check_room(file)

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self._put_in_place()
        finally:
            for folder, _destination in self._folders:
                shutil.rmtree(folder, ignore_errors=True)

    def _put_in_place(self) -> None:
        """If one destination cannot be replaced, those before it get their earlier files back."""
        with ExitStack() as undo:
            for folder, destination in list(self._folders):
                with explaining(destination, UNWRITABLE):
                    drafts = {destination.with_name(p.name): p for p in sorted(folder.iterdir())}
                    earlier = Path(tempfile.mkdtemp(dir=folder))
                    for path in dict.fromkeys([*_companions(destination), *drafts]):
                        self._replace(path, drafts.get(path), earlier / path.name, undo)
            undo.pop_all()

    def _replace(self, path: Path, draft: Path | None, kept: Path, undo: ExitStack) -> None:
        """Without a draft, the file at `path` only goes."""
        if path.is_dir():
            raise IsADirectoryError(f"{path.name} is a folder")
        if had_file := os.path.lexists(path):
            os.replace(path, kept)
            undo.callback(self._restore, kept, path)
        if draft:
            os.replace(draft, path)
            if not had_file:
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

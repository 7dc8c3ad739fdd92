"""Writes files beside their destinations, and puts them in place only when all are whole."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import RoofsmithError


def check_writable(path: Path) -> None:
    """Refuse at the start what would fail at the end of a long run."""
    if path.is_dir():
        raise RoofsmithError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise RoofsmithError(f"{path} cannot be written: its folder does not exist. Create it.")
    if not os.access(path.parent, os.W_OK):
        raise RoofsmithError(f"{path} cannot be written: its folder is read-only. Choose another.")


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
        with _explaining(destination):
            folder = Path(tempfile.mkdtemp(prefix=".roofsmith-", dir=destination.parent))
            self._folders.append((folder, destination))
            yield folder / destination.name

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            for folder, destination in self._folders if kind is None else ():
                with _explaining(destination):
                    for file in folder.iterdir():
                        os.replace(file, destination.with_name(file.name))
                    for stale in _companions(destination):
                        stale.unlink(missing_ok=True)
        finally:
            for folder, _destination in self._folders:
                shutil.rmtree(folder, ignore_errors=True)


def _companions(path: Path) -> list[Path]:
    """The journals and indexes of an earlier file, which would corrupt the new one."""
    if path.suffix.lower() == ".shp":
        return [path.with_suffix(".qix")]
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RoofsmithError(
            f"{path} cannot be written ({error.strerror or error}). Check that the disk has room "
            "and that no other program has the file open."
        ) from error

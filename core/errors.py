"""What can end a run early."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .remote import is_remote, without_secrets

UNREADABLE = "{path} cannot be read ({cause}). Check its path."


class RoofsmithError(Exception):
    """A mistake in the input. The message names the file, the cause and the remedy."""


class Cancelled(Exception):
    """The user asked the run to stop."""


def check_local(source: str | Path) -> None:
    if is_remote(source):
        raise RoofsmithError(
            f"{without_secrets(source)} is remote, and only files on this computer are read. "
            "Download or export it first, and choose that file."
        )


@contextmanager
def explaining(path: Path, message: str = UNREADABLE) -> Iterator[None]:
    """Makes a failure of the file system the user's to mend."""
    try:
        yield
    except OSError as error:
        if message == UNREADABLE:
            check_local(path)
        raise RoofsmithError(message.format(path=path, cause=error.strerror or error)) from error


@contextmanager
def as_os_errors(kind: type[Exception]) -> Iterator[None]:
    """Makes a library's own errors failures of the file system."""
    try:
        yield
    except kind as error:
        raise OSError(str(error)) from error

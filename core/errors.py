"""What can end a run early."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

UNREADABLE = "{path} cannot be read ({cause}). Check its path."


class RoofsmithError(Exception):
    """A mistake in the input. The message names the file, the cause and the remedy."""


class Cancelled(Exception):
    """The user asked the run to stop."""


@contextmanager
def explaining(path: Path, message: str = UNREADABLE) -> Iterator[None]:
    """Makes a failure of the file system the user's to mend."""
    try:
        yield
    except OSError as error:
        raise RoofsmithError(message.format(path=path, cause=error.strerror or error)) from error

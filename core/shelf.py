"""Sequences that wait on disk when they are long, so that memory does not follow a model's size."""

from __future__ import annotations

import itertools
import pickle  # nosec B403 # reads only what this process wrote
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from .errors import explaining

Item = TypeVar("Item")
IN_MEMORY = 500  # items; so many buildings take some 30 MB
NO_ROOM = (
    "{path} cannot hold the working copy of the model ({cause}). Make room there, or name another "
    "temporary folder in the variable TMPDIR."
)


def shelved(items: Iterable[Item]) -> Sequence[Item]:
    """A list if the items are few. Else each one that is read is a copy: changes to it are lost."""
    waiting = iter(items)
    first = list(itertools.islice(waiting, IN_MEMORY + 1))
    return first if len(first) <= IN_MEMORY else Shelf(itertools.chain(first, waiting))


class Shelf(Sequence[Item]):
    """Its file has no name, and lasts as long as anything refers to the shelf."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._folder, self._lock = Path(tempfile.gettempdir()), threading.Lock()
        self._starts = array("q", [0])
        with explaining(self._folder, NO_ROOM):
            self._file = tempfile.TemporaryFile(prefix="roofsmith-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for item in items:
            self._append(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))

    def _append(self, data: bytes) -> None:
        self._starts.append(self._starts[-1] + len(data))
        with explaining(self._folder, NO_ROOM):
            while data:
                data = data[self._file.write(data) :]

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        at = range(len(self))[at]
        with self._lock:
            self._file.seek(self._starts[at])
            data = self._file.read(self._starts[at + 1] - self._starts[at])
        return pickle.loads(data)  # nosec B301 # written above

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        """An open file cannot be copied or sent, but the items can."""
        return Shelf, (list(self),)

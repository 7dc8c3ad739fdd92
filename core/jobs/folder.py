"""The folder in which a job keeps what it has finished, so that it can resume."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO

from ..errors import RoofsmithError, explaining
from ..system import temporary_folder

FORMAT_VERSION = 2
MANIFEST = "roofsmith-job.json"
UNFINISHED = ".part"
NO_ROOM = (
    "{path} cannot hold the job's working files ({cause}). They take about 30 bytes a point: "
    "choose a resume folder on a disk with room."
)


class Folder:
    """Without a path it is temporary, and lasts as long as anything refers to it."""

    def __init__(self, path: str | Path | None = None) -> None:
        self.is_temporary = not path
        with explaining(Path(path or tempfile.gettempdir()), NO_ROOM):
            self.path = Path(path or temporary_folder()).resolve()
            self.path.mkdir(parents=True, exist_ok=True)
        self.discard = weakref.finalize(self, _remove, self.path, self.is_temporary, os.getpid())

    @cached_property
    def version(self) -> int:
        """That of the job in it. An older one is finished as it began."""
        try:
            return json.loads((self.path / MANIFEST).read_bytes())["version"]
        except (OSError, ValueError, LookupError, TypeError):  # new, or for `claim` to refuse
            return FORMAT_VERSION

    def claim(self, facts: dict[str, Iterable[bytes]]) -> bool:
        """Whether this job was begun here. `facts` are all that its results depend on, by name."""
        if self.is_temporary:
            return False
        digests = {name: _digest(pieces) for name, pieces in facts.items()}
        manifest = self.path / MANIFEST
        if not manifest.exists():
            if any(each.suffix != UNFINISHED for each in self.path.iterdir()):
                raise RoofsmithError(
                    f"{self.path} holds other files. Choose an empty resume folder."
                )
            with whole_file(manifest) as file:
                file.write(json.dumps({"version": FORMAT_VERSION, "job": digests}).encode())
            return False
        try:
            earlier = json.loads(manifest.read_bytes())
            version, known = earlier["version"], dict(earlier["job"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise RoofsmithError(
                f"{manifest} is damaged. Choose an empty resume folder."
            ) from error
        if version not in range(1, FORMAT_VERSION + 1):
            raise RoofsmithError(f"{self.path} is from a newer Roofsmith. Update, or start anew.")
        if changed := [name for name in digests if digests[name] != known.get(name)]:
            raise RoofsmithError(
                f"{self.path} belongs to a job with other {' and '.join(changed)}. Put them back "
                "as they were, or choose an empty resume folder."
            )
        for stale in self.path.glob(f"*{UNFINISHED}"):
            stale.unlink(missing_ok=True)
        return True


def _remove(path: Path, is_temporary: bool, owner: int) -> None:
    if is_temporary and os.getpid() == owner:  # not in a forked worker
        shutil.rmtree(path, ignore_errors=True)


def _digest(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """It appears under its name only when it is complete, even if two workers write it."""
    draft = path.with_name(f"{uuid.uuid4().hex}{UNFINISHED}")
    with explaining(path.parent, NO_ROOM):
        try:
            with draft.open("wb") as file:
                yield file
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

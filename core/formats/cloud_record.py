"""What a layer of buildings remembers of the point cloud that it was made from."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ..crs import CRS, parse
from ..errors import RoofsmithError
from ..settings import ClassSettings

VERSION = 1
PROPERTY = "roofsmith/cloud"  # saved in the project, and in the style that a GeoPackage carries
Record = TypeVar("Record", bound="CloudRecord")


@dataclass(frozen=True)
class CloudRecord:
    paths: tuple[str, ...]
    crs: CRS | None = None  # replaces the files' own
    classes: ClassSettings = field(default_factory=ClassSettings)

    @classmethod
    def given(
        cls: type[Record],
        clouds: Sequence[str | Path],
        crs: CRS | None,
        settings: ClassSettings | None = None,
    ) -> Record | None:
        """From the inputs of a run. What is no file may hold a password, and is not kept."""
        classes = {
            name: getattr(settings or ClassSettings(), name) for name in asdict(ClassSettings())
        }
        paths = tuple(os.path.abspath(each) for each in clouds if os.path.exists(each))
        return cls(paths, crs, ClassSettings(**classes)) if paths else None

    @classmethod
    def read(cls: type[Record], text: Any, folder: str | None) -> Record | None:
        """None if the text is damaged or of another version. Paths start from the `folder`."""
        try:
            stored = json.loads(text)
            paths = tuple(os.path.normpath(os.path.join(folder or "", k)) for k in stored["paths"])
            classes: dict[str, Any] = {
                k: tuple(v) if isinstance(v, list) else v for k, v in stored["classes"].items()
            }
            found = cls(paths, stored["crs"] and parse(stored["crs"]), ClassSettings(**classes))
        except (ValueError, LookupError, TypeError, RoofsmithError):
            return None
        return found if stored.get("version") == VERSION else None

    def text(self, folder: str | None) -> str:
        """With paths that start from the `folder`, so that both can be moved together."""
        content = {
            "version": VERSION,
            "paths": [_relative(path, folder) for path in self.paths],
            "crs": self.crs and self.crs.to_wkt(),
            "classes": asdict(self.classes),
        }
        return json.dumps(content)


def _relative(path: str, folder: str | None) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix() if folder else os.path.abspath(path)
    except ValueError:  # it is on another drive
        return os.path.abspath(path)

"""What a layer of buildings remembers of its making: its point cloud, and its run."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProviderRegistry, QgsSettings, QgsVectorLayer

from ..core.crs import CRS, parse
from ..core.errors import RoofsmithError
from ..core.settings import ClassSettings

VERSION = 1
PROPERTY = "roofsmith/cloud"  # saved in the project, and in the style that a GeoPackage carries
RUN = "roofsmith/run"  # the same for the layers of one run, and for what is classified of them


@dataclass(frozen=True)
class CloudSource:
    paths: tuple[str, ...]
    crs: CRS | None = None  # replaces the files' own
    classes: ClassSettings = field(default_factory=ClassSettings)

    @classmethod
    def given(
        cls, clouds: Sequence[str | Path], crs: CRS | None, settings: ClassSettings | None = None
    ) -> CloudSource | None:
        """From the inputs of a run. What is no file may hold a password, and is not kept."""
        classes = {
            name: getattr(settings or ClassSettings(), name) for name in asdict(ClassSettings())
        }
        paths = tuple(os.path.abspath(each) for each in clouds if os.path.exists(each))
        return cls(paths, crs, ClassSettings(**classes)) if paths else None

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> CloudSource | None:
        text = layer.customProperty(PROPERTY) or QgsSettings().value(_setting(layer))
        try:
            stored = json.loads(text)
            folder = _folder(lasting_file(layer)) or ""
            paths = tuple(os.path.normpath(os.path.join(folder, each)) for each in stored["paths"])
            classes: dict[str, Any] = {
                k: tuple(v) if isinstance(v, list) else v for k, v in stored["classes"].items()
            }
            found = cls(paths, stored["crs"] and parse(stored["crs"]), ClassSettings(**classes))
        except (ValueError, LookupError, TypeError, RoofsmithError):  # then the user is asked
            return None
        return found if stored.get("version") == VERSION else None

    def keep_with(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        """Paths start from the layer's file, or from the one that it is about to become."""
        folder = _folder(file or lasting_file(layer))
        content = {
            "version": VERSION,
            "paths": [_relative(path, folder) for path in self.paths],
            "crs": self.crs and self.crs.to_wkt(),
            "classes": asdict(self.classes),
        }
        layer.setCustomProperty(PROPERTY, json.dumps(content))

    def keep_for_user(self, layer: QgsVectorLayer) -> None:
        """Also in the user's settings, so that the file finds its cloud in any project."""
        self.keep_with(layer)
        if lasting_file(layer):
            QgsSettings().setValue(_setting(layer), layer.customProperty(PROPERTY))


def file_of(layer: QgsVectorLayer) -> Path | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if layer.providerType() == "ogr" and parts.get("path") else None


def is_temporary(layer: QgsVectorLayer) -> bool:
    """Whether it goes when QGIS is closed."""
    return layer.providerType() == "memory" or _is_scratch(file_of(layer))


def lasting_file(layer: QgsVectorLayer) -> Path | None:
    return None if is_temporary(layer) else file_of(layer)


def _is_scratch(file: Path | None) -> bool:
    return bool(file and Path(QgsProcessingUtils.tempFolder()).resolve() in file.resolve().parents)


def _folder(file: Path | None) -> str | None:
    return str(file.absolute().parent) if file and not _is_scratch(file) else None


def _relative(path: str, folder: str | None) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix() if folder else os.path.abspath(path)
    except ValueError:  # it is on another drive
        return os.path.abspath(path)


def _setting(layer: QgsVectorLayer) -> str:
    return f"roofsmith/clouds/{hashlib.sha256(str(file_of(layer)).encode()).hexdigest()[:16]}"

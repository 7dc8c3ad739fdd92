"""What a layer of buildings remembers of its making: its point cloud, and its run."""

from __future__ import annotations

import hashlib
from pathlib import Path

from qgis.core import QgsProcessingUtils, QgsProviderRegistry, QgsSettings, QgsVectorLayer

from ..core.formats.cloud_record import PROPERTY, CloudRecord

RUN = "roofsmith/run"  # the same for the layers of one run, and for what is classified of them


class CloudSource(CloudRecord):
    @classmethod
    def of(cls, layer: QgsVectorLayer) -> CloudSource | None:
        text = layer.customProperty(PROPERTY) or QgsSettings().value(_setting(layer))
        return cls.read(text, _folder(lasting_file(layer)))

    def keep_with(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        """Paths start from the layer's file, or from the one that it is about to become."""
        layer.setCustomProperty(PROPERTY, self.text(_folder(file or lasting_file(layer))))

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


def _setting(layer: QgsVectorLayer) -> str:
    return f"roofsmith/clouds/{hashlib.sha256(str(file_of(layer)).encode()).hexdigest()[:16]}"

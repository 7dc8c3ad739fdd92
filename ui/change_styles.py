"""How the layers of changes look."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ..core.changes.findings import COLOURS, Change, Kind
from ..i18n import tr
from .styles import _categorise, _fill


def style_changes(layer: QgsVectorLayer) -> None:
    labels = {
        Change.NEW: tr("New"),
        Change.ALTERED: tr("Altered"),
        Change.DEMOLISHED: tr("Demolished"),
        Change.UNCHANGED: tr("Unchanged"),
        Change.UNKNOWN: tr("Unknown"),
    }
    _categorise(layer, "change", {k.value: (v, _fill(COLOURS[k])) for k, v in labels.items()})


def style_patches(layer: QgsVectorLayer) -> None:
    """What has grown is blue, as new buildings are, and what has shrunk is red."""
    kinds = {
        Kind.ADDED: (tr("Added"), COLOURS[Change.NEW]),
        Kind.RAISED: (tr("Raised"), "#92c5de"),
        Kind.LOWERED: (tr("Lowered"), "#f4a582"),
        Kind.REMOVED: (tr("Removed"), COLOURS[Change.DEMOLISHED]),
    }
    _categorise(layer, "kind", {k.value: (v, _fill(colour)) for k, (v, colour) in kinds.items()})

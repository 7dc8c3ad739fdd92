"""What an output layer holds, and how it is dressed."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ..core.formats.fields import Field
from ..core.formats.geopackage_notes import describe, put_style
from ..i18n import tr
from ..ui.cloud_source import RUN, CloudSource
from ..ui.styles import Style


@dataclass(frozen=True, eq=False)
class Layer:
    """The description of one output layer."""

    parameter: str
    wkb_type: Any
    fields: list[Field]
    style: Style
    cloud: CloudSource | None = None  # that its buildings are shown in by the review panel
    run: str = ""  # which tells the layers that belong together
    origin: str = ""  # the version and the inputs that made it

    def dress(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        """`file` is what the layer's own is about to be renamed to."""
        self.style(layer)
        self.mark(layer, file)
        for field in self.fields:
            if (at := layer.fields().indexOf(field.name)) >= 0:
                layer.setFieldAlias(at, tr(field.alias))

    def mark(self, layer: QgsVectorLayer, file: Path | None = None) -> None:
        layer.setCustomProperty(RUN, self.run)
        metadata = layer.metadata()
        metadata.setAbstract(self.origin)
        layer.setMetadata(metadata)
        if self.cloud:
            self.cloud.keep_with(layer, file)

    def dress_on_loading(self, source: str, context: QgsProcessingContext) -> None:
        if context.willLoadLayerOnCompletion(source):
            _DRESSERS.append(_Dresser(self))
            context.layerToLoadOnCompletionDetails(source).setPostProcessor(_DRESSERS[-1])

    def store_in(self, package: Path, table: str, final: Path) -> None:
        """A GeoPackage keeps its style, and so looks right in any project."""
        options = QgsVectorLayer.LayerOptions(False)  # without the style of an earlier run
        layer = QgsVectorLayer(f"{package}|layername={table}", table, "ogr", options)
        self.dress(layer, final)
        layer.exportNamedStyle(style := QDomDocument())
        del layer
        put_style(package, table, style.toString())
        describe(package, table, self.origin)


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, description: Layer) -> None:
        super().__init__()
        self._description = description

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsVectorLayer):
            self._description.dress(layer)


_DRESSERS: list[_Dresser] = []  # without a reference here, QGIS is left with the base class

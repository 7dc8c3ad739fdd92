"""The layers of the project that show a file which a run writes to."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from ..ui.cloud_source import file_of


def table_in(source: str) -> str | None:
    """The table that a layer's source names, if it names one."""
    return QgsProviderRegistry.instance().decodeUri("ogr", source).get("layerName") or None


def showing(
    project: QgsProject | None, path: Path, table: str | None, first: str | None
) -> list[QgsVectorLayer]:
    """Those of one table, or of a file without tables. A source that names none has the `first`."""
    layers = project.mapLayers().values() if project else ()
    return [
        layer
        for layer in layers
        if isinstance(layer, QgsVectorLayer)
        and (file := file_of(layer))
        and file.resolve() == path.resolve()
        and (table is None or (table_in(layer.source()) or first or table).lower() == table.lower())
    ]


class Refresher(QObject):
    """Has layers read their files again, on the main thread, whichever thread asks."""

    asked = pyqtSignal(object, str, object)

    def __init__(self) -> None:
        super().__init__()
        if application := QCoreApplication.instance():
            self.moveToThread(application.thread())
        self.asked.connect(self._refresh)

    @pyqtSlot(object, str, object)
    def _refresh(self, project: QgsProject, name: str, change: tuple[str, Any]) -> None:
        """`change` is the source from now on, and what marks the layer as of the new run."""
        if (layer := project.mapLayer(name)) is None or layer.isEditable():
            return
        (source, mark), subset = change, layer.subsetString()
        layer.dataProvider().reloadData()
        options = QgsDataProvider.ProviderOptions()
        layer.setDataSource(source, layer.name(), layer.providerType(), options)
        if subset:
            layer.setSubsetString(subset)
        mark(layer)
        layer.triggerRepaint()


REFRESHER = Refresher()

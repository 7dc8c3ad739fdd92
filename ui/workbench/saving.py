"""Saves a review, and offers to move it out of temporary layers into a GeoPackage."""

from __future__ import annotations

import html
from pathlib import Path

from qgis.core import QgsDataProvider, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QLabel, QMessageBox, QWidget

from ...core.editing.reviewing import free_id, is_classified
from ...core.errors import RoofsmithError, explaining
from ...core.formats.geopackage_file import tables_of
from ...i18n import tr
from ...qgis_versions import save_default_style
from ..cloud_source import CloudSource, is_temporary
from .family import Kind, kind_of
from .history import History
from .tool_bar import button, row


class Keeper(QWidget):
    """It shows for as long as some labels or edits are only in a temporary layer."""

    told = pyqtSignal(str, bool)

    def __init__(self, history: History, parent: QWidget) -> None:
        super().__init__(parent)
        self._history = history
        self._at_risk: list[list[str]] = []  # layers that belong together
        label = QLabel(tr("Your review is in a temporary layer."), wordWrap=True)
        self.offer = button(tr("Save as a GeoPackage…"), self._keep_all)
        self.setLayout(row(label, self.offer))
        self.layout().setStretch(0, 1)
        label.setStyleSheet("background: #ffe9a8; color: black; padding: 2px")
        history.moved.connect(self._show)
        self.hide()

    def note(self, layers: list[QgsVectorLayer]) -> None:
        """These were written to."""
        ids = [layer.id() for layer in layers if is_temporary(layer)]
        self._at_risk = [each for each in self._at_risk if not {*each} & {*ids}] + [ids]
        self._show()

    def save(self, layers: list[QgsVectorLayer]) -> bool:
        """Writes their edits, and asks for a file if they have none. Says whether all is saved."""
        try:
            self._history.save(layers)
            if temporary := [layer for layer in layers if is_temporary(layer)]:
                if not (path := ask_for_file(self.parentWidget())):
                    return False
                make_permanent(temporary, path)
        except RoofsmithError as error:
            self.told.emit(str(error), True)
            return False
        finally:
            self._show()
        self.told.emit(tr("Saved."), False)
        return True

    def before_removal(self, ids: list[str]) -> None:
        """The last chance, as a layer is removed, or its project or QGIS is closed."""
        buttons = QMessageBox.StandardButton
        for layers in self._groups():
            text = tr("Your labels and edits are only in the temporary layer {}. Save them?")
            text = f"<p>{html.escape(text.format(layers[0].name()))}</p>"
            while layers[0].id() in ids and is_temporary(layers[0]):
                choices = buttons.Save | buttons.Discard
                if QMessageBox.question(self, "Roofsmith", text, choices) != buttons.Save:
                    break
                self.save(layers)
        self._at_risk = [each for each in self._at_risk if not {*each[:1]} & {*ids}]
        self._show()

    def _groups(self) -> list[list[QgsVectorLayer]]:
        found = ([*map(QgsProject.instance().mapLayer, ids)] for ids in self._at_risk)
        groups = ([k for k in own if k is not None and is_temporary(k)] for own in found)
        return [own for own in groups if any(map(self._holds_a_review, own))]

    def _holds_a_review(self, layer: QgsVectorLayer) -> bool:
        return bool(layer.isModified() or layer.id() in self._history.saved)

    def _keep_all(self) -> None:
        for layers in self._groups():
            self.save(layers)

    def _show(self, *_: object) -> None:
        self.setVisible(bool(self._groups()))


def ask_for_file(parent: QWidget) -> Path | None:
    """An existing file is added to, so there is nothing to confirm."""
    name, _ = QFileDialog.getSaveFileName(
        parent,
        tr("Save the reviewed layers"),
        str(Path(QgsProject.instance().absolutePath() or Path.home(), "buildings.gpkg")),
        "GeoPackage (*.gpkg)",
        options=QFileDialog.Option.DontConfirmOverwrite,
    )
    if not name:
        return None
    return Path(name if name.lower().endswith(".gpkg") else f"{name}.gpkg")


def make_permanent(layers: list[QgsVectorLayer], path: Path) -> None:
    """Each layer becomes a new table of the file, and from then on shows that table."""
    with explaining(path):
        taken = {name.lower() for name in tables_of(path)}
    names = []
    for layer in layers:  # all before any is opened, which would lock the others out
        kind = kind_of(layer) or Kind.BUILDINGS
        name = kind.name.lower()
        if kind == Kind.BUILDINGS and layer is not layers[0]:
            name = "classified" if is_classified(layer.fields().names()) else "unclassified"
        names.append(free_id(name, taken) if name in taken else name)
        taken.add(names[-1])
        _write(layer, path, names[-1])
    for layer, name in zip(layers, names):
        cloud, options = CloudSource.of(layer), QgsDataProvider.ProviderOptions()
        layer.setDataSource(f"{path}|layername={name}", layer.name(), "ogr", options)
        if cloud:
            cloud.keep_with(layer)
    for layer in layers:
        save_default_style(layer)


def _write(layer: QgsVectorLayer, path: Path, name: str) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", name
    if path.exists():
        options.actionOnExistingFile = (
            QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        )
    context = QgsProject.instance().transformContext()
    error, cause, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise RoofsmithError(tr("{} cannot be written: {}").format(path, cause))

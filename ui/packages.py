"""Tells which Python packages are missing, and installs them once the user agrees."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.PyQt.QtCore import QProcess, Qt, pyqtSignal
from qgis.PyQt.QtGui import QTextCursor
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
    QWidget,
)

from .. import installer
from ..core.system import terminal_line
from ..core.workers.interpreter import find_python
from ..dependencies import Package, kept_versions
from ..i18n import tr

STOP_MILLISECONDS = 1000  # for the installer to stop pip and clear up, before it is killed


def needs(packages: Sequence[Package]) -> str:
    names = ", ".join(str(package).replace(">=", " ≥ ") for package in packages)
    return tr("Roofsmith needs Python packages that this QGIS lacks: {}.").format(names)


def instructions(packages: Sequence[Package], folder: Path) -> str:
    python, *arguments = _command(find_python() or "python3", packages, folder)
    line = terminal_line(python, arguments)
    return tr("To install them from a terminal, run this and start QGIS again:") + f"\n{line}"


def _command(python: str, packages: Sequence[Package], folder: Path) -> list[str]:
    return installer.command(python, folder, list(map(str, packages)), kept_versions(packages))


class PackagesDialog(QDialog):
    installed = pyqtSignal()

    def __init__(
        self, packages: Sequence[Package], folder: Path, parent: QWidget | None = None
    ) -> None:
        super().__init__(parent)
        self._packages, self._folder = packages, folder
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self._process.readyRead.connect(self._copy_output)
        self._process.finished.connect(self._finish)
        self._process.errorOccurred.connect(self._note_error)
        self.status, self.log, self._busy = QLabel(), QPlainTextEdit(), QProgressBar()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.button.clicked.connect(self._install)
        self._lay_out(buttons)

    def _lay_out(self, buttons: QDialogButtonBox) -> None:
        self.setWindowTitle(tr("Install Python packages"))
        offer = tr(
            "They can be downloaded from the Python Package Index into a folder of Roofsmith's "
            "own, in your QGIS profile. No file of QGIS is changed, and you need no "
            "administrator's rights."
        )
        explanation = QLabel(f"{needs(self._packages)}\n\n{offer}")
        for label in (explanation, self.status):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.status.setStyleSheet("font-weight: bold")
        self.log.setReadOnly(True)
        self.log.setPlainText(instructions(self._packages, self._folder))
        self._busy.setRange(0, 0)
        layout = QVBoxLayout(self)
        for widget in (explanation, self.log, self._busy, self.status, buttons):
            layout.addWidget(widget)
        self._busy.hide()
        self.resize(640, 380)

    def _install(self) -> None:
        if (python := find_python()) is None:
            self.status.setText(tr("The Python of this QGIS was not found. Use the command above."))
            return
        self.button.setEnabled(False)
        self._busy.show()
        self.status.setText(tr("Installing… Closing this window stops it."))
        self.log.appendPlainText("\n")
        program, *arguments = _command(python, self._packages, self._folder)
        self._process.start(program, arguments)

    def _copy_output(self) -> None:
        self.log.moveCursor(QTextCursor.MoveOperation.End)
        self.log.insertPlainText(bytes(self._process.readAll()).decode(errors="replace"))
        self.log.ensureCursorVisible()

    def _note_error(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:  # then `finished` never comes
            self.log.appendPlainText(self._process.errorString())
            self._fail()

    def _finish(self, code: int, status: QProcess.ExitStatus) -> None:
        if code or status != QProcess.ExitStatus.NormalExit:
            self._fail()
            return
        self._busy.hide()
        self.status.setText(tr("The packages are installed."))
        self.installed.emit()

    def _fail(self) -> None:
        self._busy.hide()
        self.button.setEnabled(True)
        self.status.setText(
            tr("The installation failed; the text above says why. Is this computer online?")
        )

    def reject(self) -> None:
        if self._process.state() != QProcess.ProcessState.NotRunning:
            self._process.terminate()
            if not self._process.waitForFinished(STOP_MILLISECONDS):
                self._process.kill()
                self._process.waitForFinished(STOP_MILLISECONDS)
        super().reject()

"""Adds the Processing provider and the menu to QGIS, and takes them away again.

Whatever needs the engine's packages is imported only once they are known to be there.
"""

from __future__ import annotations

import sys
from contextlib import ExitStack
from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QPushButton

from . import dependencies
from .dependencies import TRAINING, Package
from .i18n import tr, use_language
from .ui import ICON
from .ui.manual import start_url
from .ui.packages import PackagesDialog, instructions, needs

MENU = "Roofsmith"


class RoofsmithPlugin:
    def __init__(self, iface: Any) -> None:
        use_language(QgsApplication.instance().translation() or QgsApplication.locale())
        self._iface = iface
        self._folder = dependencies.private_folder(QgsApplication.qgisSettingsDirPath())
        self._missing = dependencies.load(self._folder, dependencies.REQUIRED)
        self._provider: Any = None
        self._dialog: PackagesDialog | None = None
        self._gui = ExitStack()  # undoes what was added to the window

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone, and the desktop calls `initGui`."""
        if self._missing and self._iface is None:
            print(needs(self._missing), instructions(self._missing, self._folder), file=sys.stderr)
        if not self._missing and self._provider is None:
            from .algorithms.provider import RoofsmithProvider

            self._provider = RoofsmithProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self._gui.close()
        if self._missing:
            self._offer_packages()
            return
        self.initProcessing()
        self._add_demo()
        self._add_3d_view()
        self._add_review_panel()
        self._add_action(tr("Manual")).triggered.connect(
            lambda: QDesktopServices.openUrl(QUrl(start_url()))
        )
        if not dependencies.is_installed(TRAINING):
            action = self._add_action(tr("Install scikit-learn, for training…"))
            action.triggered.connect(lambda: self._ask([TRAINING]))

    def unload(self) -> None:
        self._gui.close()
        self._close_dialog()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None

    def _add_demo(self) -> None:
        from .ui.demo import DemoTown

        action = self._add_action(tr("Load the demo town"))
        self._gui.callback(DemoTown(self._iface, action).cancel)

    def _add_3d_view(self) -> None:
        from .ui.scene.action import ShowIn3D

        action = self._add_action(tr("Show in 3D"))
        self._iface.addToolBarIcon(action)
        self._gui.callback(self._iface.removeToolBarIcon, action)
        self._gui.callback(ShowIn3D(self._iface, action).cancel)

    def _add_review_panel(self) -> None:
        from .ui.review import ReviewPanel

        panel = ReviewPanel(self._iface.mapCanvas(), self._iface.mainWindow())
        self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, panel)
        self._gui.callback(panel.deleteLater)
        self._gui.callback(self._iface.removeDockWidget, panel)
        self._gui.callback(panel.close_down)
        self._add_to_menu(panel.toggleViewAction())
        panel.hide()

    def _add_action(self, text: str) -> QAction:
        action = QAction(QIcon(ICON), text, self._iface.mainWindow())
        self._gui.callback(action.deleteLater)
        self._add_to_menu(action)
        return action

    def _add_to_menu(self, action: QAction) -> None:
        self._iface.addPluginToMenu(MENU, action)
        self._gui.callback(self._iface.removePluginMenu, MENU, action)

    def _offer_packages(self) -> None:
        """In the message bar, since a dialog would hold up every start of QGIS."""
        action = self._add_action(tr("Install Python packages") + "…")
        action.triggered.connect(lambda: self._ask(self._missing))
        bar = self._iface.messageBar()
        notice = bar.createMessage(needs(self._missing))
        notice.layout().addWidget(button := QPushButton(tr("Install") + "…"))
        button.clicked.connect(action.trigger)
        bar.pushWidget(notice, Qgis.MessageLevel.Warning)
        self._gui.callback(lambda: sip.isdeleted(notice) or bar.popWidget(notice))

    def _ask(self, packages: list[Package]) -> None:
        if self._dialog is None or not self._dialog.isVisible():
            self._close_dialog()
            self._dialog = PackagesDialog(packages, self._folder, self._iface.mainWindow())
            self._dialog.installed.connect(self._start_again)
        self._dialog.show()
        self._dialog.raise_()

    def _close_dialog(self) -> None:
        if self._dialog is not None:
            self._dialog.reject()
            self._dialog.deleteLater()
            self._dialog = None

    def _start_again(self) -> None:
        self._missing = dependencies.load(self._folder, dependencies.REQUIRED)
        self.initGui()
        bar = self._iface.messageBar()
        if self._missing:
            bar.pushWarning(MENU, tr("Start QGIS again, so that the new packages load."))
        else:
            bar.pushSuccess(MENU, tr("Ready. The tools are in the Processing Toolbox."))

"""A menu action whose work runs as a task of QGIS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtWidgets import QAction


class BackgroundAction:
    """Calls `begin` when the action is triggered. The action is disabled while a task runs."""

    def __init__(self, iface: Any, action: QAction, begin: Callable[[], None]) -> None:
        self._iface, self._action = iface, action
        self._task: QgsTask | None = None
        action.triggered.connect(begin)

    def cancel(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            task.cancel()
            task.waitForFinished()

    def _start(self, task: QgsTask) -> None:
        self._action.setEnabled(False)
        self._task = task
        QgsApplication.taskManager().addTask(task)

    def _end(self) -> None:
        self._task = None
        self._action.setEnabled(True)

"""Runs the engine on a thread of its own, so that the window never waits for it."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ...core.errors import Cancelled, RoofsmithError
from ...core.feedback import Feedback, Silent
from ...i18n import tr

Work = Callable[[Feedback], Iterable[Any]]


class Ticket(Silent):
    """The feedback of one piece of work."""

    def __init__(self, show_progress: Callable[[float], None]) -> None:
        self.is_cancelled, self._show_progress = False, show_progress
        self.rests_until = 0.0
        self.future: Future[None] | None = None

    def setProgress(self, percent: float, /) -> None:
        self._show_progress(percent)

    def isCanceled(self) -> bool:
        if (pause := self.rests_until - time.monotonic()) > 0 and not self.is_cancelled:
            time.sleep(pause)
        return self.is_cancelled


class Background(QObject):
    """One thing at a time. All that it hands back arrives on the main thread."""

    progressed = pyqtSignal(float)
    _due = pyqtSignal(object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, "roofsmith")
        self._tickets: list[Ticket] = []
        self._due.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_idle(self) -> bool:
        return not self._tickets

    def submit(
        self,
        work: Work,
        on_result: Callable[[Any], None] = lambda _: None,
        on_error: Callable[[str], None] = lambda _: None,
    ) -> Ticket:
        """Each thing that the work yields goes to `on_result`, unless it is cancelled by then."""
        ticket = Ticket(self.progressed.emit)
        self._tickets.append(ticket)
        ticket.future = self._thread.submit(self._run, work, ticket, on_result, on_error)
        return ticket

    def cancel(self, but: Collection[Ticket] = ()) -> None:
        for ticket in self._tickets:
            ticket.is_cancelled = ticket not in but
        self._tickets = [each for each in self._tickets if each in but]

    def rest(self, seconds: float, but: Ticket | None = None) -> None:
        """Lets more urgent work have Python to itself: its threads only ever take turns."""
        for ticket in self._tickets:
            ticket.rests_until = 0 if ticket is but else time.monotonic() + seconds

    def close(self) -> None:
        self.cancel()
        self._thread.shutdown()

    def _run(
        self,
        work: Work,
        ticket: Ticket,
        on_result: Callable[[Any], None],
        on_error: Callable[[str], None],
    ) -> None:
        try:
            for result in () if ticket.is_cancelled else work(ticket):
                if ticket.is_cancelled:
                    return
                self._due.emit(ticket, partial(on_result, result))
        except Cancelled:
            return
        except RoofsmithError as error:
            self._due.emit(ticket, partial(on_error, str(error)))
        except Exception as error:  # one building must not end the review
            QgsMessageLog.logMessage(traceback.format_exc(), "Roofsmith", Qgis.MessageLevel.Warning)
            text = tr("That failed, and nothing was changed ({}).").format(repr(error))
            self._due.emit(ticket, partial(on_error, text))
        if not ticket.is_cancelled:
            self._due.emit(ticket, partial(self._tickets_without, ticket))

    def _tickets_without(self, ticket: Ticket) -> None:
        self._tickets = [each for each in self._tickets if each is not ticket]

    def _deliver(self, ticket: Ticket, call: Callable[[], None]) -> None:
        if not ticket.is_cancelled:
            call()

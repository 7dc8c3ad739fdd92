"""Worker processes on this computer. One that dies is replaced, and its task is reported."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, Union

from .. import system
from ..feedback import Feedback, stop_if_cancelled
from .interpreter import find_python
from .tasks import Died, InProcess, Task
from .worker import Forked, Spawned

Worker = Union[Forked, Spawned]
LOOK = 0.1  # s between looks at whether the user has cancelled
START = 120.0  # s that a worker has to load its libraries
MEMORY = 1.5 * 2**30  # bytes that a worker may need


def usable_cores() -> int:
    """As many as this process may use and the memory allows."""
    count, memory = system.cores(), system.memory()
    return max(min(count, int(memory / MEMORY)), 1) if memory else count


class Pool:
    def __init__(self, size: int) -> None:
        self._size = min(size, system.MOST_WORKERS)
        self._workers: dict[Worker, Task | None] = {}
        self._started = 0.0
        self._failure = ""  # of the last worker that did not start

    def run(self, tasks: Iterable[Task], feedback: Feedback) -> Iterator[tuple[Task, Any]]:
        waiting = iter(tasks)
        task = next(waiting, None)
        while task or any(self._workers.values()):
            stop_if_cancelled(feedback)
            if task and not self._staff(feedback):
                yield from InProcess().run([task], feedback)
                task = next(waiting, None)
                continue
            for worker, own in self._workers.items():
                if task and not own and worker.connection:
                    with suppress(OSError):  # if it has died, that shows below
                        worker.connection.send(task)
                    self._workers[worker], task = task, next(waiting, None)
            yield from self._collect()

    def _staff(self, feedback: Feedback) -> bool:
        """Start the workers that are missing. False if none can be had."""
        is_late, wanted = time.monotonic() > self._started + START, self._size
        for worker, task in list(self._workers.items()):
            if not task and (worker.has_ended() or (is_late and not worker.connection)):
                if isinstance(worker, Spawned) and not worker.connection:
                    self._size, self._failure = self._size - 1, worker.failure()
                self._dismiss(worker)
        while len(self._workers) < self._size:
            try:
                self._workers[self._start()], self._started = None, time.monotonic()
            except OSError as error:
                self._size, self._failure = len(self._workers), str(error)
        if wanted and not self._size:
            feedback.pushWarning(
                "No worker process could be started. The work goes on, on one core. The cause: "
                f"{self._failure}"
            )
        return bool(self._size)

    def _start(self) -> Worker:
        if system.can_fork():
            return Forked([worker.connection for worker in self._workers if worker.connection])
        if python := find_python():
            return Spawned(python)
        raise FileNotFoundError("No Python program that starts was found in this installation.")

    def _collect(self) -> Iterator[tuple[Task, Any]]:
        busy = {w.connection: (w, task) for w, task in self._workers.items() if task}
        if not busy:
            time.sleep(LOOK / 5)
            return
        for connection in wait(list(busy), LOOK):
            worker, task = busy[connection]
            try:
                answer, self._workers[worker] = worker.connection.recv(), None
            except (EOFError, OSError):
                answer = Died()
                self._dismiss(worker)
            if isinstance(answer, Exception):
                raise answer
            yield task, answer

    def _dismiss(self, worker: Worker) -> None:
        del self._workers[worker]
        worker.end()

    def close(self) -> None:
        for worker in list(self._workers):
            self._dismiss(worker)

"""What a task is, and what every way of running tasks offers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from ..feedback import Feedback, Silent, stop_if_cancelled


@dataclass(frozen=True, eq=False)
class Task:
    """A call of a module's function, which gets a feedback as its last argument."""

    name: str  # unique within a job, and fit for a file
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def run(self, feedback: Feedback) -> Any:
        return self.function(*self.arguments, feedback)


class Died:
    """In place of a result: the worker ended while it had the task."""


class Workers(Protocol):
    def run(self, tasks: Iterable[Task], feedback: Feedback) -> Iterator[tuple[Task, Any]]:
        """Each task with its result, as they finish. A task's exception is raised here."""

    def close(self) -> None: ...


class Watching(Silent):
    """The feedback of a task: it can only tell it to stop."""

    def __init__(self, is_cancelled: Callable[[], bool]) -> None:
        self._is_cancelled = is_cancelled

    def isCanceled(self) -> bool:
        return self._is_cancelled()


class InProcess:
    def run(self, tasks: Iterable[Task], feedback: Feedback) -> Iterator[tuple[Task, Any]]:
        for task in tasks:
            stop_if_cancelled(feedback)
            yield task, task.run(Watching(feedback.isCanceled))

    def close(self) -> None:
        pass

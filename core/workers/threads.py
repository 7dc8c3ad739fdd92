"""Lets a task use the cores of idle workers, when a stage has fewer tasks than workers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

from ..feedback import Feedback, stop_if_cancelled

MOST = 4  # threads of a task; more would wait for the interpreter, and each takes memory
_THREADS = ContextVar("threads", default=1)

Item = TypeVar("Item")
Result = TypeVar("Result")


def with_threads(count: int, function: Callable[..., Result], *arguments: Any) -> Result:
    """The result of a call, within which `side_by_side` may use so many threads."""
    token = _THREADS.set(min(count, MOST))
    try:
        return function(*arguments)
    finally:
        _THREADS.reset(token)


def side_by_side(
    function: Callable[[Item], Result], items: Iterable[Item], feedback: Feedback
) -> list[Result]:
    """The result for each item, in order. Calls may share arrays and trees, but no geometry."""
    pool, found = ThreadPoolExecutor(_THREADS.get()) if _THREADS.get() > 1 else None, []
    try:
        stop_if_cancelled(feedback)
        for result in pool.map(function, items) if pool else map(function, items):
            stop_if_cancelled(feedback)
            found.append(result)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return found

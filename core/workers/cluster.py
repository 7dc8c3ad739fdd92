"""The workers of a Dask scheduler. They need Roofsmith, and the job's files under one path."""

from __future__ import annotations

import itertools
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, stop_if_cancelled
from .tasks import Died, Task

CONNECT = 15.0  # s
LOOK = 0.05  # s between looks at the tasks
QUEUED, FEWEST_QUEUED = 4, 32  # tasks for each worker that wait at the scheduler


class Cluster:
    def __init__(self, address: str, folder: Path, feedback: Feedback) -> None:
        try:
            import distributed
        except ImportError as error:
            raise RoofsmithError(
                "A scheduler needs the Python package distributed. Install it, or leave the "
                "scheduler empty."
            ) from error
        try:
            self._client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RoofsmithError(
                f"The Dask scheduler at {address} cannot be reached ({error}). Check its address."
            ) from error
        self._killed, self._folder = distributed.KilledWorker, folder
        count = len(self._client.nthreads())
        self._queued = max(QUEUED * count, FEWEST_QUEUED)
        if not count:
            feedback.pushWarning(f"{address} has no workers yet. The job waits for them.")

    def run(self, tasks: Iterable[Task], feedback: Feedback) -> Iterator[tuple[Task, Any]]:
        """Dask itself hands the task of a lost worker to others, a few times over."""
        waiting = iter(tasks)
        running: dict[Any, Task] = {}
        while True:
            stop_if_cancelled(feedback)
            for task in itertools.islice(waiting, self._queued - len(running)):
                key = f"roofsmith-{task.name}-{uuid.uuid4().hex}"
                running[self._client.submit(_run, _Sealed(task), self._folder, key=key)] = task
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                with suppress(TimeoutError):  # its result went with a worker, and is made anew
                    yield running[future], self._result(future)
                    del running[future]
            time.sleep(0 if finished else LOOK)

    def _result(self, future: Any) -> Any:
        try:
            return future.result(1)
        except self._killed:
            return Died()
        except Exception as error:
            if type(error).__name__ == "TimeoutError":  # asyncio's is another before Python 3.11
                raise TimeoutError from error
            if future.cancelled():
                raise RoofsmithError(
                    "The Dask scheduler was lost. Start it again, and run the job with the same "
                    "resume folder."
                ) from error
            raise

    def close(self) -> None:
        self._client.close()


class _Sealed:
    """Dask would look inside a dataclass for tasks of its own."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _run(sealed: _Sealed, folder: Path) -> Any:
    if not folder.is_dir():
        raise RoofsmithError(
            f"A Dask worker cannot see {folder}. Choose a resume folder on storage that all the "
            "machines share, under one path."
        )
    return sealed.task.run(SILENT)

"""One worker process: its loop, and the two ways to start it."""

from __future__ import annotations

import importlib
import json
import multiprocessing
import os
import re
import signal
import subprocess  # nosec B404 # only Python itself is started, without a shell
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

from .. import system
from ..errors import Cancelled, RoofsmithError
from .tasks import Watching

Connection = Any  # of `multiprocessing`, whose class differs between systems
PACKAGE = __name__.rpartition(".core.")[0]
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
LOOK = 0.2  # s between looks at whether the parent is still there
LAST_WORDS = 1500  # characters; macOS lists every place where it has looked for a library


def connect(address: str, key: bytes) -> None:
    importlib.import_module(f"{PACKAGE}.core.pipeline")  # so that a broken Python never connects
    system.keep_freed_memory()
    system.collect_rarely()
    serve(Client(address, authkey=key))


def serve(connection: Connection, foreign: Iterable[Connection] = ()) -> None:
    """Run tasks until the parent hangs up, or is gone."""
    for each in foreign:
        each.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    looked = time.monotonic()

    def is_orphan() -> bool:
        nonlocal looked
        if time.monotonic() < looked + LOOK:
            return False
        looked = time.monotonic()
        return connection.poll()

    with suppress(EOFError, OSError, Cancelled):
        while True:
            task = connection.recv()
            try:
                answer = task.run(Watching(is_orphan))
            except (RoofsmithError, MemoryError) as error:
                answer = RoofsmithError(str(error) or "A worker ran out of memory. Use fewer.")
            except Cancelled:
                raise
            except Exception:
                answer = RuntimeError(traceback.format_exc())
            connection.send(answer)


class Forked:
    def __init__(self, others: list[Connection]) -> None:
        context = multiprocessing.get_context("fork")
        self.connection, theirs = context.Pipe()
        foreign = [self.connection, *others]  # a worker must not keep its parent's ends open
        self._process = context.Process(target=serve, args=(theirs, foreign), daemon=True)
        self._process.start()
        theirs.close()

    def has_ended(self) -> bool:
        return not self._process.is_alive()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


class Spawned:
    """`connection` is None until the worker is ready."""

    def __init__(self, python: str) -> None:
        self.connection: Connection = None
        self._key = os.urandom(32)
        self._listener = Listener(authkey=self._key)
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 # a pipe that nobody reads fills up
        order = {
            "package": PACKAGE,
            "path": list(map(str, sys.path)),
            "address": self._listener.address,
            "key": self._key.hex(),
        }
        self._process = subprocess.Popen(  # nosec B603 # this installation's Python, our script
            [python, str(Path(__file__).with_name("start.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            env={**os.environ, **ONE_THREAD},
            creationflags=system.without_console(),
        )
        self._waiting = threading.Thread(target=self._accept, daemon=True)
        self._waiting.start()
        with suppress(OSError), self._process.stdin as pipe:  # type: ignore[union-attr]
            pipe.write(json.dumps(order).encode() + b"\n")

    def _accept(self) -> None:
        with suppress(OSError, EOFError, multiprocessing.AuthenticationError), self._listener:
            self.connection = self._listener.accept()

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def failure(self) -> str:
        """Why it has not connected: its error without the traceback, or else what is known."""
        if not self.has_ended():
            return "It took too long to start."
        self._errors.seek(0)
        text = self._errors.read().decode(errors="replace")
        error = re.split(r'^  File ".*\n(?:    .*\n)*', text, flags=re.MULTILINE)[-1]
        words = " ".join(error.split())[-LAST_WORDS:]
        return words or f"It ended with the code {self._process.returncode}."

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._errors.close()
        if self._waiting.is_alive():
            with suppress(OSError, AttributeError):  # a caller is all that wakes it
                Client(self._listener.address).close()
            self._waiting.join(1)
        if self.connection:
            self.connection.close()

"""Writes a file whose pieces owe nothing to one another, on several cores."""

from __future__ import annotations

import multiprocessing
import os
import shutil
import signal
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from multiprocessing.process import BaseProcess
from typing import IO

from .. import system

Write = Callable[[range, IO[bytes]], None]
FEWEST = 50  # items in a share; a fork takes as long as writing some ten buildings


def write_in_shares(write: Write, count: int, file: IO[bytes], cores: int) -> None:
    """As `write(range(count), file)`, with the later items written by forks of this process.

    A share whose fork has failed is written here, where its error can be told.
    """
    parts = max(min(cores, count // FEWEST), 1) if system.can_fork() else 1
    first, *others = (range(count * at // parts, count * (at + 1) // parts) for at in range(parts))
    with ExitStack() as stack:
        helpers = [_started(write, share, stack) for share in others]
        write(first, file)
        for share, helper in zip(others, helpers):
            if not (helper and _copied(*helper, file)):
                write(share, file)


def _started(write: Write, share: range, stack: ExitStack) -> tuple[BaseProcess, IO[bytes]] | None:
    with suppress(OSError):
        scratch = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 # the stack closes it
        fork = multiprocessing.get_context("fork")
        process = fork.Process(target=_write_share, args=(write, share, scratch))
        process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
        return process, scratch
    return None


def _write_share(write: Write, share: range, scratch: IO[bytes]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it
    try:
        write(share, scratch)
        scratch.flush()
    except BaseException:
        os._exit(1)


def _copied(process: BaseProcess, scratch: IO[bytes], file: IO[bytes]) -> bool:
    """Whether the process wrote its share, which is then added to the file."""
    process.join()
    if process.exitcode:
        return False
    scratch.seek(0)
    shutil.copyfileobj(scratch, file)
    return True

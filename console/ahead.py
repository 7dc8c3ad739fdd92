"""Unpacks the first points of a job on a second core, while the first loads the libraries."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from ..core import system
from ..core.cloud import laz
from ..core.cloud.las_header import read_header

MOST_BYTES = 30_000_000  # a million usual points, which take about as long as the libraries
MOST_FILES = 16
STEP = 1_000_000  # bytes


@contextmanager
def unpacking_ahead(words: Sequence[str]) -> Iterator[None]:
    """Readers of the LAZ files that a command's words name find their first points unpacked.

    It only saves time: whatever is not there yet, or has failed, they unpack themselves.
    """
    with ExitStack() as stack:
        if system.can_fork() and system.cores() > 1:
            with suppress(OSError, argparse.ArgumentError):
                _begin(_files_in(words), stack)
        yield


def _files_in(words: Sequence[str]) -> list[Path]:
    """The LAZ files named, unless the job is for one core or a cluster.

    The command's own parser cannot be asked, since it needs all the libraries.
    """
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--scheduler")
    known, others = parser.parse_known_args(words)
    if known.jobs == 1 or known.scheduler:
        return []
    files = (f for at in map(Path, others) for f in (at.iterdir() if at.is_dir() else [at]))
    return sorted(f for f in files if f.suffix.lower() == ".laz" and f.is_file())[:MOST_FILES]


def _begin(paths: list[Path], stack: ExitStack) -> None:
    if not paths:
        return
    copies = {path: stack.enter_context(_scratch_file()) for path in paths}
    helper = multiprocessing.get_context("fork").Process(target=_unpack, args=(copies,))
    helper.start()
    for step in (laz.UNPACKED.clear, helper.join, helper.kill):
        stack.callback(step)
    laz.UNPACKED.update({laz.identity(path.stat()): copy for path, copy in copies.items()})


def _scratch_file() -> IO[bytes]:
    return tempfile.TemporaryFile(buffering=0)


def _unpack(copies: dict[Path, IO[bytes]]) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # a damaged file is for the job to report
    left = MOST_BYTES
    for path, copy in copies.items():
        with path.open("rb") as file:
            header = read_header(file)
            packed, size = laz.Laz(file, header), header.point_format.size
            count = min(left // size, header.point_count) if packed.has_equal_chunks else 0
            for record in packed.read(0, count, STEP // size) if count else ():
                if copy.write(record.array.data) != record.array.nbytes:
                    return
            left -= count * size

"""All that differs between Windows, macOS and Linux. It needs only the standard library."""

from __future__ import annotations

import ctypes
import gc
import os
import shlex
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

WINDOWS, MACOS, LINUX = "win32", "darwin", "linux"
NAME: str = sys.platform
NO_CONSOLE = 0x08000000  # Windows' CREATE_NO_WINDOW
KEPT_BYTES = 2**26  # of freed memory; as much as glibc comes to keep by itself, at the most
YOUNG_OBJECTS = 10_000  # made between two collections; the changes to a large roof take as many
MOST_WORKERS = 60  # Windows waits on no more at once


# Folders and files


def new_folder(parent: Path, prefix: str = "", mode: int = 0o777) -> Path:
    """One with a name of its own, made in one try: on Windows, `mkdtemp` hangs if it is refused."""
    (folder := parent / f"{prefix}{uuid.uuid4().hex[:12]}").mkdir(mode)
    return folder


def temporary_folder(prefix: str = "roofsmith-") -> Path:
    """A new one that only the user can read. The caller removes it.

    On Windows the temporary folder is the user's own already, and a file would stay private
    when it is moved out of a private folder.
    """
    return new_folder(Path(tempfile.gettempdir()), prefix, 0o777 if NAME == WINDOWS else 0o700)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary one that goes afterwards, but for the files that Windows finds still open."""
    folder = temporary_folder()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def is_held_open(path: Path) -> bool:
    """Whether a file cannot be replaced because a program has it open, which only Windows minds."""
    if NAME != WINDOWS or not path.is_file():
        return False
    kernel = _kernel()
    delete, share_all, existing = 0x10000, 7, 3  # it asks for the right to move it, and does not
    handle = kernel.CreateFileW(str(path), delete, share_all, None, existing, 0, None)
    if handle == ctypes.c_void_p(-1).value:
        return ctypes.get_last_error() == 32  # type: ignore[attr-defined] # a sharing violation
    kernel.CloseHandle(handle)
    return False


def _kernel() -> Any:
    """A copy of our own of Windows' library, so that these types reach no other plugin."""
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)  # type: ignore[attr-defined]
    word, pointer = ctypes.c_uint32, ctypes.c_void_p
    kernel.CreateFileW.argtypes = [ctypes.c_wchar_p, word, word, pointer, word, word, pointer]
    kernel.CreateFileW.restype = pointer
    kernel.CloseHandle.argtypes = [pointer]
    return kernel


# Cores and memory


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("size", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def memory() -> int | None:
    """The bytes that the computer has, if it tells."""
    if NAME == WINDOWS:
        status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
        return status.physical if _kernel().GlobalMemoryStatusEx(ctypes.pointer(status)) else None
    with suppress(ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    if NAME == MACOS:  # a Python that was built for an old one lacks that name
        size, room = ctypes.pointer(ctypes.c_uint64()), ctypes.pointer(ctypes.c_size_t(8))
        ctypes.CDLL(None).sysctlbyname(b"hw.memsize", size, room, None, ctypes.c_size_t(0))
        return size[0] or None
    return None


def keep_freed_memory() -> None:
    """Have glibc use the memory of arrays again, and not ask the system for fresh pages each time.

    It holds for the whole process, so it is only for one that is ours.
    """
    trim_threshold, mmap_threshold = -1, -3
    if NAME == LINUX and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(mmap_threshold, KEPT_BYTES // 2)
        mallopt(trim_threshold, KEPT_BYTES)


def collect_rarely() -> None:
    """Spare the garbage collector the libraries' objects, and the short-lived ones of a roof.

    It holds for the whole process too. Forked workers then share the libraries' pages.
    """
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)


def cores() -> int:
    """As many as this process may use."""
    return len(os.sched_getaffinity(0)) if NAME == LINUX else os.cpu_count() or 1


# Processes


def pythons() -> list[Path]:
    """Where this installation's interpreter may be, the best first.

    Inside QGIS on Windows and macOS, `sys.executable` is QGIS itself, and starting it opens a
    window. Links are not followed, because that would lead out of a virtual environment.
    """
    running, prefix = Path(sys.executable or ""), Path(sys.exec_prefix)
    if NAME == WINDOWS:
        others = [prefix / "pythonw.exe", prefix / "python.exe"]  # the first opens no console
    else:
        others = [
            prefix / "bin" / "python{}.{}".format(*sys.version_info),
            prefix / "bin" / "python3",  # older macOS builds
            running.parent / "python",  # newer ones, in Contents/MacOS
        ]
    return [
        path
        for path in dict.fromkeys([running, *others])
        if path.is_absolute() and path.name.lower().startswith("python") and path.is_file()
    ]


def without_console() -> int:
    """The `creationflags` with which a process opens no window."""
    return NO_CONSOLE if NAME == WINDOWS else 0


def terminal_line(python: str, arguments: Sequence[str]) -> str:
    """The command as a user types it. There, pythonw.exe would show nothing."""
    if NAME != WINDOWS:
        return shlex.join([python, *arguments])
    words = [python.replace("pythonw.exe", "python.exe"), *arguments]
    return " ".join(f'"{word}"' for word in words)


def can_fork() -> bool:
    """It spares each worker its imports, but is safe only in a plain process with one thread."""
    is_plain = "qgis.core" not in sys.modules and os.environ.get("OPENBLAS_NUM_THREADS") == "1"
    return NAME == LINUX and is_plain and threading.active_count() == 1


@contextmanager
def binding_own_libraries() -> Iterator[None]:
    """What is imported meanwhile calls the libraries that it came with, not those loaded before.

    Windows and macOS always do so.
    """
    if NAME != LINUX or not hasattr(os, "RTLD_DEEPBIND"):
        yield
        return
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        yield
    finally:
        sys.setdlopenflags(flags)

"""The `roofsmith` command. It needs no QGIS."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import closing

from .console.loading import without_unused
from .core.errors import RoofsmithError
from .core.system import collect_rarely, keep_freed_memory

DONE, BAD_INPUT, INTERRUPTED = 0, 2, 130
CHECKS = ("validate", "accuracy", "classifyerrors", "detectchanges")
COMMANDS = ("reconstruct", "extract", "regularize", "buildxbml", *CHECKS)  # modules of `console`
DECODING = ("reconstruct", "extract")  # the commands that begin by decoding their clouds


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny, so BLAS threads only cost time. They are set up when numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_freed_memory()
    gc.disable()
    argv = sys.argv[1:] if argv is None else argv
    if not argv or argv[0] not in DECODING:
        return _run(argv)
    with without_unused():
        from .console.ahead import unpacking_ahead

    with unpacking_ahead(argv[1:]):
        return _run(argv)


def _run(argv: Sequence[str]) -> int:
    names = [argv[0]] if argv and argv[0] in COMMANDS else COMMANDS
    with without_unused():
        modules = [importlib.import_module(f".console.{name}", __package__) for name in names]
    from .console.progress import Progress

    collect_rarely()
    gc.enable()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that working files are removed
    parser = argparse.ArgumentParser(
        prog="roofsmith", description="3D buildings from point clouds."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in zip(names, modules):
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "-q", "--quiet", action="store_true", help="Show only warnings and errors."
        )
        command.set_defaults(run=module.run)
    try:
        arguments = parser.parse_args(argv)
        with closing(Progress(arguments.quiet)) as progress:
            return arguments.run(arguments, progress) or DONE
    except RoofsmithError as error:
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Stopped. No output was written.", file=sys.stderr)
        return INTERRUPTED

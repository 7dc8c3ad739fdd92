"""The `roofsmith` command. It needs no QGIS."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import closing

from .core.errors import RoofsmithError

DONE, BAD_INPUT, INTERRUPTED = 0, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are tiny, so BLAS threads only cost time. They are set up when numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    from .console import (
        accuracy,
        buildxbml,
        classifyerrors,
        detectchanges,
        extract,
        reconstruct,
        regularize,
        validate,
    )
    from .console.progress import Progress

    gc.freeze()  # the libraries' objects need no looking at, and forked workers then share them
    gc.enable()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that working files are removed
    parser = argparse.ArgumentParser(
        prog="roofsmith", description="3D buildings from point clouds."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    checks = validate, accuracy, classifyerrors, detectchanges
    for module in (reconstruct, extract, regularize, buildxbml, *checks):
        name = module.__name__.rpartition(".")[2]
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

"""Tell which buildings of a city model are probably wrong, and how."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.provenance import file_names
from ..core.settings import ProblemSettings, WorkerSettings
from .checking import add_check, begin_check, provenance_of, write_check
from .flags import add_settings, read_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_check(parser)
    add(
        "--dsm", type=Path, metavar="FILE", help="A surface model. It is used instead of the cloud."
    )
    add("--image", type=Path, metavar="FILE", help="An orthophoto.")
    add(
        "--classifier",
        type=Path,
        metavar="FILE.npz",
        help="One that you trained. Default: the one trained on simulated towns.",
    )
    add_settings(parser, ProblemSettings)
    add_settings(parser, WorkerSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    # Imported here, so that the other commands need not wait for them.
    from ..core.faults.classifying import classify_errors
    from ..core.faults.evidence import Sources
    from .rasters import open_windows

    problem = read_settings(arguments, ProblemSettings)
    workers = read_settings(arguments, WorkerSettings)
    model = begin_check(arguments, [arguments.dsm, arguments.image, arguments.classifier], feedback)
    dsm, image = (path and open_windows(path) for path in (arguments.dsm, arguments.image))
    sources = Sources(arguments.cloud, arguments.crs, dsm, image)
    found = classify_errors(model, sources, arguments.classifier, problem, workers, feedback)
    others = {k: file_names([getattr(arguments, k)]) for k in ("dsm", "image", "classifier")}
    provenance = provenance_of(arguments, others, problem)
    write_check(arguments, [found.table(), found.places_table()], found.save_report, provenance)

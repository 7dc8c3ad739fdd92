"""Measure how far a city model lies from a cloud, a reference model or reference outlines."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.errors import RoofsmithError
from ..core.feedback import Feedback
from ..core.formats.provenance import file_names
from . import layers
from .checking import add_check, begin_check, open_model, provenance_of, write_check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_check(parser)
    add("--reference", type=Path, metavar="MODEL", help="A model to compare with.")
    add("--reference-layer", metavar="NAME", help="Its layer, if the file has several.")
    add("--outlines", type=Path, metavar="FILE", help="Surveyed footprints, in any CRS.")
    add("--outlines-layer", metavar="NAME", help="Their layer, if the file has several.")


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    from ..core.accuracy import measure  # here, so that the other commands need not wait for it

    if not (arguments.cloud or arguments.reference or arguments.outlines):
        raise RoofsmithError(
            "There is nothing to compare with. Give --cloud, --reference or --outlines."
        )
    model = begin_check(arguments, [arguments.reference, arguments.outlines], feedback)
    reference = outlines = None
    if arguments.reference:
        reference = open_model(arguments.reference, arguments.reference_layer, feedback)
    if arguments.outlines:
        outlines = layers.read_polygons(arguments.outlines, arguments.outlines_layer)[0]
    found = measure(model, arguments.cloud, arguments.crs, reference, outlines, feedback)
    others = {
        "reference": file_names([arguments.reference], arguments.reference_layer),
        "outlines": file_names([arguments.outlines], arguments.outlines_layer),
    }
    write_check(arguments, found.tables(), found.save_report, provenance_of(arguments, others))

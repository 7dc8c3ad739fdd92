"""Straighten and square the polygons of a layer."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.layer_files import DRIVERS, check_outputs, write_tables
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.staging import Staging
from ..core.outline.table import regularized_table
from ..core.settings import RegularizeSettings
from . import layers
from .flags import add_settings, read_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("polygons", type=Path, metavar="POLYGONS", help="A polygon layer, in any CRS.")
    add("--layer", metavar="NAME", help="Its name, if the file has several.")
    add("-o", "--output", type=Path, metavar="OUTLINES", required=True, help=", ".join(DRIVERS))
    add_settings(parser, RegularizeSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, RegularizeSettings)
    check_outputs({arguments.output: tuple(DRIVERS)}, [arguments.polygons])
    layer, columns = layers.read_polygons(arguments.polygons, arguments.layer)
    table = regularized_table(layer, columns, settings, feedback)
    with Staging() as staging:
        made = Provenance({"polygons": file_names([arguments.polygons], arguments.layer)})
        write_tables([table], arguments.output, layers, staging, made)

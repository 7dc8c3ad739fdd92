"""Tell what has changed between a city model and a newer point cloud or DSM."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..core.errors import RoofsmithError
from ..core.feedback import Feedback
from ..core.formats.layer_files import (
    DRIVERS,
    check_outputs,
    is_layer_file,
    write_tables,
)
from ..core.formats.model_layers import model_tables
from ..core.formats.models import CITYGML_VERSIONS, WRITERS, Writer, write_file
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.staging import Staging
from ..core.formats.tables import imported_table
from ..core.model import CityModel
from ..core.settings import ChangeSettings, RunSettings
from . import layers
from .checking import add_check, begin_check, provenance_of
from .flags import add_settings, read_settings

UPDATES = tuple(ending for ending in (*WRITERS, *DRIVERS) if ending != ".xbml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_check(parser)
    add(
        "--area",
        type=Path,
        metavar="FILE",
        help="Polygons in which new buildings count. Default: among the model's buildings.",
    )
    add(
        "--updated",
        type=Path,
        metavar="FILE",
        action="append",
        default=[],
        help=f"The model as it is now; may be repeated. Its ending is one of {', '.join(UPDATES)}.",
    )
    add(
        "--citygml-version",
        choices=CITYGML_VERSIONS,
        default=CITYGML_VERSIONS[0],
        help="Default: 2.0.",
    )
    add_settings(parser, ChangeSettings)
    add_settings(parser, RunSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    # Imported here, so that the other commands need not wait for them.
    from ..core.changes.detection import Resurvey, detect_changes
    from ..core.changes.report import save_report
    from ..core.changes.splicing import Splicer

    settings = read_settings(arguments, ChangeSettings)
    running = read_settings(arguments, RunSettings)
    _check_updates(arguments)
    provenance = provenance_of(arguments, {"area": file_names([arguments.area])}, settings)
    model = replace(begin_check(arguments, [arguments.area], feedback), inputs=provenance.inputs)
    area = layers.read_polygons(arguments.area)[0] if arguments.area else None
    resurvey = Resurvey(arguments.cloud, arguments.crs, area)
    changes = detect_changes(model, resurvey, settings, feedback, running, bool(arguments.updated))
    with Staging() as staging:
        if arguments.output:
            tables = [changes.table(), changes.patches_table()]
            write_tables(tables, arguments.output, layers, staging, provenance)
        if arguments.report:
            with staging.draft(arguments.report) as draft:
                save_report(changes, draft, provenance)
        if changes.updated:
            splicer = Splicer(changes, arguments.model, feedback)
            _write_updates(changes.updated, splicer.instead_of, arguments, staging, feedback)


def _check_updates(arguments: argparse.Namespace) -> None:
    if not arguments.cloud:
        raise RoofsmithError("There is no survey to compare with. Give it with --cloud.")
    inputs = [arguments.model, arguments.area, *map(Path, arguments.cloud)]
    check_outputs(dict.fromkeys(arguments.updated, UPDATES), inputs)
    paths = [
        each.resolve() for each in (arguments.output, arguments.report, *arguments.updated) if each
    ]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise RoofsmithError(f"Two outputs go to {twice}. Give each a file of its own.")


def _write_updates(
    model: CityModel,
    adapted: Callable[[Writer], Writer],
    arguments: argparse.Namespace,
    staging: Staging,
    feedback: Feedback,
) -> None:
    for path in arguments.updated:
        if is_layer_file(path):
            tables = model_tables(model, imported_table(model), path)
            write_tables(tables, path, layers, staging, Provenance(model.inputs))
        else:
            write_file(model, path, arguments.citygml_version, staging, feedback, adapted)

"""What the commands that check a city model share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.cloud.sources import cloud_files
from ..core.feedback import Feedback
from ..core.formats.layer_files import DRIVERS, check_outputs, open_document, write_tables
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.reading import model_of
from ..core.formats.staging import Staging
from ..core.formats.tables import Table
from ..core.model import CityModel
from . import layers
from .flags import CLOUD, add_cloud_crs

REPORTS = (".json", ".html")


def add_model(parser: argparse.ArgumentParser) -> None:
    """The model to check, and the report on it."""
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL",
        help="CityJSON, CityJSONSeq, CityGML, or a layer of 3D buildings.",
    )
    add("--layer", metavar="NAME", help="The layer of the buildings, if the file has several.")
    add("--report", type=Path, metavar="FILE", help="A .json or .html file to write.")


def add_check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_model(parser)
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=f"The layer to write: {', '.join(DRIVERS)}.",
    )
    add("--cloud", nargs="+", action="extend", default=[], metavar="CLOUD", help=CLOUD)
    add_cloud_crs(parser)


def begin_check(
    arguments: argparse.Namespace, inputs: Sequence[Path | None], feedback: Feedback
) -> CityModel:
    """The model, once it is clear that the outputs can be written and replace no input."""
    allowed = ((arguments.output, tuple(DRIVERS)), (arguments.report, REPORTS))
    clouds = cloud_files(arguments.cloud) if arguments.cloud else []
    check_outputs({k: v for k, v in allowed if k}, [arguments.model, *clouds, *inputs])
    return open_model(arguments.model, arguments.layer, feedback)


def open_model(path: Path, layer: str | None, feedback: Feedback) -> CityModel:
    model = model_of(open_document(path, layer, layers, feedback), feedback)
    return replace(model, inputs={"model": file_names([path], layer)})


def provenance_of(
    arguments: argparse.Namespace, others: Mapping[str, list[str]], *settings: Any
) -> Provenance:
    """The model, the clouds, and the names of the `others` by their roles."""
    inputs = {
        "model": file_names([arguments.model], arguments.layer),
        "clouds": file_names(arguments.cloud),
        "crs": [arguments.crs.name] if arguments.crs else [],
    }
    return Provenance({**inputs, **others}, settings)


def write_check(
    arguments: argparse.Namespace,
    tables: Sequence[Table],
    save_report: Callable[[Path, Provenance], None],
    provenance: Provenance,
) -> None:
    with Staging() as staging:
        if arguments.output:
            write_tables(tables, arguments.output, layers, staging, provenance)
        if arguments.report:
            with staging.draft(arguments.report) as draft:
                save_report(draft, provenance)

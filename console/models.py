"""The city model files and layers that a command writes."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.citygml import VERSIONS
from ..core.formats.fields import building_fields, source_names, surface_fields
from ..core.formats.models import write_model, writers
from ..core.formats.rows import building_rows, surface_rows
from ..core.formats.staging import Staging
from ..core.model import CityModel
from .flags import check_outputs
from .layers import DRIVERS, Columns, columns_of, write_layer

ENDINGS = ".gpkg, .city.json, .city.jsonl, .gml, .obj, .xbml, .geojson, .fgb or .shp"


def add_model_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        action="append",
        required=True,
        help=f"A file to write; may be repeated. Its ending picks the format: {ENDINGS}.",
    )
    parser.add_argument(
        "--citygml-version", choices=VERSIONS, default=VERSIONS[0], help="Default: 2.0."
    )


def check_model_outputs(arguments: argparse.Namespace, inputs: Sequence[Path | None]) -> None:
    check_outputs(dict.fromkeys(arguments.output, (*DRIVERS, *writers())), inputs)


def write_model_outputs(
    model: CityModel, source: Columns, arguments: argparse.Namespace, feedback: Feedback
) -> None:
    """`source` has the types of the model's fields."""
    with Staging() as staging:
        for path in arguments.output:
            if writer := writers(arguments.citygml_version).get(path.suffix.lower()):
                write_model(model, writer, path, staging, feedback)
            else:
                with staging.draft(path) as draft:
                    _write_layers(model, source, draft)


def _write_layers(model: CityModel, source: Columns, path: Path) -> None:
    """A GeoPackage takes the surfaces too; the other formats hold one layer."""
    ours = building_fields(model)
    renamed = {new: source[old] for old, new in source_names(model.fields, ours).items()}
    columns = {**columns_of(ours), **renamed}
    write_layer(path, "buildings", "MultiPolygon Z", model.crs, columns, building_rows(model))
    if path.suffix.lower() == ".gpkg":
        columns = columns_of(surface_fields(model))
        write_layer(path, "surfaces", "MultiPolygon Z", model.crs, columns, surface_rows(model))

"""The city model files and layers that a command writes."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.cloud_record import CloudRecord
from ..core.formats.layer_files import (
    DRIVERS,
    LayerFiles,
    check_outputs,
    is_layer_file,
    write_buildings,
)
from ..core.formats.model_layers import ALL_LAYERS
from ..core.formats.models import CITYGML_VERSIONS, WRITERS
from ..core.formats.tables import Columns, built_table
from ..core.model import CityModel
from .loading import layer_files

ENDINGS = ".gpkg, .city.json, .city.jsonl, .gml, .obj, .dxf, .glb, .xbml, .geojson, .fgb or .shp"


def add_model_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        action="append",
        required=True,
        help=f"A file to write; may be repeated. Its ending picks the format: {ENDINGS}. The "
        "name tileset.json gives 3D Tiles.",
    )
    parser.add_argument(
        "--tables",
        nargs="+",
        choices=ALL_LAYERS,
        default=ALL_LAYERS,
        help="The layers that a GeoPackage gets; lods is one for each level of detail. A file of "
        "one layer gets the first. Default: all.",
    )
    parser.add_argument(
        "--citygml-version",
        choices=CITYGML_VERSIONS,
        default=CITYGML_VERSIONS[0],
        help="Default: 2.0.",
    )


def check_model_outputs(arguments: argparse.Namespace, inputs: Sequence[Path | None]) -> None:
    check_outputs(dict.fromkeys(arguments.output, (*DRIVERS, *WRITERS)), inputs)
    _files(arguments.output)  # if it cannot be loaded, that shows before the work


def _files(outputs: Sequence[Path]) -> LayerFiles | None:
    """The writer of layers, if an output needs it."""
    return layer_files() if any(map(is_layer_file, outputs)) else None


def write_model_outputs(
    model: CityModel,
    source: Columns,
    arguments: argparse.Namespace,
    feedback: Feedback,
    cloud: CloudRecord | None = None,
) -> None:
    """`source` has the types of the model's fields."""
    table = built_table(model, source)
    paths, version = arguments.output, arguments.citygml_version
    write_buildings(model, table, paths, version, _files(paths), feedback, arguments.tables, cloud)

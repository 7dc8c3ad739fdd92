"""Reconstruct 3D buildings from point clouds."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.errors import RoofsmithError
from ..core.feedback import Feedback
from ..core.formats.citygml import VERSIONS
from ..core.formats.fields import BUILDING_FIELDS, EXTRACTED_FIELDS, SURFACE_FIELDS, source_names
from ..core.formats.models import write_model, writers
from ..core.formats.rows import building_rows, surface_rows
from ..core.formats.staging import Staging
from ..core.model import CityModel
from ..core.pipeline import reconstruct
from ..core.plots import Inputs
from ..core.settings import ReconstructSettings
from .flags import add_clouds, add_settings, check_outputs, read_settings
from .layers import DRIVERS, Columns, columns_of, read_polygons, write_layer

ENDINGS = ".gpkg, .city.json, .city.jsonl, .gml, .obj, .geojson, .fgb or .shp"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_clouds(parser)
    add(
        "--footprints",
        type=Path,
        metavar="FILE",
        help="A polygon layer. Default: found in the cloud.",
    )
    add("--layer", metavar="NAME", help="The layer of the footprints, if the file has several.")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        action="append",
        required=True,
        help=f"A file to write; may be repeated. Its ending picks the format: {ENDINGS}.",
    )
    add("--id-field", metavar="NAME", help="The field that names each building.")
    add("--ground-field", metavar="NAME", help="The field with each floor's elevation.")
    add("--dtm", type=Path, metavar="FILE", help="A terrain raster that gives the floors.")
    add("--citygml-version", choices=VERSIONS, default=VERSIONS[0], help="Default: 2.0.")
    add("--jobs", type=int, default=1, metavar="N", help="Worker processes. Default: 1.")
    add_settings(parser, ReconstructSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, ReconstructSettings)
    if arguments.jobs < 1:
        raise RoofsmithError(f"--jobs is {arguments.jobs}. Use 1 or more.")
    endings = dict.fromkeys(arguments.output, (*DRIVERS, *writers()))
    check_outputs(endings, [arguments.footprints, arguments.dtm])
    footprints, columns = None, columns_of(EXTRACTED_FIELDS)
    if arguments.footprints:
        footprints, columns = read_polygons(arguments.footprints, arguments.layer)
    dtm = None
    if arguments.dtm:
        from .rasters import open_terrain  # a second GDAL takes a while to load

        dtm = open_terrain(arguments.dtm)
    inputs = Inputs(
        arguments.clouds, footprints, arguments.crs, arguments.id_field, arguments.ground_field, dtm
    )
    model = reconstruct(inputs, settings, feedback, arguments.jobs)
    with Staging() as staging:
        for path in arguments.output:
            if writer := writers(arguments.citygml_version).get(path.suffix.lower()):
                write_model(model, writer, path, staging, feedback)
            else:
                with staging.draft(path) as draft:
                    _write_layers(model, columns, draft)


def _write_layers(model: CityModel, source: Columns, path: Path) -> None:
    """A GeoPackage takes the surfaces too; the other formats hold one layer."""
    renamed = {new: source[old] for old, new in source_names(model.fields).items()}
    columns = {**columns_of(BUILDING_FIELDS), **renamed}
    write_layer(path, "buildings", "MultiPolygon Z", model.crs, columns, building_rows(model))
    if path.suffix.lower() == ".gpkg":
        columns = columns_of(SURFACE_FIELDS)
        write_layer(path, "surfaces", "MultiPolygon Z", model.crs, columns, surface_rows(model))

"""Reconstruct 3D buildings from point clouds."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.cloud_record import CloudRecord
from ..core.formats.fields import traced_fields
from ..core.formats.layer_files import is_safe_input
from ..core.formats.models import check_describable
from ..core.formats.provenance import file_names
from ..core.formats.tables import columns_of
from ..core.formats.tile_files import is_tileset
from ..core.jobs.gathering import Inputs
from ..core.jobs.stated_heights import HeightFields
from ..core.pipeline import reconstruct
from ..core.settings import ReconstructSettings, RunSettings
from .flags import add_clouds, add_settings, read_settings
from .loading import layer_files
from .models import add_model_outputs, check_model_outputs, write_model_outputs
from .parcels import add_parcels, read_parcels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_clouds(parser, optional=True)
    add(
        "--footprints",
        type=Path,
        metavar="FILE",
        help="A polygon layer. Default: found in the cloud.",
    )
    add("--layer", metavar="NAME", help="The layer of the footprints, if the file has several.")
    add_model_outputs(parser)
    add("--id-field", metavar="NAME", help="The field that names each building.")
    add("--ground-field", metavar="NAME", help="The field with each floor's elevation.")
    add(
        "--height-field",
        metavar="NAME",
        help="The field with the height of a block, for footprints without points or a cloud.",
    )
    add("--storeys-field", metavar="NAME", help="The same with its number of storeys.")
    add("--dtm", type=Path, metavar="FILE", help="A terrain raster that gives the floors.")
    add("--roof-lines", type=Path, metavar="FILE", help="Lines that the roof faces must follow.")
    add("--roof-line-layer", metavar="NAME", help="Their layer, if the file has several.")
    add_parcels(parser)
    add_settings(parser, ReconstructSettings)
    add_settings(parser, RunSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, ReconstructSettings)
    running = read_settings(arguments, RunSettings)
    layers = (
        (arguments.footprints, arguments.layer),
        (arguments.parcels, arguments.parcel_layer),
        (arguments.roof_lines, arguments.roof_line_layer),
    )
    files = [path for path, layer in layers if path and not is_safe_input(path, layer)]
    check_model_outputs(arguments, [*files, arguments.dtm])
    check_describable(arguments.output, settings.lod)
    footprints, columns = None, None
    if arguments.footprints:
        footprints, columns = layer_files().read_polygons(arguments.footprints, arguments.layer)
    dtm = None
    if arguments.dtm:
        from .rasters import open_terrain  # a second GDAL takes a while to load

        dtm = open_terrain(arguments.dtm)
    inputs = Inputs(
        arguments.clouds,
        footprints,
        arguments.crs,
        arguments.id_field,
        arguments.ground_field,
        dtm,
        read_parcels(arguments),
        arguments.roof_lines
        and layer_files().read_lines(arguments.roof_lines, arguments.roof_line_layer),
        {
            "footprints": file_names([arguments.footprints], arguments.layer),
            "dtm": file_names([arguments.dtm]),
            "parcels": file_names([arguments.parcels], arguments.parcel_layer),
            "roof_lines": file_names([arguments.roof_lines], arguments.roof_line_layer),
        },
        HeightFields(arguments.height_field, arguments.storeys_field),
        list(filter(is_tileset, arguments.output)),
    )
    model = reconstruct(inputs, settings, feedback, running)
    if columns is None:
        columns = columns_of(traced_fields(model.fields))
    cloud = CloudRecord.given(inputs.clouds, inputs.crs, settings)
    write_model_outputs(model, columns, arguments, feedback, cloud)

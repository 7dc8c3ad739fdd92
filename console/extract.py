"""Classify point clouds, and trace the outlines of their buildings."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.cloud.survey import Survey
from ..core.crs import CRS
from ..core.feedback import Feedback
from ..core.formats.layer_files import DRIVERS, check_outputs, write_tables
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.staging import Staging
from ..core.formats.tables import outlines_table
from ..core.jobs.inputs import survey_names
from ..core.jobs.products import Products
from ..core.jobs.rasters import Raster
from ..core.jobs.tracing import extract
from ..core.settings import ExtractSettings, RunSettings
from . import layers
from .flags import add_clouds, add_settings, read_settings
from .parcels import add_parcels, read_parcels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_clouds(parser)
    add("-o", "--output", type=Path, metavar="OUTLINES", required=True, help=", ".join(DRIVERS))
    add("--classified", type=Path, metavar="FILE.laz", help="All the points, with their classes.")
    add("--dtm", type=Path, metavar="FILE.tif", help="The terrain model to write.")
    add("--dsm", type=Path, metavar="FILE.tif", help="The surface model to write.")
    add_parcels(parser)
    add_settings(parser, ExtractSettings)
    add_settings(parser, RunSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, ExtractSettings)
    survey = Survey.open(arguments.clouds, feedback, arguments.crs)
    products = Products(arguments.classified, arguments.dtm, arguments.dsm)
    check_outputs(
        {arguments.output: tuple(DRIVERS), **products.endings()},
        [*(tile.file.path for tile in survey.tiles), *filter(None, [arguments.parcels])],
    )
    running = read_settings(arguments, RunSettings)
    found = extract(survey, settings, feedback, running, read_parcels(arguments))
    with Staging() as staging:
        parcels = file_names([arguments.parcels], arguments.parcel_layer)
        made = Provenance({"clouds": survey_names(survey), "parcels": parcels})
        write_tables([outlines_table(found.outlines)], arguments.output, layers, staging, made)
        products.write(survey, found.store, settings.cell_size, _write_raster, staging, feedback)


def _write_raster(raster: Raster, crs: CRS | None, path: Path) -> None:
    from .rasters import write_raster  # a second GDAL takes a while to load

    write_raster(raster, crs, path)

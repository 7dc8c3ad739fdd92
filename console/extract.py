"""Classify point clouds, and trace the outlines of their buildings."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.cloud.sources import ENDINGS
from ..core.cloud.survey import Survey
from ..core.cloud.writing import write_classified
from ..core.feedback import Feedback
from ..core.formats.fields import OUTLINE_FIELDS
from ..core.formats.rows import footprint_rows
from ..core.formats.staging import Staging
from ..core.jobs.rasters import Models
from ..core.jobs.tracing import extract
from ..core.settings import ExtractSettings, RunSettings
from .flags import add_clouds, add_settings, check_outputs, read_settings
from .layers import DRIVERS, columns_of, write_layer

TIFF = (".tif", ".tiff")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_clouds(parser)
    add("-o", "--output", type=Path, metavar="OUTLINES", required=True, help=", ".join(DRIVERS))
    add("--classified", type=Path, metavar="FILE.laz", help="All the points, with their classes.")
    add("--dtm", type=Path, metavar="FILE.tif", help="The terrain model to write.")
    add("--dsm", type=Path, metavar="FILE.tif", help="The surface model to write.")
    add_settings(parser, ExtractSettings)
    add_settings(parser, RunSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, ExtractSettings)
    survey = Survey.open(arguments.clouds, feedback, arguments.crs)
    outputs = {
        arguments.output: tuple(DRIVERS),
        arguments.classified: ENDINGS,
        arguments.dtm: TIFF,
        arguments.dsm: TIFF,
    }
    check_outputs(
        {k: v for k, v in outputs.items() if k}, [tile.file.path for tile in survey.tiles]
    )
    found = extract(survey, settings, feedback, read_settings(arguments, RunSettings))
    with Staging() as staging:
        with staging.draft(arguments.output) as draft:
            rows = footprint_rows(found.outlines)
            write_layer(draft, "outlines", "Polygon", survey.crs, columns_of(OUTLINE_FIELDS), rows)
        if arguments.classified:
            with staging.draft(arguments.classified) as draft:
                write_classified(
                    survey, found.store.classes_in_order(survey.count), draft, feedback
                )
        if arguments.dtm or arguments.dsm:
            from .rasters import write_raster  # a second GDAL takes a while to load

            models = Models(found.store, survey.units, settings.cell_size, feedback)
            for path, make in ((arguments.dtm, models.dtm), (arguments.dsm, models.dsm)):
                if path:
                    with staging.draft(path) as draft:
                        write_raster(make(), survey.crs, draft)

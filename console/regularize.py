"""Straighten and square the polygons of a layer."""

from __future__ import annotations

import argparse
from pathlib import Path

import shapely

from ..core.feedback import Feedback
from ..core.formats.fields import REGULARIZED_FIELDS
from ..core.formats.geopackage import storable_names
from ..core.formats.rows import Row
from ..core.formats.staging import Staging
from ..core.outline.layer import regularize
from ..core.settings import RegularizeSettings
from .flags import add_settings, check_outputs, read_settings
from .layers import DRIVERS, columns_of, read_polygons, write_layer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("polygons", type=Path, metavar="POLYGONS", help="A polygon layer, in any CRS.")
    add("--layer", metavar="NAME", help="Its name, if the file has several.")
    add("-o", "--output", type=Path, metavar="OUTLINES", required=True, help=", ".join(DRIVERS))
    add_settings(parser, RegularizeSettings)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    settings = read_settings(arguments, RegularizeSettings)
    check_outputs({arguments.output: tuple(DRIVERS)}, [arguments.polygons])
    layer, columns = read_polygons(arguments.polygons, arguments.layer)
    results = regularize([each.geometry for each in layer.features], layer.crs, settings, feedback)
    ours = columns_of(REGULARIZED_FIELDS)  # they replace those of an earlier run
    columns = {name: kind for name, kind in columns.items() if name.lower() not in ours}
    rows = [
        Row(new.geometry, [*(old.attributes[name] for name in columns), *new.values])
        for old, new in zip(layer.features, results)
    ]
    names = storable_names({name: layer.column(name) for name in columns}, arguments.output)
    columns = dict(zip(names, columns.values()))
    is_multi = any(isinstance(row.geometry, shapely.MultiPolygon) for row in rows)
    kind = "MultiPolygon" if is_multi else "Polygon"
    with Staging() as staging, staging.draft(arguments.output) as draft:
        write_layer(draft, "outlines", kind, layer.crs, {**columns, **ours}, rows)

"""The parcels that a command splits blocks by."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.jobs.parcels import Parcels
from .loading import layer_files


def add_parcels(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--parcels", type=Path, metavar="FILE", help="A polygon layer to split blocks by.")
    add("--parcel-layer", metavar="NAME", help="The layer of the parcels, if the file has several.")
    add("--parcel-field", metavar="NAME", help="The field that names each parcel.")


def read_parcels(arguments: argparse.Namespace) -> Parcels | None:
    path = arguments.parcels
    layer = layer_files().read_polygons(path, arguments.parcel_layer)[0] if path else None
    return Parcels.of(layer, arguments.parcel_field)

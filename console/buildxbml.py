"""Build LoD3 solids from an XBML file."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.facade.rebuild import build_xbml
from ..core.feedback import Feedback
from ..core.formats.fields import Field
from ..core.formats.rows import column_type
from ..core.formats.tables import columns_of
from .models import add_model_outputs, check_model_outputs, write_model_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("description", type=Path, metavar="XBML")
    add_model_outputs(parser)


def run(arguments: argparse.Namespace, feedback: Feedback) -> None:
    check_model_outputs(arguments, [arguments.description])
    model = build_xbml(arguments.description, feedback)
    fields = [
        Field(name, column_type(each.attributes.get(name) for each in model.buildings), name, "")
        for name in model.fields
    ]
    write_model_outputs(model, columns_of(fields), arguments, feedback)

"""Check a city model against ISO 19107. Exits with 1 if it has errors."""

from __future__ import annotations

import argparse

from ..core.feedback import Feedback
from ..core.formats.layer_files import check_outputs, open_document
from ..core.formats.provenance import Provenance, file_names
from ..core.formats.staging import Staging
from ..core.formats.verdicts import in_words, save_report
from ..core.options import describe
from ..core.quality.validation import validate
from ..core.settings import Tolerances
from . import layers
from .checking import REPORTS, add_model
from .flags import add_settings, read_settings

LISTED = 20
FOUND_ERRORS = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_settings(parser, Tolerances)
    for name, *_ in describe(Tolerances):  # as val3dity spells them
        parser.add_argument(
            f"--{name}", type=float, default=argparse.SUPPRESS, help=argparse.SUPPRESS
        )


def run(arguments: argparse.Namespace, feedback: Feedback) -> int | None:
    tolerances = read_settings(arguments, Tolerances)
    if arguments.report:
        check_outputs({arguments.report: REPORTS}, [arguments.model])
    document = open_document(arguments.model, arguments.layer, layers, feedback)
    verdicts = validate(document, feedback, tolerances)
    invalid = [each for each in verdicts if each.findings]
    for each in invalid[:LISTED]:
        feedback.pushInfo(f"{each.id}: {in_words(each)} ({', '.join(map(str, each.codes))})")
    if arguments.report:
        with Staging() as staging, staging.draft(arguments.report) as draft:
            named = Provenance({"model": file_names([arguments.model], arguments.layer)})
            save_report(verdicts, document, draft, named)
    return FOUND_ERRORS if invalid else None

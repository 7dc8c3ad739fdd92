"""Check a CityJSON or CityGML model against ISO 19107. Exits with 1 if it has errors."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.feedback import Feedback
from ..core.formats.reading import read_document
from ..core.formats.staging import Staging
from ..core.formats.verdicts import in_words, save_report
from ..core.quality.validation import validate
from .flags import check_outputs

LISTED = 20
FOUND_ERRORS = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help="CityJSON, CityJSONSeq or CityGML."
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="A .json or .html file to write."
    )


def run(arguments: argparse.Namespace, feedback: Feedback) -> int | None:
    if arguments.report:
        check_outputs({arguments.report: (".json", ".html")}, [arguments.model])
    verdicts = validate(read_document(arguments.model, feedback), feedback)
    invalid = [each for each in verdicts if each.findings]
    for each in invalid[:LISTED]:
        feedback.pushInfo(f"{each.id}: {in_words(each)} ({', '.join(map(str, each.codes))})")
    if arguments.report:
        with Staging() as staging, staging.draft(arguments.report) as draft:
            save_report(verdicts, draft)
    return FOUND_ERRORS if invalid else None

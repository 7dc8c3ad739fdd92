"""Prints, as JSON, the strings that the catalogues in i18n/ lack.

Fill in the translations, and give the file to --add, which also drops the strings no longer used.
Keep each hole, such as {1}, {#2} or {*3}, as it is written. Their order is free. A sentence that is
stored in a layer must not get the same words as another, since it is also translated back.
"""

from __future__ import annotations

import argparse
import ast
import dataclasses
import importlib
import json
import re
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from roofsmith.core.accuracy.fields import DISTANCE_FIELDS, REFERENCE_FIELDS
from roofsmith.core.changes.results import WAYS
from roofsmith.core.cloud.lacks import Lacks
from roofsmith.core.crs.parts import UNIT_NAMES
from roofsmith.core.faults.findings import COMPASS
from roofsmith.core.faults.forest import Classifier
from roofsmith.core.faults.shipped import CLASSIFIER
from roofsmith.core.faults.taxonomy import MEANINGS
from roofsmith.core.formats.fields import Field
from roofsmith.core.formats.looks import LOOKS
from roofsmith.core.languages import CATALOGUES
from roofsmith.core.options import Option

ROOT = Path(__file__).resolve().parents[1]
MODEL_TEXTS = ("model_name", "model_group", "description", "help")
PLACEHOLDER = re.compile(r"\{[^{}]*\}|</?\w+>|\*\.\w+")  # also tags, and endings in file filters
REPORT_CALLS = ("Report", "section", "table")  # whose first argument is a heading, or a row of them
SYSTEM_CAUSES = (  # the commonest, as Python gives them in any language
    *("No such file or directory", "Permission denied", "No space left on device"),
    *("Is a directory", "Not a directory", "Read-only file system", "File name too long"),
)
templates = runpy.run_path(str(ROOT / "scripts/engine_sentences.py"))["templates"]


def english() -> dict[str, list[str]]:
    """What each part of a catalogue must have."""
    literals = (str(node.value) for node in tr_arguments() if isinstance(node, ast.Constant))
    described = list(_in_engine())
    strings = {*literals, *_in_models(), *_headings(), *MEANINGS.values()}
    strings.update(text for each in described for text in _shown(each))
    strings.update(each.label for look in LOOKS for each in look.categories)
    labels = (each.label for each in described if isinstance(each, Option))
    return {
        "strings": sorted(strings - {""}),
        "sentences": sorted({*templates(), *labels, *_put_in()}),
    }


def _put_in() -> Iterator[str]:
    """What goes into the engine's sentences, but does not show as prose in its source."""
    yield from (*COMPASS, *UNIT_NAMES.values(), *Lacks._fields, *SYSTEM_CAUSES)
    yield from (way for pair in WAYS for way in pair)
    yield Classifier.load(CLASSIFIER).origin
    yield from ("CRS", "settings")  # in which a job may differ from that of its resume folder
    yield from (f"All points: {field.alias}" for field in DISTANCE_FIELDS)
    yield from (field.help for field in (DISTANCE_FIELDS[3], *REFERENCE_FIELDS[:3]))  # in reports


def tr_arguments() -> Iterator[ast.expr]:
    for path in (ROOT / "plugin.py", *ROOT.glob("algorithms/**/*.py"), *ROOT.glob("ui/**/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "tr":
                yield node.args[0]


def _headings() -> Iterator[str]:
    """Those of the reports that are one word, and so do not show as prose."""
    for path in ROOT.glob("core/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in REPORT_CALLS:
                cells = [k for first in node.args[:1] for k in getattr(first, "elts", [first])]
                words = (str(k.value) for k in cells if isinstance(k, ast.Constant))
                yield from filter(str.isalpha, words)
    yield from ("Refinement", "Features", "Transferability", "Generalisation")  # the studies
    yield from ("Valid", "Shipped", "geometry", "height", "image", "Grid north")  # in pictures


def _in_engine() -> Iterator[Field | Option]:
    """The engine knows no `tr`. Its settings and fields are translated where they are shown."""
    for path in ROOT.glob("core/**/[!_]*.py"):
        name = ".".join(("roofsmith", *path.relative_to(ROOT).with_suffix("").parts))
        for key, value in vars(importlib.import_module(name)).items():
            if not key.startswith("__"):
                yield from _described(value)


def _described(value: Any) -> Iterator[Field | Option]:
    if isinstance(value, Field):
        yield value
    elif isinstance(value, (list, tuple, dict)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _described(each)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if option := field.metadata.get("option"):
                yield option


def _shown(described: Field | Option) -> list[str]:
    if isinstance(described, Field):
        return [described.alias]
    return [described.title, described.help, *(described.choices or {}).values()]


def _in_models() -> Iterator[str]:
    for path in ROOT.glob("algorithms/*.model3"):
        for element in etree.parse(str(path)).iterfind(".//Option"):
            if element.get("name") in MODEL_TEXTS or element.getparent().get("name") == "help":
                yield element.get("value", "")


def catalogue(language: str) -> dict[str, Any]:
    return json.loads(CATALOGUES[language].read_bytes())


def missing(strings: dict[str, str], wanted: list[str]) -> list[str]:
    return [text for text in wanted if not strings.get(text)]


def mismatched(strings: dict[str, str]) -> list[str]:
    """The strings whose translations have other placeholders."""
    return [
        text
        for text, translated in strings.items()
        if sorted(PLACEHOLDER.findall(text)) != sorted(PLACEHOLDER.findall(translated))
    ]


def lacking(language: str, wanted: dict[str, list[str]]) -> list[str]:
    content = catalogue(language)
    return [text for part, texts in wanted.items() for text in missing(content[part], texts)]


def add(language: str, new: dict[str, str], wanted: dict[str, list[str]]) -> None:
    content = catalogue(language)
    given = {text: each for text, each in new.items() if each}
    earlier = {**content["strings"], **content["sentences"]}
    for part, texts in wanted.items():
        known = {**earlier, **content[part], **given}
        content[part] = {text: known[text] for text in texts if text in known}
        if wrong := mismatched(content[part]):
            sys.exit(f"In {language}, these have other placeholders than in English: {wrong}")
    CATALOGUES[language].write_bytes(_as_json(content))


def _as_json(content: Any) -> bytes:
    return json.dumps(content, ensure_ascii=False, indent=1).encode() + b"\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--add", type=Path, metavar="FILE", help="what was printed, filled in")
    file, wanted = parser.parse_args().add, english()
    if file:
        new = json.loads(file.read_bytes())
        for language in CATALOGUES:
            add(language, new.get(language, {}), wanted)
    blanks = {language: dict.fromkeys(lacking(language, wanted), "") for language in CATALOGUES}
    sys.stdout.buffer.write(_as_json(blanks))


if __name__ == "__main__":
    main()

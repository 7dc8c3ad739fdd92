"""Prints, as JSON, the strings that the catalogues in i18n/ lack.

Fill in the translations, and give the file to --add, which also drops the strings no longer used.
"""

from __future__ import annotations

import argparse
import ast
import dataclasses
import importlib
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from roofsmith.core.faults.taxonomy import MEANINGS
from roofsmith.core.formats.fields import Field
from roofsmith.i18n import CATALOGUES

ROOT = Path(__file__).resolve().parents[1]
MODEL_TEXTS = ("model_name", "model_group", "description", "help")
PLACEHOLDER = re.compile(r"\{[^{}]*\}|</?\w+>|\*\.\w+")  # also tags, and endings in file filters


def english() -> list[str]:
    literals = (node.value for node in tr_arguments() if isinstance(node, ast.Constant))
    return sorted(
        {*map(str, literals), *_in_engine(), *_in_models(), *_refusals(), *MEANINGS.values()} - {""}
    )


def tr_arguments() -> Iterator[ast.expr]:
    for path in (ROOT / "plugin.py", *ROOT.glob("algorithms/**/*.py"), *ROOT.glob("ui/**/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "tr":
                yield node.args[0]


def _refusals() -> Iterator[str]:
    """Why an edit cannot be made, which the review panel translates."""
    for path in ROOT.glob("core/editing/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Refused":
                yield from (str(k.value) for k in node.args if isinstance(k, ast.Constant))


def _in_engine() -> Iterator[str]:
    """The engine knows no `tr`. Its settings and fields are translated where they are shown."""
    for path in ROOT.glob("core/**/[!_]*.py"):
        name = ".".join(("roofsmith", *path.relative_to(ROOT).with_suffix("").parts))
        for key, value in vars(importlib.import_module(name)).items():
            if not key.startswith("__"):
                yield from _described(value)


def _described(value: Any) -> Iterator[str]:
    if isinstance(value, Field):
        yield value.alias
    elif isinstance(value, (list, tuple, dict)):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _described(each)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if option := field.metadata.get("option"):
                yield from (option.title, option.help, *(option.choices or {}).values())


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


def add(language: str, new: dict[str, str], wanted: list[str]) -> None:
    content = catalogue(language)
    known = {**content["strings"], **{text: each for text, each in new.items() if each}}
    content["strings"] = {text: known[text] for text in wanted if text in known}
    if wrong := mismatched(content["strings"]):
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
    lacking = {name: missing(catalogue(name)["strings"], wanted) for name in CATALOGUES}
    sys.stdout.buffer.write(_as_json({k: dict.fromkeys(texts, "") for k, texts in lacking.items()}))


if __name__ == "__main__":
    main()

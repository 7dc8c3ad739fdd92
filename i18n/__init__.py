"""Translation. `<language>.json` in this folder maps English to that language.

Its `strings` are those of the dialogs, for `tr`. Its `sentences` are the templates of what the
engine says. The engine works in English alone, so these are translated once they are finished.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from .phrasebook import Phrasebook

CATALOGUES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.json"))}
ENGLISH = "en"
SENTENCE_FIELDS = frozenset({"reason", "reg_reason", "finding", "error", "errors"})
_language = ENGLISH


def use_language(locale: str) -> None:
    """Takes a locale such as `fr` or `de_CH`. One without a catalogue gets English."""
    global _language
    code = re.split("[-_]", locale)[0].lower()
    _language = code if code in CATALOGUES else ENGLISH


def tr(text: str) -> str:
    """A string of a dialog in the user's language."""
    return text if _language == ENGLISH else _catalogue(_language)["strings"].get(text) or text


def tr_message(text: str) -> str:
    """What the engine said, in the user's language. What is not known stays as it is."""
    return text if _language == ENGLISH else _from_english(_language).translate(text)


def in_english(text: str) -> str:
    """Sentences from a layer, whatever language they were written in, as the engine said them."""
    for language in CATALOGUES if text else ():
        text = _to_english(language).translate(text)
    return text


def tr_stored(text: str) -> str:
    """Sentences from a layer, whatever language they were written in, in the user's."""
    return tr_message(in_english(text))


def row_translator(names: Iterable[str]) -> Callable[[Sequence[Any]], list[Any]]:
    """A function that gives a row's values with its sentences in the user's language.

    `names` are those of the row's fields, with "" for each that is the user's own.
    """
    places = [at for at, name in enumerate(names) if name in SENTENCE_FIELDS]

    def translated(values: Sequence[Any]) -> list[Any]:
        row = list(values)
        for at in places:
            if isinstance(row[at], str):
                row[at] = tr_message(row[at])
        return row

    return translated


@cache
def _catalogue(language: str) -> dict[str, Any]:
    return json.loads(CATALOGUES[language].read_bytes())


@cache
def _from_english(language: str) -> Phrasebook:
    content = _catalogue(language)
    return Phrasebook(content.get("sentences", {}), content.get("numbers", {}))


@cache
def _to_english(language: str) -> Phrasebook:
    content = _catalogue(language)
    sentences, numbers = (
        {theirs: ours for ours, theirs in content.get(name, {}).items()}
        for name in ("sentences", "numbers")
    )
    return Phrasebook(sentences, numbers)

"""Translation. `<language>.json` in this folder maps English to that language.

Its `strings` are those of the dialogs, for `tr`. Its `sentences` are the templates of what the
engine says. The engine works in English alone, so these are translated once they are finished.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..core.languages import CATALOGUES, catalogue, in_english, in_language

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
    return text if _language == ENGLISH else catalogue(_language)["strings"].get(text) or text


def tr_message(text: str) -> str:
    """What the engine said, in the user's language. What is not known stays as it is."""
    return text if _language == ENGLISH else in_language(text, _language)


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

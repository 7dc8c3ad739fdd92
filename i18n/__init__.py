"""Translation. `<language>.json` in this folder maps English to that language.

Its `strings` are those of the dialogs, for `tr`. Its `sentences` are the templates of what the
engine says. The engine works in English alone, so these are translated once they are finished.
"""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..core.languages import CATALOGUES, catalogue, in_language

ENGLISH = "en"
SENTENCE_FIELDS = frozenset({"reason", "reg_reason", "finding", "error", "errors"})
PAGE_TEXT = re.compile(r"(</th>)?<(/?\w+)[^<>]*>([^<>]+)")  # with the tag before it
HEADINGS = ("h1", "h2", "th", "text", "/i")  # the last two are in charts and legends
AROUND_LABEL = re.compile(r"((?:\w+: )?)(.*?)((?: \(\d+\))?)\Z", re.DOTALL)  # a code, and a count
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


def translate_report(path: Path) -> None:
    """Puts a report into the user's language, if it is a page. JSON is for programs, and stays."""
    page = "" if _language == ENGLISH else path.read_text(encoding="utf-8")
    if page.startswith("<!DOCTYPE html>"):
        page = PAGE_TEXT.sub(_page_text, page).replace('lang="en"', f'lang="{_language}"', 1)
        path.write_text(page, encoding="utf-8")


def _page_text(found: re.Match[str]) -> str:
    """The tag with its text translated. What stands beside a heading names the user's inputs."""
    beside_heading, tag, escaped = found.groups()
    text = html.unescape(escaped)
    is_title = tag == "title" and found.string.startswith("</title><style>", found.end())
    if tag in HEADINGS or is_title:
        words = _label(text)
    elif tag == "title":  # of a shape on the map, after its id
        name, colon, said = text.partition(": ")
        words = name + colon + tr_message(said) if tr_message(said) != said else tr_message(text)
    else:
        words = text if beside_heading or tag == "style" else tr_message(text)
    return found[0] if words == text else found[0][: -len(escaped)] + html.escape(words)


def _label(text: str) -> str:
    """A heading, or a label of a chart or a legend, which holds no text of the user's alone."""
    code, words, count = AROUND_LABEL.findall(text)[0]
    whole, parts = tr(text), code + in_language(words, _language, is_ours=True) + count
    return next((each for each in (whole, tr_message(text), parts) if each != text), text)

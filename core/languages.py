"""The catalogues of the languages in which QGIS shows and stores the engine's sentences.

The engine itself speaks English alone. It needs them to read its own sentences in a layer.
"""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

from .phrasebook import Phrasebook

CATALOGUES = {path.stem: path for path in sorted(Path(__file__).parents[1].glob("i18n/*.json"))}


@cache
def catalogue(language: str) -> dict[str, Any]:
    return json.loads(CATALOGUES[language].read_bytes())


def in_language(text: str, language: str, is_ours: bool = False) -> str:
    """What the engine said, in a language that has a catalogue. What is unknown stays as it is."""
    return _from_english(language).translate(text, is_ours)


def in_english(text: str) -> str:
    """Sentences from a layer, whatever languages they were written in, as the engine said them."""
    for language in CATALOGUES if text else ():
        text = _to_english(language).translate(text)
    return text


@cache
def _from_english(language: str) -> Phrasebook:
    return Phrasebook(catalogue(language)["sentences"], catalogue(language)["numbers"])


@cache
def _to_english(language: str) -> Phrasebook:
    sentences, numbers = (
        {theirs: ours for ours, theirs in catalogue(language)[part].items()}
        for part in ("sentences", "numbers")
    )
    return Phrasebook(sentences, numbers)

"""Translation. `<language>.json` in this folder maps English strings to that language's."""

from __future__ import annotations

import json
import re
from pathlib import Path

CATALOGUES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.json"))}
_strings: dict[str, str] = {}


def tr(text: str) -> str:
    return _strings.get(text) or text


def use_language(locale: str) -> None:
    """Takes a locale such as `fr` or `de_CH`. One without a catalogue gets English."""
    _strings.clear()
    if path := CATALOGUES.get(re.split("[-_]", locale)[0].lower()):
        _strings.update(json.loads(path.read_bytes())["strings"])

"""Replaces the figures in Markdown pages. Each stands between `<!--NAME-->` and `<!--/-->`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

# Markers on lines of their own hold a table or a paragraph. Within a line they hold a few words.
FIGURE = re.compile(r"<!--([a-z0-9_]+)-->(\n?)(?:(?!<!--).)*<!--/-->", re.DOTALL)


def markers(text: str) -> list[str]:
    return [name for name, _ in FIGURE.findall(text)]


def with_figures(text: str, figures: Mapping[str, str]) -> str:
    def renewed(found: re.Match[str]) -> str:
        name, newline = found.groups()
        if name not in figures:
            return found[0]
        return f"<!--{name}-->{newline}{figures[name]}{newline}<!--/-->"

    return FIGURE.sub(renewed, text)


def write_figures(figures: Mapping[str, str], pages: Sequence[Path]) -> None:
    """Each page is replaced in one step, and none if a figure has no place."""
    texts = {page: page.read_text("utf-8") for page in pages}
    if lost := figures.keys() - {name for text in texts.values() for name in markers(text)}:
        raise LookupError(f"No page has both markers of {', '.join(sorted(lost))}.")
    for page, text in texts.items():
        if (renewed := with_figures(text, figures)) != text:
            draft = page.with_suffix(".draft")
            draft.write_text(renewed, "utf-8")
            draft.replace(page)

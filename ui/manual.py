"""Where the manual tells of each algorithm."""

from __future__ import annotations

from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def help_url(algorithm: str) -> str:
    return (DOCS / "reference.md").as_uri()

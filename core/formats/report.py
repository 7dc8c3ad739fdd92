"""A self-contained HTML report. All text is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

MAX_ROWS = 500
STYLE = (
    "body{font:15px/1.5 sans-serif;max-width:62em;margin:2em auto;padding:0 1em;color:#222}"
    "table{border-collapse:collapse}td,th{border-bottom:1px solid #ccc;padding:.2em "
    ".8em;text-align:left}"
    "rect{fill:#d95c40}svg{font-size:13px;display:block;margin:1em 0}"
)


class Report:
    def __init__(self, title: str) -> None:
        self._title, self._parts = escape(title), [f"<h1>{escape(title)}</h1>"]

    def section(self, title: str, text: str = "") -> None:
        self._parts.append(f"<h2>{escape(title)}</h2>")
        self.text(text)

    def text(self, text: str) -> None:
        self._parts += [f"<p>{escape(text)}</p>"] if text else []

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        rows = list(rows)
        lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
        lines += ["".join(f"<td>{_cell(value)}</td>" for value in row) for row in rows[:MAX_ROWS]]
        self._parts.append("<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>")
        if len(rows) > MAX_ROWS:
            self.text(f"The first {MAX_ROWS} of {len(rows)} rows are shown.")

    def bars(self, values: Mapping[str, float | None], full: float | None = None) -> None:
        known = {name: value for name, value in values.items() if value is not None}
        scale = 420 / (full or max(known.values(), default=0) or 1)
        rows = [
            f'<text x="330" y="{22 * at + 15}" text-anchor="end">{escape(name)}</text>'
            f'<rect x="338" y="{22 * at + 2}" width="{value * scale:.1f}" height="17"/>'
            f'<text x="{344 + value * scale:.1f}" y="{22 * at + 15}">{_cell(value)}</text>'
            for at, (name, value) in enumerate(known.items())
        ]
        self._parts.append(
            f'<svg role="img" width="830" height="{22 * len(rows)}">{"".join(rows)}</svg>'
        )

    def save(self, path: Path) -> None:
        head = f'<meta charset="utf-8"><title>{self._title}</title><style>{STYLE}</style>'
        body = "\n".join(self._parts)
        page = (
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        )
        path.write_text(page, encoding="utf-8", errors="replace")


def _cell(value: Any) -> str:
    return (
        "–" if value is None else f"{value:.3f}" if isinstance(value, float) else escape(str(value))
    )

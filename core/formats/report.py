"""Reports: a self-contained HTML page, in which all text is escaped, or JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from .fields import FORMAT_VERSION, plain
from .provenance import UNSTATED, Provenance
from .report_map import Shape, map_html

MAX_ROWS = 500
STYLE = (
    "body{font:15px/1.5 sans-serif;max-width:62em;margin:2em auto;padding:0 1em;color:#222}"
    "table{border-collapse:collapse}td,th{border-bottom:1px solid #ccc;padding:.2em "
    ".8em;text-align:left}"
    "rect{fill:#64809b}svg{font-size:13px;display:block;margin:1em 0}figure{margin:1em 0}"
    ".map{border:1px solid #ccc;max-width:100%;height:auto}.map g path:hover{opacity:.7}"
    ".key{margin-right:1.2em;white-space:nowrap}"
    ".key i{display:inline-block;width:.9em;height:.9em;margin-right:.35em}"
)


class Report:
    def __init__(self, title: str) -> None:
        self._title, self._parts = escape(title), [f"<h1>{escape(title)}</h1>"]

    def inputs(self, provenance: Provenance) -> None:
        rows = (f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in provenance.rows())
        self._parts.append(f"<table>{''.join(rows)}</table>")

    def map(self, shapes: Sequence[Shape], colours: Mapping[str, str], metres: float = 1) -> None:
        """`colours` lists the kinds from the least to the most urgent. `metres` is `Units.plan`."""
        self._parts.append(map_html(shapes, colours, metres))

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
        scale = 380 / (full or max(known.values(), default=0) or 1)
        rows = [
            f'<text x="370" y="{22 * at + 15}" text-anchor="end">{escape(name)}</text>'
            f'<rect x="378" y="{22 * at + 2}" width="{value * scale:.1f}" height="17"/>'
            f'<text x="{384 + value * scale:.1f}" y="{22 * at + 15}">{_cell(value)}</text>'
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


def is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def save_json(path: Path, content: Mapping[str, Any], provenance: Provenance = UNSTATED) -> None:
    whole = {"version": FORMAT_VERSION, **provenance.as_json(), **content}
    path.write_text(json.dumps(plain(whole), indent=1))


def _cell(value: Any) -> str:
    return (
        "–" if value is None else f"{value:.3f}" if isinstance(value, float) else escape(str(value))
    )

"""How numbers become tables and phrases."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Results = dict[str, dict[str, Any]]  # what one benchmark reported, by name
Figure = Callable[[Results], str]  # gives the Markdown between the markers of its own name


def cells(*values: object) -> str:
    return " | ".join(map(str, values))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "|" + "".join(f" {cell} |" if cell != "" else " |" for cell in line) for line in lines
    )


def listed(values: Iterable[object]) -> str:
    *first, last = map(str, values)
    return f"{', '.join(first)} and {last}" if first else last


def pair(values: dict[str, Any], first: str, second: str, decimals: int) -> str:
    return f"{values[first]:.{decimals}f} / {values[second]:.{decimals}f}"


def span(values: Iterable[float], decimals: int) -> str:
    """The least and the greatest, or one number where they read the same."""
    ordered = [f"{value:.{decimals}f}" for value in sorted(values)]
    return " to ".join(dict.fromkeys([ordered[0], ordered[-1]]))


def among(count: int, total: int) -> str:
    return "all" if count == total else some(count)


def some(count: int) -> str:
    return f"{count:,}" if count else "none"


def ordinal(place: int) -> str:
    endings = {} if 10 < place % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}
    return f"{place}{endings.get(place % 10, 'th')}"


def duration(seconds: float) -> str:
    return f"{seconds:.1f}" if seconds < 10 else f"{seconds:.0f}"

"""Settings fields that describe themselves.

Processing parameters, command-line flags and the parameter reference are all made from these
descriptions, so that they cannot drift apart.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

from .errors import RoofsmithError


@dataclass(frozen=True)
class Option:
    label: str
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    # Value to label. Saved models refer to choices by position, so new ones go at the end.
    choices: dict[str, str] | None = None
    advanced: bool = False
    is_folder: bool = False
    is_added: bool = False  # to an algorithm that was released, whose saved models lack it

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def option(default: Any, label: str, help: str, **details: Any) -> Any:
    """A dataclass field with its description."""
    return dataclasses.field(default=default, metadata={"option": Option(label, help, **details)})


def describe(settings: Any) -> list[tuple[str, Any, Option]]:
    """The name, default and description of each field of a settings class."""
    return [(f.name, f.default, f.metadata["option"]) for f in dataclasses.fields(settings)]


def check(settings: Any) -> None:
    """Refuse values outside their limits or choices."""
    for name, _, described in describe(settings):
        value = getattr(settings, name)
        values = value if isinstance(value, tuple) else (value,)
        if not values:
            raise RoofsmithError(f"{described.label}: give at least one value.")
        for each in values:
            if described.choices and each not in described.choices:
                known = ", ".join(described.choices)
                raise RoofsmithError(f"{described.label}: {each!r} is unknown. Use {known}.")
            if described.limits and not described.limits[0] <= each <= described.limits[1]:
                low, high = described.limits
                raise RoofsmithError(
                    f"{described.label}: {each} is out of range. Use {low:g} to {high:g}."
                )

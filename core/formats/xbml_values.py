"""The attributes of XBML's elements, as a file spells them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

from ..crs import DECIMALS
from ..model.xbml_elements import Element, Value
from .citygml import xml_text


def attributes(kind: type[Element]) -> Iterator[tuple[str, dataclasses.Field[Any], Value]]:
    """Each attribute's name in a file, its field, and what it may hold."""
    for field in dataclasses.fields(kind):
        if "value" in field.metadata:
            first, *others = field.name.split("_")
            yield first + "".join(map(str.title, others)), field, field.metadata["value"]


def texts_of(element: Element) -> dict[str, str]:
    """The text of each attribute that does not have its default."""
    found = {}
    for name, field, _ in attributes(type(element)):
        if (value := getattr(element, field.name)) is not None:
            text = text_of(value)
            if field.default is None or text != text_of(field.default):
                found[name] = text
    return found


def text_of(value: Any) -> str:
    """A text, a number or rings of corners as they are written.

    >>> text_of([[(0, 1.25), (-0.00001, 3)]])
    '0 1.25, 0 3'
    """
    if isinstance(value, str):
        return xml_text(value)
    if isinstance(value, list):
        return "; ".join(", ".join(" ".join(map(text_of, xy)) for xy in ring) for ring in value)
    return f"{round(value, DECIMALS) + 0.0:.{DECIMALS}f}".rstrip("0").rstrip(".")

"""Reads XBML into its element classes. Each mistake is named with its line."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..crs import CRS, Units, parse
from ..errors import RoofsmithError
from ..feedback import Feedback, stop_if_cancelled
from ..model import xbml_elements
from ..model.xbml_elements import REGISTRY, Element, Value
from .text import parse_xml
from .xbml import VERSION
from .xbml_values import attributes

Node = Any
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
CORNERS = {2: 'pairs, like "0 0, 8.5 0, 8.5 6"', 3: 'triples, like "0 0 3, 8.5 0 3, 8.5 6 3"'}
UNIT = Value(float, False, (0.001, 1000), ())  # metres per unit


@dataclass(frozen=True, eq=False)
class Description:
    buildings: list[xbml_elements.Building]
    crs: CRS | None
    units: Units


def read_xbml(path: Path, feedback: Feedback) -> Description:
    root = parse_xml(path, feedback)
    try:
        crs, units = _header(root)
        buildings: dict[str, Any] = {}
        for node in root:
            stop_if_cancelled(feedback)
            building = from_xml(node, (xbml_elements.Building,))
            if (first := buildings.setdefault(building.id, building)) is not building:
                raise _at(node, f"the id {building.id!r} is taken in line {first.line}")
    except RoofsmithError as error:
        raise RoofsmithError(f"{path}, {error}") from error
    if not buildings:
        raise RoofsmithError(f"{path} holds no Building.")
    return Description(list(buildings.values()), crs, units)


def _at(node: Node, cause: str) -> RoofsmithError:
    return RoofsmithError(f"line {node.sourceline}: {cause}.")


def _header(root: Node) -> tuple[CRS | None, Units]:
    if root.tag != "XBML":
        raise _at(root, f"it starts with <{root.tag}>, and XBML with <XBML>")
    _check_names(root, ("version", "crs", "heightUnit", "planUnit"))
    version = root.get("version", "").strip()
    if version not in map(str, range(1, VERSION + 1)):
        raise _at(
            root,
            f'this Roofsmith reads version="1" to "{VERSION}", and the file has '
            f"{root.get('version')!r}",
        )
    try:
        crs = parse(root.get("crs")) if root.get("crs") else None
    except RoofsmithError as error:
        raise _at(root, str(error).rstrip(".")) from error
    if crs and crs.is_geographic:
        raise _at(root, f"{crs.name} is in degrees. Use a projected CRS")
    plan, height = (
        _value(root, name, UNIT) if name in root.attrib else None
        for name in ("planUnit", "heightUnit")
    )
    implied = Units.of(crs, height or plan)
    if version == "1":  # there a CRS's own unit of height goes before the stated one
        height = None
    return crs, Units(plan or implied.plan, height or implied.height)


def from_xml(node: Node, allowed: tuple[type[Element], ...]) -> Any:
    kinds = {name: kind for name, kind in REGISTRY.items() if issubclass(kind, allowed)}
    if node.tag not in kinds:
        known = f"It takes {', '.join(kinds)}" if kinds else "It takes no element"
        raise _at(node, f"<{node.tag}> cannot stand in <{node.getparent().tag}>. {known}")
    kind = kinds[node.tag]
    described = list(attributes(kind))
    _check_names(node, [name for name, *_ in described])
    if stray := "".join([node.text or "", *(child.tail or "" for child in node)]).strip():
        raise _at(node, f"<{node.tag}> holds the stray text {stray[:40]!r}")
    found = kind([from_xml(child, kind.HOLDS) for child in node], node.sourceline)
    for name, field, value in described:
        if name in node.attrib:
            setattr(found, field.name, _value(node, name, value))
        elif value.is_required:
            raise _at(node, f"<{node.tag}> needs the attribute {name}")
    if isinstance(found, xbml_elements.Attribute):
        attribute_value(found)
    return found


def attribute_value(attribute: xbml_elements.Attribute) -> Any:
    try:
        return json.loads(attribute.text) if attribute.type == "json" else attribute.text
    except (ValueError, RecursionError):
        raise RoofsmithError(
            f'line {attribute.line}: {attribute.text[:40]!r} is not JSON. Remove type="json" to '
            "keep it as text."
        ) from None


def _check_names(node: Node, known: Iterable[str]) -> None:
    known = list(known)
    for name in node.attrib:
        if name not in known and not name.startswith("{"):  # such as where the schema is
            like = difflib.get_close_matches(name, known, 1)
            hint = f"Did you mean {like[0]}? It" if like else "It"
            raise _at(
                node,
                f"<{node.tag}> has no attribute {name}. {hint} has {', '.join(known) or 'none'}",
            )


def _value(node: Node, name: str, value: Value) -> Any:
    text = node.get(name)
    if value.choices:
        if text.strip().lower() not in value.choices:
            raise _at(node, f'{name}="{text}" is unknown. Use {", ".join(value.choices)}')
        return text.strip().lower()
    if value.type is list:
        rings = [[pair.split() for pair in ring.split(",")] for ring in text.split(";")]
        if any(len(ring) < 3 or any(len(pair) != value.axes for pair in ring) for ring in rings):
            raise _at(node, f"{name} needs three or more {CORNERS[value.axes]}")
        return [
            [tuple(_number(node, name, each, value) for each in pair) for pair in ring]
            for ring in rings
        ]
    return text if value.type is str else _number(node, name, text, value)


def _number(node: Node, name: str, text: str, value: Value) -> float:
    if not NUMBER.fullmatch(text.strip()):
        raise _at(
            node,
            f"{name} has {text[:40]!r}, which is no number. Write it like 2.75, without a unit",
        )
    number, (low, high) = float(text), value.limits
    if not low <= number <= high:
        raise _at(node, f"{name} has {text[:40]}, which is out of range. Use {low:g} to {high:g}")
    if value.type is int and not number.is_integer():
        raise _at(node, f"{name} has {text[:40]}, and needs a whole number")
    return int(number) if value.type is int else number

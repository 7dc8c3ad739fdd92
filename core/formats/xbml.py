"""Writes XBML. `xbml.xsd` is its schema."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Iterator
from typing import IO, Any

from lxml import etree

from ..crs import DECIMALS
from ..model import Building, CityModel, xbml_elements
from ..model.xbml_elements import Element, Value
from .citygml import xml_text
from .fields import plain

VERSION = 1


def attributes(kind: type[Element]) -> Iterator[tuple[str, dataclasses.Field[Any], Value]]:
    """Each attribute's name in a file, its field, and what it may hold."""
    for field in dataclasses.fields(kind):
        if "value" in field.metadata:
            first, *others = field.name.split("_")
            yield first + "".join(map(str.title, others)), field, field.metadata["value"]


def write_xbml(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    """A building of which no part could be described is left out."""
    header = {"version": str(VERSION), "heightUnit": repr(model.units.height)}
    if model.crs:
        code = model.crs.to_epsg(100)
        header["crs"] = f"EPSG:{code}" if code else model.crs.to_wkt()
    with etree.xmlfile(file, encoding="UTF-8") as xml:
        xml.write_declaration()
        with xml.element("XBML", header):
            for building in buildings:
                if parts := [part.description for part in building.parts if part.description]:
                    own = [_attribute(*each) for each in building.attributes.items()]
                    node = to_xml(xbml_elements.Building([*own, *parts], id=building.id))
                    etree.indent(node, level=1)
                    xml.write("\n  ", node)
            xml.write("\n")


def _attribute(name: str, value: Any) -> xbml_elements.Attribute:
    value = plain(value)
    if isinstance(value, str) and xml_text(value) == value:
        return xbml_elements.Attribute(name=name, text=value)
    return xbml_elements.Attribute(name=name, type="json", text=json.dumps(value))


def to_xml(element: Element) -> Any:
    node = etree.Element(type(element).__name__)
    order = sorted(attributes(type(element)), key=lambda each: _rank(each[0]))
    for name, field, _ in order:
        if (value := getattr(element, field.name)) != field.default:
            node.set(name, _text(value))
    node.extend(map(to_xml, element.children))
    return node


def _rank(name: str) -> int:
    """What a user edits comes first."""
    return 2 if name == "corners" else int(name.lower().endswith(("source", "confidence")))


def _text(value: Any) -> str:
    if isinstance(value, str):
        return xml_text(value)
    if isinstance(value, list):
        return "; ".join(", ".join(f"{_text(x)} {_text(y)}" for x, y in ring) for ring in value)
    return f"{round(value, DECIMALS) + 0.0:.{DECIMALS}f}".rstrip("0").rstrip(".")

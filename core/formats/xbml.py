"""Writes XBML. `xbml.xsd` is its schema."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from typing import IO, Any

from lxml import etree

from ..crs import Units
from ..model import Building, CityModel, xbml_elements
from ..model.xbml_elements import Element
from .citygml import xml_text
from .fields import plain
from .measure_types import MEASURE_TYPES
from .provenance import Provenance
from .xbml_digests import digest_of, shape_digest
from .xbml_meshes import part_element
from .xbml_values import texts_of

VERSION = 2


def write_xbml(model: CityModel, buildings: Iterable[Building], file: IO[bytes]) -> None:
    """Writes every building with its fields; as a mesh where no description gives its solid."""
    header = {"version": str(VERSION), "heightUnit": repr(float(model.units.height))}
    if model.units.plan != Units.of(model.crs).plan:
        header["planUnit"] = repr(float(model.units.plan))
    if model.crs:
        code = model.crs.to_epsg(100)
        header["crs"] = f"EPSG:{code}" if code else model.crs.to_wkt()
    with etree.xmlfile(file, encoding="UTF-8") as xml:
        xml.write_declaration()
        made = html.escape(Provenance(model.inputs).as_text(), quote=False)
        xml.write(etree.ProcessingInstruction("roofsmith", made), pretty_print=True)
        with xml.element("XBML", header):
            for building in buildings:
                own = [_attribute(*each) for each in building.attributes.items()]
                parts = [part_element(part) for part in building.parts]
                children = [*own, *parts, _record(building, parts, model.units)]
                node = to_xml(xbml_elements.Building(children, id=building.id))
                etree.indent(node, level=1)
                xml.write("\n  ", node)
            xml.write("\n")


def _record(
    building: Building, parts: list[xbml_elements.Part], units: Units
) -> xbml_elements.Record:
    values = {name: plain(building.measures.get(name)) for name in MEASURE_TYPES}
    return xbml_elements.Record(
        [xbml_elements.Measure(name=k, text=str(v)) for k, v in values.items() if v is not None],
        status=building.status.value,
        reason=building.reason,
        shape=shape_digest(parts, units),
        digest=digest_of(parts),
    )


def _attribute(name: str, value: Any) -> xbml_elements.Attribute:
    value = plain(value)
    if isinstance(value, str) and xml_text(value) == value:
        return xbml_elements.Attribute(name=name, text=value)
    return xbml_elements.Attribute(name=name, type="json", text=json.dumps(value))


def to_xml(element: Element) -> Any:
    node = etree.Element(type(element).__name__)
    for name, text in sorted(texts_of(element).items(), key=lambda each: _rank(each[0])):
        node.set(name, text)
    node.extend(map(to_xml, element.children))
    return node


def _rank(name: str) -> int:
    """What a user edits comes first."""
    return 2 if name == "corners" else int(name.lower().endswith(("source", "confidence")))

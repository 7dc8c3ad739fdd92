"""Writes CityGML 2.0 and 3.0.

CityGML has one LoD1 solid per building, so LoD1.3 is written where there is one, and else LoD1.2.
"""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterable
from typing import IO, Any

from lxml import etree

from ..crs import DECIMALS
from ..geometry.arrays import Floats
from ..model import LOD3, OPENINGS, Building, CityModel, Part, Solid, SurfaceType
from .crs_names import WKT_LABEL, Naming
from .fields import all_values, building_fields, source_names, surface_values

Element = Any
VERSIONS = ("2.0", "3.0")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_citygml(
    model: CityModel, buildings: Iterable[Building], file: IO[bytes], version: str = "2.0"
) -> None:
    encoder = _Encoder(model, version)
    with etree.xmlfile(file, encoding="UTF-8") as xml:
        xml.write_declaration()
        with xml.element(encoder.tag("core:CityModel"), nsmap=encoder.namespaces):
            if wkt := encoder.naming.wkt:
                xml.write(
                    "\n", encoder.add(None, "gml:description", text=xml_text(WKT_LABEL + wkt))
                )
            if model.extent is not None:
                xml.write("\n", encoder.envelope(model.extent))
            for building in buildings:
                xml.write("\n", encoder.member(building))
            xml.write("\n")


def xml_text(text: str) -> str:
    """With the characters that XML cannot hold replaced."""
    return _NOT_XML.sub("\ufffd", text)


def _namespaces(version: str) -> dict[str, str]:
    base = "http://www.opengis.net"
    found = {
        "core": f"{base}/citygml/{version}",
        "bldg": f"{base}/citygml/building/{version}",
        "gen": f"{base}/citygml/generics/{version}",
        "gml": f"{base}/gml",
        "xlink": "http://www.w3.org/1999/xlink",
    }
    if version == "3.0":
        found.update(con=f"{base}/citygml/construction/3.0", gml=f"{base}/gml/3.2")
    return found


class _Encoder:
    def __init__(self, model: CityModel, version: str) -> None:
        self.model, self.is_3 = model, version == "3.0"
        self.namespaces = _namespaces(version)
        self.names = source_names(model.fields, building_fields(model))
        self.naming = Naming.of(model)
        self.axes = [1, 0, 2] if self.naming.is_northing_first else [0, 1, 2]
        self.srs = {"srsName": name} if (name := self.naming.srs_name) else {}
        self.polygon_ids = (n for k in itertools.count(1) if (n := f"polygon-{k}") not in model.ids)

    def tag(self, name: str) -> str:
        prefix, local = name.split(":")
        return f"{{{self.namespaces[prefix]}}}{local}"

    def add(self, parent: Element | None, *path: str, text: str | None = None) -> Element:
        """Add nested elements, and return the innermost."""
        for name in path:
            if parent is None:
                parent = etree.Element(self.tag(name), nsmap=self.namespaces)
            else:
                parent = etree.SubElement(parent, self.tag(name))
        inner: Element = parent
        inner.text = text
        return inner

    def positions(self, xyz: Floats) -> str:
        return " ".join(f"{value:.{DECIMALS}f}" for value in xyz[:, self.axes].ravel().tolist())

    def envelope(self, extent: Floats) -> Element:
        envelope = self.add(None, "gml:boundedBy", "gml:Envelope")
        envelope.attrib.update({**self.srs, "srsDimension": "3"})
        if self.naming.is_northing_first:
            envelope.set("axisLabels", "northing easting height")
        self.add(envelope, "gml:lowerCorner", text=self.positions(extent[None, :3]))
        self.add(envelope, "gml:upperCorner", text=self.positions(extent[None, 3:]))
        return envelope.getparent()

    def member(self, building: Building) -> Element:
        element = self.add(None, "core:cityObjectMember", "bldg:Building")
        element.set(self.tag("gml:id"), building.id)
        self._attributes(element, all_values(building, self.names, self.model.crs))
        if len(building.parts) == 1:
            self._geometry(element, building.parts[0])
        if building.measures.get("storeys") and LOD3 in self.model.lods:
            storeys = self.add(
                element, "bldg:storeysAboveGround", text=str(building.measures["storeys"])
            )
            if not self.is_3:  # there it comes between the attributes and the geometry
                element.insert(len(element.findall(self.tag("gen:*"))), storeys)
        if len(building.parts) != 1:
            role = "bldg:buildingPart" if self.is_3 else "bldg:consistsOfBuildingPart"
            for name, part in zip(self.model.part_ids(building), building.parts):
                child = self.add(element, role, "bldg:BuildingPart")
                child.set(self.tag("gml:id"), name)
                self._geometry(child, part)
        return element.getparent()

    def _attributes(self, element: Element, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if value is None:
                continue
            kind = {int: "int", float: "double"}.get(type(value), "string")
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            name, text = xml_text(name), xml_text(text)
            if self.is_3:
                attribute = self.add(
                    element, "core:genericAttribute", f"gen:{kind.title()}Attribute"
                )
                self.add(attribute, "gen:name", text=name)
            else:
                attribute = self.add(element, f"gen:{kind}Attribute")
                attribute.set("name", name)
            self.add(attribute, "gen:value", text=text)

    def _geometry(self, element: Element, part: Part) -> None:
        """The schemas fix the order: 3.0 has the surfaces before the solids, and 2.0 after."""
        highest = {lod[0]: solid for lod, solid in part.solids.items()}
        block = highest.get("1")
        shaped = {
            solid: [next(self.polygon_ids) for _ in solid.surfaces]
            for level in "23"
            if (solid := highest.get(level))
        }
        prefix = "core" if self.is_3 else "bldg"
        for solid, ids in shaped.items() if self.is_3 else ():
            self._surfaces(element, solid, ids)
        if self.model.shows_outline(part):
            role = "core:lod0MultiSurface" if self.is_3 else "bldg:lod0FootPrint"
            self._polygon(self.add(element, role, "gml:MultiSurface"), part.floor_rings())
        if block:
            loose = (
                "core:lod2MultiSurface" if self.is_3 else "bldg:lod1MultiSurface"
            )  # 3.0 has none at LoD1
            shell = (
                self._shell(element, f"{prefix}:lod1Solid")
                if block.is_closed
                else self.add(element, loose, "gml:MultiSurface")
            )
            for surface in block.surfaces:
                self._polygon(shell, block.rings_of(surface))
        if self.is_3:
            self._solids(element, shaped, "23")
            return
        self._solids(element, shaped, "2")
        for solid, ids in shaped.items():
            self._surfaces(element, solid, ids)
        self._solids(element, shaped, "3")

    def _solids(self, element: Element, shaped: dict[Solid, list[str]], levels: str) -> None:
        for solid, ids in shaped.items():
            if solid.is_closed and solid.lod[0] in levels:
                role = f"{'core' if self.is_3 else 'bldg'}:lod{solid.lod[0]}Solid"
                shell = self._shell(element, role)
                for name in ids:
                    self.add(shell, "gml:surfaceMember").set(self.tag("xlink:href"), f"#{name}")

    def _shell(self, element: Element, role: str) -> Element:
        shell = "gml:Shell" if self.is_3 else "gml:CompositeSurface"
        return self.add(element, role, "gml:Solid", "gml:exterior", shell)

    def _surfaces(self, element: Element, solid: Solid, ids: list[str]) -> None:
        role, module = ("core:boundary", "con") if self.is_3 else ("bldg:boundedBy", "bldg")
        geometry = f"{'core' if self.is_3 else 'bldg'}:lod{solid.lod[0]}MultiSurface"
        hosts, values = solid.hosts(), surface_values(solid, self.model.units)
        boundaries: dict[int, Element] = {}
        for at in sorted(range(len(ids)), key=hosts.__contains__):
            kind = solid.surfaces[at].type
            if kind in OPENINGS:  # one that fills no hole still needs a wall to be in
                wall = (
                    boundaries[hosts[at]]
                    if at in hosts
                    else self.add(element, role, f"{module}:WallSurface")
                )
                path = (
                    ("con:fillingSurface", f"con:{kind.value}Surface")
                    if self.is_3
                    else ("bldg:opening", f"bldg:{kind.value}")
                )
                boundaries[at] = self.add(wall, *path)
            else:
                own = "core" if self.is_3 and kind == SurfaceType.CLOSURE else module
                boundaries[at] = self.add(element, role, f"{own}:{kind.value}")
            self._attributes(boundaries[at], values[at])
            holder = self.add(boundaries[at], geometry, "gml:MultiSurface")
            self._polygon(holder, solid.rings_of(solid.surfaces[at])).set(
                self.tag("gml:id"), ids[at]
            )

    def _polygon(self, holder: Element, rings: list[Floats]) -> Element:
        polygon = self.add(holder, "gml:surfaceMember", "gml:Polygon")
        for at, ring in enumerate(rings):
            path = "gml:interior" if at else "gml:exterior", "gml:LinearRing", "gml:posList"
            closed = ring[[*range(len(ring)), 0]]
            self.add(polygon, *path, text=self.positions(closed)).set("srsDimension", "3")
        return polygon

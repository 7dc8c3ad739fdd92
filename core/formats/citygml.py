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

from ..arrays import Floats
from ..crs import DECIMALS, is_northing_first, ogc_url
from ..model import Building, CityModel, Part, Solid, SurfaceType
from ..quality.measures import surface_measures
from .fields import all_values, source_names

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
            if model.extent is not None:
                xml.write("\n", encoder.envelope(model.extent))
            for building in buildings:
                xml.write("\n", encoder.member(building))
            xml.write("\n")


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
        self.names = source_names(model.fields)
        self.axes = [1, 0, 2] if is_northing_first(model.crs) else [0, 1, 2]
        url = ogc_url(model.crs)
        self.srs = {"srsName": url.replace("https:", "http:")} if url else {}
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
        self.add(envelope, "gml:lowerCorner", text=self.positions(extent[None, :3]))
        self.add(envelope, "gml:upperCorner", text=self.positions(extent[None, 3:]))
        return envelope.getparent()

    def member(self, building: Building) -> Element:
        element = self.add(None, "core:cityObjectMember", "bldg:Building")
        element.set(self.tag("gml:id"), building.id)
        self._attributes(element, all_values(building, self.names))
        if len(building.parts) == 1:
            self._geometry(element, building.parts[0])
        else:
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
            name, text = _NOT_XML.sub("\ufffd", name), _NOT_XML.sub("\ufffd", text)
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
        shaped, block = highest.get("3") or highest.get("2"), highest.get("1")
        ids = [next(self.polygon_ids) for _ in shaped.surfaces] if shaped else []
        prefix = "core" if self.is_3 else "bldg"
        if shaped and self.is_3:
            self._surfaces(element, shaped, ids)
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
        if shaped and shaped.is_closed:
            shell = self._shell(element, f"{prefix}:lod{shaped.lod[0]}Solid")
            for name in ids:
                self.add(shell, "gml:surfaceMember").set(self.tag("xlink:href"), f"#{name}")
        if shaped and not self.is_3:
            self._surfaces(element, shaped, ids)

    def _shell(self, element: Element, role: str) -> Element:
        shell = "gml:Shell" if self.is_3 else "gml:CompositeSurface"
        return self.add(element, role, "gml:Solid", "gml:exterior", shell)

    def _surfaces(self, element: Element, solid: Solid, ids: list[str]) -> None:
        role, module = ("core:boundary", "con") if self.is_3 else ("bldg:boundedBy", "bldg")
        geometry = f"{'core' if self.is_3 else 'bldg'}:lod{solid.lod[0]}MultiSurface"
        for surface, sized, name in zip(
            solid.surfaces, surface_measures(solid, self.model.units), ids
        ):
            boundary = self._boundary(element, role, module, surface.type)
            self._attributes(boundary, vars(sized))
            holder = self.add(boundary, geometry, "gml:MultiSurface")
            self._polygon(holder, solid.rings_of(surface)).set(self.tag("gml:id"), name)

    def _boundary(self, element: Element, role: str, module: str, kind: SurfaceType) -> Element:
        if kind in (SurfaceType.WINDOW, SurfaceType.DOOR):  # an opening needs a wall to be in
            wall = self.add(element, role, f"{module}:WallSurface")
            path = (
                ("con:fillingSurface", f"con:{kind.value}Surface")
                if self.is_3
                else ("bldg:opening", f"bldg:{kind.value}")
            )
            return self.add(wall, *path)
        module = "core" if self.is_3 and kind == SurfaceType.CLOSURE else module
        return self.add(element, role, f"{module}:{kind.value}")

    def _polygon(self, holder: Element, rings: list[Floats]) -> Element:
        polygon = self.add(holder, "gml:surfaceMember", "gml:Polygon")
        for at, ring in enumerate(rings):
            path = "gml:interior" if at else "gml:exterior", "gml:LinearRing", "gml:posList"
            closed = ring[[*range(len(ring)), 0]]
            self.add(polygon, *path, text=self.positions(closed)).set("srsDimension", "3")
        return polygon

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
from ..model.footprints import legal_ids
from .crs_names import WKT_LABEL, Naming
from .fields import all_values
from .models import CITYGML_VERSIONS
from .provenance import Provenance
from .standard_attributes import (
    CODE_LIST,
    DERIVED,
    HEIGHT,
    HIGH,
    LOW,
    ROOF_TYPE,
    derived_values,
    is_estimated,
    written_names,
)
from .surface_attributes import MEASURED, SURFACE_ID, written_values

Element = Any
VERSIONS = CITYGML_VERSIONS  # the name under which they were released
_NUMBERED = re.compile(r"polygon-\d+|.*-part\d+")  # the ids that the writer gives out
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def write_citygml(
    model: CityModel, buildings: Iterable[Building], file: IO[bytes], version: str = "2.0"
) -> None:
    encoder = _Encoder(model, version)
    with etree.xmlfile(file, encoding="UTF-8") as xml:
        xml.write_declaration()
        with xml.element(encoder.tag("core:CityModel"), nsmap=encoder.namespaces):
            xml.write("\n", encoder.description())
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


def _together(solid: Solid) -> list[list[int]]:
    """The numbers of the polygons of each boundary surface: those alike in id and all else."""
    found: dict[Any, list[int]] = {}
    for at, surface in enumerate(solid.surfaces):
        has_id = SURFACE_ID in (surface.attributes or {})
        found.setdefault((surface.type, repr(surface.attributes)) if has_id else at, []).append(at)
    return list(found.values())


class _Encoder:
    def __init__(self, model: CityModel, version: str) -> None:
        self.model, self.is_3 = model, version == "3.0"
        self.namespaces = _namespaces(version)
        self.names = written_names(model)
        self.naming = Naming.of(model)
        self.axes = [1, 0, 2] if self.naming.is_northing_first else [0, 1, 2]
        self.srs = {"srsName": name} if (name := self.naming.srs_name) else {}
        self.polygon_ids = (n for k in itertools.count(1) if (n := f"polygon-{k}") not in model.ids)
        self.surface_ids: set[str] = set()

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

    def description(self) -> Element:
        """The CRS if no code names it, and what made the model."""
        lines = [WKT_LABEL + wkt] if (wkt := self.naming.wkt) else []
        lines.append(Provenance(self.model.inputs).as_text())
        return self.add(None, "gml:description", text=xml_text("\n".join(lines)))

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
        values = all_values(building, self.names, self.model.crs)
        own = {name: values.pop(name) for name in self._standard_names(building, values)}
        derived = derived_values(building, self.model.units, own)
        self._attributes(element, {**values, DERIVED: derived.get(DERIVED)})
        if not self.is_3:  # the schemas fix the order
            self._properties(element, building, own, derived)
        if len(building.parts) == 1:
            self._geometry(element, building.parts[0])
        if self.is_3:
            self._properties(element, building, own, derived)
        if len(building.parts) != 1:
            role = "bldg:buildingPart" if self.is_3 else "bldg:consistsOfBuildingPart"
            for name, part in zip(self.model.part_ids(building), building.parts):
                child = self.add(element, role, "bldg:BuildingPart")
                child.set(self.tag("gml:id"), name)
                self._geometry(child, part)
        return element.getparent()

    def _standard_names(self, building: Building, values: dict[str, Any]) -> list[str]:
        """The user's attributes that a standard element holds truly. The others stay generic."""
        height, roof = values.get(HEIGHT), values.get(ROOF_TYPE)
        units = self.model.units
        fits = {
            # Beside heights in feet, the user's number is known to be metres only if it is ours.
            HEIGHT: type(height) in (int, float)
            and (units.height == 1 or height == derived_values(building, units, ()).get(HEIGHT)),
            ROOF_TYPE: isinstance(roof, str) and roof == xml_text(roof).strip() != "",
        }
        return [name for name in fits if fits[name]]

    def _properties(
        self, element: Element, building: Building, own: dict[str, Any], derived: dict[str, Any]
    ) -> None:
        """The height, the roof type and the storeys. The code list of the user's is not known."""
        values = {**own, **derived}
        if HEIGHT in values and self.is_3:
            height = self.add(element, "con:height", "con:Height")
            self.add(height, "con:highReference", text=HIGH)
            self.add(height, "con:lowReference", text=LOW)
            is_guess = HEIGHT in derived and is_estimated(building)
            self.add(height, "con:status", text="estimated" if is_guess else "measured")
            self.add(height, "con:value", text=str(values[HEIGHT])).set("uom", "m")
        if ROOF_TYPE in values:
            roof = self.add(element, "bldg:roofType", text=values[ROOF_TYPE])
            if ROOF_TYPE in derived:
                roof.set("codeSpace", CODE_LIST)
        if HEIGHT in values and not self.is_3:
            self.add(element, "bldg:measuredHeight", text=str(values[HEIGHT])).set("uom", "m")
        if building.measures.get("storeys") and LOD3 in self.model.lods:
            self.add(element, "bldg:storeysAboveGround", text=str(building.measures["storeys"]))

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
        geometry = f"{'core' if self.is_3 else 'bldg'}:lod{solid.lod[0]}MultiSurface"
        hosts, values = solid.hosts(), written_values(solid, self.model.units)
        boundaries: dict[int, Element] = {}
        for first, *others in sorted(_together(solid), key=lambda own: own[0] in hosts):
            wall = boundaries.get(hosts.get(first, -1))
            boundary = self._boundary(element, solid.surfaces[first].type, wall)
            # The measures are those of one polygon.
            own = {k: v for k, v in values[first].items() if not (others and k in MEASURED)}
            self._describe(boundary, own)
            holder = self.add(boundary, geometry, "gml:MultiSurface")
            for at in (first, *others):
                polygon = self._polygon(holder, solid.rings_of(solid.surfaces[at]))
                polygon.set(self.tag("gml:id"), ids[at])
                boundaries[at] = boundary

    def _boundary(self, element: Element, kind: SurfaceType, wall: Element | None) -> Element:
        """Adds a boundary surface, or an opening in its `wall`."""
        role, module = ("core:boundary", "con") if self.is_3 else ("bldg:boundedBy", "bldg")
        if kind not in OPENINGS:
            own = "core" if self.is_3 and kind == SurfaceType.CLOSURE else module
            return self.add(element, role, f"{own}:{kind.value}")
        if wall is None:  # one that fills no hole still needs a wall to be in
            wall = self.add(element, role, f"{module}:WallSurface")
        if self.is_3:
            return self.add(wall, "con:fillingSurface", f"con:{kind.value}Surface")
        return self.add(wall, "bldg:opening", f"bldg:{kind.value}")

    def _describe(self, boundary: Element, values: dict[str, Any]) -> None:
        """Gives a surface its id and name. An id that is illegal or taken stays an attribute."""
        if self._is_free(values.get(SURFACE_ID)):
            self.surface_ids.add(values[SURFACE_ID])
            boundary.set(self.tag("gml:id"), values.pop(SURFACE_ID))
        if isinstance(name := values.get("name"), str) and name == name.strip() != "":
            self.add(boundary, "gml:name", text=xml_text(values.pop("name")))
        self._attributes(boundary, values)

    def _is_free(self, name: Any) -> bool:
        return (
            isinstance(name, str)
            and name not in self.surface_ids
            and name not in self.model.ids
            and not _NUMBERED.fullmatch(name)
            and legal_ids([name]) == [name]
        )

    def _polygon(self, holder: Element, rings: list[Floats]) -> Element:
        polygon = self.add(holder, "gml:surfaceMember", "gml:Polygon")
        for at, ring in enumerate(rings):
            path = "gml:interior" if at else "gml:exterior", "gml:LinearRing", "gml:posList"
            closed = ring[[*range(len(ring)), 0]]
            self.add(polygon, *path, text=self.positions(closed)).set("srsDimension", "3")
        return polygon

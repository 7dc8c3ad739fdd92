"""Reads the buildings of CityGML 1.0 to 3.0, one at a time, and loads nothing from elsewhere."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import numpy as np
from lxml import etree

from ..crs import CRS, is_northing_first, named, replaced
from ..crs.lengths import beyond_area
from ..crs.parts import US_FOOT
from ..errors import RoofsmithError
from ..feedback import SILENT, Feedback, stop_if_cancelled
from ..model.documents import CityObject, Document, Face, Geometry, are_on_a_map, geometries_of
from ..shelf import shelved
from .crs_names import WKT_LABEL, crs_stated
from .standard_attributes import HEIGHT, HIGH, LOW, recorded
from .surface_attributes import SURFACE_ID
from .text import Element, stream_xml

HREF = "{http://www.w3.org/1999/xlink}href"
CHILDREN = ("BuildingPart", "BuildingInstallation")
INDOORS = (
    "Room",
    "BuildingRoom",
    "IntBuildingInstallation",
    "Storey",
    "BuildingUnit",
    "address",
    "appearance",
)
MEMBERS = ("cityObjectMember", "featureMember", "member", "appearanceMember")
STREAMED = [f"{{*}}{name}" for name in ("Building", "Envelope", "description", *MEMBERS)]
POLYGONS = ("Polygon", "Triangle", "PolygonPatch", "Rectangle")
OPENINGS = {"Window": "Window", "Door": "Door", "WindowSurface": "Window", "DoorSurface": "Door"}
GEOMETRY = re.compile(r"lod(\d)(Solid|MultiSurface|Geometry|FootPrint)")
MADE_BY = re.compile(r"\nMade by .*")  # the last line of our description
# AdV's names and the old forms, such as "EPSG:25832", put easting first whatever the CRS says.
EASTING_FIRST = re.compile(r"^\s*EPSG:|epsg\.xml#|^(?!.*EPSG).*(_3GK|_UTM|Soldner)", re.IGNORECASE)
NEAR = 1.0  # degrees beyond a CRS's area of use, where it is still commonly used
MAX_DEPTH = 50  # of geometries within geometries, through xlinks
MAX_USES = 32  # of one geometry, through xlinks; each level of detail may have a few
# Metres in a unit of measure, by the last word of its name. Others are taken to be metres.
METRES = {
    **dict.fromkeys(("ft", "foot", "feet", "[ft_i]", "9002"), 0.3048),
    **dict.fromkeys(("us-ft", "ftus", "[ft_us]", "9003"), US_FOOT),
    "cm": 0.01,
    "mm": 0.001,
}

Meaning = tuple[Optional[str], Optional[dict[str, Any]]]  # a surface's type and attributes


@dataclass
class _Naming:
    """What a file says of its CRS, anywhere in it."""

    system: str = ""
    wkt: str = ""
    labels: str = ""  # of the axes


def read_citygml(path: Path, feedback: Feedback, crs: CRS | None = None) -> Document:
    naming = _Naming()
    try:
        objects = shelved(_buildings(path, naming, feedback))
    except ValueError as error:
        raise RoofsmithError(f"{path} has a geometry that cannot be read: {error}.") from error
    crs = replaced(crs_stated(naming.system, naming.wkt, path, SILENT if crs else feedback), crs)
    if crs and _lists_northing_first(objects, naming.system, naming.labels, crs):
        objects = shelved(map(_easting_first, objects))
    return Document(objects, crs)


def _buildings(path: Path, naming: _Naming, feedback: Feedback) -> Iterator[CityObject]:
    """It fills in `naming` on the way."""
    count = 0
    for element in stream_xml(path, feedback, STREAMED):
        stop_if_cancelled(feedback)
        if not naming.system:
            naming.system = str(next(iter(element.xpath("descendant-or-self::*/@srsName")), ""))
        if _name(element) == "Building":
            count += 1
            yield _Reader(element, feedback).city_object(element, f"building-{count}")
        elif _name(element) == "Envelope":
            naming.labels = naming.labels or element.get("axisLabels", "")
        elif _name(element) == "description" and (element.text or "").startswith(WKT_LABEL):
            naming.wkt = MADE_BY.sub("", element.text.removeprefix(WKT_LABEL))
        elif _name(element) in MEMBERS:
            _forget(element)
    if not count and _name(element) != "CityModel":
        raise RoofsmithError(f"{path} is XML, but not CityGML. Choose a city model.")


def _easting_first(root: CityObject) -> CityObject:
    for geometry in geometries_of([root]):
        geometry.vertices[:, :2] = geometry.vertices[:, 1::-1].copy()
    return root


def _lists_northing_first(
    objects: Sequence[CityObject], system: str, labels: str, crs: CRS
) -> bool:
    """Many producers write easting first whatever the CRS says, so the evidence decides.

    That is the order in which the model lies in the CRS's area; else that of the labels of its
    axes; else that in which it has a positive volume.
    """
    own, first = named(system), next(geometries_of(objects), None)
    if first is None or not (is_northing_first(own) or is_northing_first(crs)):
        return False
    x, y = first.vertices[0, :2]
    as_read, swapped = beyond_area(crs, np.array([[x, y], [y, x]]))
    if min(as_read, swapped) < NEAR < max(as_read, swapped):
        return bool(swapped < as_read)
    if labels.lower().startswith(("north", "lat")):
        return True
    if EASTING_FIRST.search(system):
        return False
    volume = _volume(objects[:20])
    return volume < 0 if volume else is_northing_first(own)


def _forget(member: Element) -> None:
    """Frees a member that has been read, and all before it. One inside a building stays."""
    if next(member.iterancestors("{*}Building"), None) is None:
        member.clear()
        while member.getprevious() is not None:
            del member.getparent()[0]


def _volume(objects: Sequence[CityObject]) -> float:
    """Twice their volume, which is negative if they are mirrored."""
    volume = 0.0
    for geometry in geometries_of(objects):
        local = geometry.vertices - geometry.vertices.min(axis=0)
        for ring in (r for solid in geometry.solids for face in solid[0] for r in face.rings if r):
            x, y, z = local[ring].T
            volume += z.mean() * (x @ np.roll(y, -1) - y @ np.roll(x, -1))
    return volume


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def _id(element: Element) -> str | None:
    return next((value for key, value in element.items() if key.endswith("}id")), None)


class _Reader:
    def __init__(self, building: Element, feedback: Feedback) -> None:
        self.by_id = {name: each for each in building.iter(etree.Element) if (name := _id(each))}
        self.feedback = feedback
        self.meanings: dict[Element, Meaning] = {}
        self.uses: Counter[Element] = Counter()
        self.vertices: dict[tuple[float, ...], int] = {}

    def city_object(self, element: Element, fallback: str) -> CityObject:
        name = _id(element) or fallback
        found = CityObject(name, _name(element), _attributes(element))
        own: dict[tuple[str, str], Element] = {}
        themed: dict[str, list[Element]] = {}
        for each in self._properties(element):
            if _name(each) in CHILDREN:
                found.children.append(
                    self.city_object(each, f"{name}-part{len(found.children) + 1}")
                )
            elif match := GEOMETRY.fullmatch(_name(each)):
                if each.getparent() is element:
                    own[match[1], match[2]] = each
                else:
                    themed.setdefault(match[1], []).append(each)
        for (lod, _), holder in own.items():
            geometry = self._geometry(lod, [holder])
            found.geometries.extend([geometry] if geometry else [])
        for lod in sorted(themed.keys() - {geometry.lod for geometry in found.geometries}):
            geometry = self._geometry(lod, themed[lod])
            found.geometries.extend([geometry] if geometry else [])
        return found

    def _properties(self, element: Element) -> Iterator[Element]:
        """The object's geometries, those of its surfaces, and its child objects."""
        for child in element:
            name = _name(child)
            if name in CHILDREN or GEOMETRY.fullmatch(name):
                yield child
            elif name not in INDOORS:
                yield from self._properties(child)

    def _geometry(self, lod: str, holders: list[Element]) -> Geometry | None:
        self.vertices = {}
        solids = [solid for holder in holders for solid in holder.iter("{*}Solid")]
        kind = "MultiSurface"
        if solids:
            sides = [
                [side for side in solid if _name(side) in ("exterior", "interior")]
                for solid in solids
            ]
            shells = [[list(self._faces(side)) for side in own] for own in sides if own]
            kind = _name(holders[0][0]) if len(solids) > 1 else "Solid"
            kind = kind if kind in ("Solid", "CompositeSolid") else "MultiSolid"
        else:
            shells = [[[face for holder in holders for face in self._faces(holder)]]]
        return Geometry(kind, lod, np.array(list(self.vertices)), shells) if self.vertices else None

    def _faces(self, element: Element, is_reversed: bool = False, depth: int = 0) -> Iterator[Face]:
        self.uses[element] += 1
        if depth > MAX_DEPTH or self.uses[element] > MAX_USES:
            raise ValueError(
                f"the xlinks at line {element.sourceline} go round in a circle, or multiply"
            )
        name = _name(element)
        if name in POLYGONS:
            rings = [self._ring(ring) for ring in element.iter("{*}LinearRing")]
            yield Face(
                [ring[::-1] for ring in rings] if is_reversed else rings, *self._meaning(element)
            )
            return
        children = list(element.iterchildren(etree.Element))
        if link := element.get(HREF):
            if (target := self.by_id.get(link.lstrip("#"))) is None:
                self.feedback.pushWarning(
                    f"Line {element.sourceline}: {link} is not in its building, and is left out."
                )
            children = [] if target is None else [target]
        is_reversed ^= name == "OrientableSurface" and element.get("orientation") == "-"
        for child in children:
            yield from self._faces(child, is_reversed, depth + 1)

    def _meaning(self, polygon: Element) -> Meaning:
        """That of the boundary surface or the opening that a polygon stands in."""
        for ancestor in polygon.iterancestors():
            if GEOMETRY.fullmatch(_name(ancestor)):
                if (surface := ancestor.getparent()) not in self.meanings:
                    self.meanings[surface] = _meaning_of(surface)
                return self.meanings[surface]
        return None, None

    def _ring(self, ring: Element) -> list[int]:
        lists = list(ring.iter("{*}posList", "{*}pos", "{*}coordinates"))
        try:
            numbers = [number for each in lists for number in _numbers(each)]
            size = int(lists[0].get("srsDimension", 3)) if lists else 3
            rows = np.reshape(numbers, (-1, size))
            if size not in (2, 3) or not are_on_a_map(rows):
                raise ValueError
        except ValueError:
            raise ValueError(
                f"the coordinates at line {ring.sourceline} are not triples such as 1.5 2.5 3.5"
            ) from None
        points = [tuple(row) for row in np.pad(rows, [(0, 0), (0, 3 - size)]).tolist()]
        points = points[:-1] if len(points) > 1 and points[0] == points[-1] else points
        return [self.vertices.setdefault(point, len(self.vertices)) for point in points]


def _numbers(element: Element) -> list[float]:
    """Commas part coordinates in old GML. Elsewhere, without points, they may be decimal."""
    text = element.text or ""
    if _name(element) == "coordinates" or "." in text:
        text = text.replace(",", " ")
    return [float(word) for word in text.split()]


def _meaning_of(surface: Element) -> Meaning:
    name = _name(surface)
    if not (name in OPENINGS or name.endswith("Surface")):
        return None, None
    attributes = _attributes(surface)
    if identifier := _id(surface):
        attributes = {SURFACE_ID: identifier, **attributes}
    return OPENINGS.get(name, name), attributes or None


def _attributes(element: Element) -> dict[str, Any]:
    """Its generic attributes and its simple properties. A height is in metres."""
    found: dict[str, Any] = {}
    generic: dict[str, Any] = {}
    for child in element.iterchildren(etree.Element):
        child = child[0] if _name(child) == "genericAttribute" and len(child) else child
        name, text = _name(child), (child.text or "").strip()
        if name.endswith("Attribute"):
            key = child.get("name") or child.findtext("{*}name")
            found[key] = generic[key] = _typed(child.findtext("{*}value") or "", name.lower())
        elif name == "height" and (length := _measured_height(child)) is not None:
            found.setdefault(HEIGHT, _metres(length))
        elif text and not len(child):
            kind = "int" if name.startswith(("storeys", "yearOf")) else ""
            found[name] = _metres(child) if name.endswith("Height") else _typed(text, kind)
    # A value of the user's that the standard element cannot hold stands beside the derived one.
    found.update({name: generic[name] for name in recorded(generic) if name in generic})
    return {name: value for name, value in found.items() if name}


def _measured_height(height: Element) -> Element | None:
    """The value of a height of CityGML 3.0, if it is what 2.0 calls measuredHeight."""
    ends = [height.findtext(f"*/{{*}}{end}Reference", "").strip() for end in ("high", "low")]
    return height.find("*/{*}value") if ends == [HIGH, LOW] else None


def _metres(length: Element) -> Any:
    value = _typed((length.text or "").strip(), "double")
    factor = METRES.get(re.split("[:#/]", length.get("uom", "").lower())[-1])
    return round(value * factor, 4) if factor and isinstance(value, float) else value


def _typed(text: str, kind: str) -> Any:
    """The number that a text of this kind holds, or else the text."""
    try:
        if kind.startswith("int"):
            return int(text)
        return float(text) if kind.startswith(("double", "measure")) else text
    except ValueError:
        return text

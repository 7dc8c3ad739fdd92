"""The element classes of XBML, the parametric description of a building (Wang et al. 2016).

A class is a tag, and its fields are the tag's attributes. Lengths are in metres. To extend the
language, derive from a class and register it: it may then stand wherever its base may.

>>> @element
... class Porthole(Window):
...     def corners(self):
...         return [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]
>>> REGISTRY.pop("Porthole").SURFACE
'Window'
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from ..errors import RoofsmithError

Kind = TypeVar("Kind", bound="Element")
Ring = list[tuple[float, float]]
REGISTRY: dict[str, type[Element]] = {}
OBSERVED, INFERRED, ESTIMATED, EDITED = SOURCES = "observed", "inferred", "estimated", "edited"
SCANNED, UNSCANNED, PARTY = STATES = "scanned", "unscanned", "party"
FAR = 10_000.0  # m; beyond any building


class Mistake(RoofsmithError):
    """What is wrong with one element."""

    def __init__(self, culprit: Element, cause: str) -> None:
        place = f"Line {culprit.line}: " if culprit.line else ""
        super().__init__(f"{place}{type(culprit).__name__} {cause}.")
        self.culprit = culprit


@dataclass(frozen=True)
class Value:
    """What an attribute may hold."""

    type: type  # float, int, str, or list for rings of corners
    is_required: bool
    limits: tuple[float, float]
    choices: tuple[str, ...]
    axes: int = 2  # of a corner


def value(
    kind: type,
    default: Any = dataclasses.MISSING,
    limits: tuple[float, float] = (-FAR, FAR),
    choices: tuple[str, ...] = (),
    axes: int = 2,
) -> Any:
    """An attribute. Without a default, it is required."""
    is_required = default is dataclasses.MISSING
    described = Value(kind, is_required, limits, choices, axes)
    return field(default=None if is_required else default, metadata={"value": described})


def element(cls: type[Kind]) -> type[Kind]:
    """Make a class known to the reader under its own name."""
    REGISTRY[cls.__name__] = cls
    return cls


@dataclass(eq=False)
class Element:
    HOLDS: ClassVar[tuple[type[Element], ...]] = ()
    children: list[Any] = field(default_factory=list)
    line: int = 0  # in the file that it was read from

    def all(self, kind: type[Kind]) -> list[Kind]:
        return [child for child in self.children if isinstance(child, kind)]


@dataclass(eq=False)
class Finding(Element):
    """An element that says how it is known."""

    source: str = value(str, EDITED, choices=SOURCES)
    confidence: float | None = value(float, None, (0, 1))


@dataclass(eq=False)
class Opening(Finding):
    SURFACE: ClassVar[str]
    at: float = value(float, 0.0)  # its left edge, from the start of its place in the layout
    width: float = value(float, limits=(0.05, FAR))
    height: float = value(float, limits=(0.05, FAR))
    sill: float = value(float, 0.0)  # above its floor

    def corners(self) -> Ring:
        """Anticlockwise, as shares of the width and the height."""
        return [(0, 0), (1, 0), (1, 1), (0, 1)]


@element
class Window(Opening):
    SURFACE = "Window"


@element
class Door(Opening):
    SURFACE = "Door"


@element
@dataclass(eq=False)
class Wall(Element):
    """Each opening stands where it says."""

    HOLDS = (Opening,)

    def layout(self, length: float) -> Iterator[tuple[Opening, float]]:
        """Each opening, and its left edge along a side of this length."""
        return ((each, each.at) for each in self.children)


@element
@dataclass(eq=False)
class GridWall(Wall):
    """Repeats its openings. What it leaves unsaid is chosen to fill the side evenly."""

    at: float | None = value(float, None)
    count: int | None = value(int, None, (1, 1000))
    spacing: float | None = value(float, None, (0.1, FAR))

    def layout(self, length: float) -> Iterator[tuple[Opening, float]]:
        if self.count is None and self.spacing is None:
            raise Mistake(self, "needs a count or a spacing")
        width = max((each.at + each.width for each in self.children), default=0)
        spacing = self.spacing or length / (self.count or 1)
        room = length - (self.at + width - spacing + 0.1 if self.at is not None else 0)
        count = self.count or max(int(room / spacing), 1)
        first = (length - (count - 1) * spacing - width) / 2 if self.at is None else self.at
        for number in range(count):
            yield from ((each, first + number * spacing + each.at) for each in self.children)


@element
@dataclass(eq=False)
class StackWall(Wall):
    """Sets its openings one after another, a gap apart."""

    at: float = value(float, 1.0)
    gap: float = value(float, 1.0, (0.05, FAR))

    def layout(self, length: float) -> Iterator[tuple[Opening, float]]:
        place = self.at
        for each in self.children:
            yield each, place + each.at
            place += each.at + each.width + self.gap


@element
@dataclass(eq=False)
class Facade(Element):
    """One floor's share of one side."""

    HOLDS = (Wall,)
    side: str = value(str)


@element
@dataclass(eq=False)
class Floor(Finding):
    HOLDS = (Facade,)
    height: float = value(float, limits=(0.1, 1000))


@element
@dataclass(eq=False)
class Side(Element):
    """A wall in plan, from here to the next. Seen from outside, it starts on the left."""

    id: str = value(str)
    x: float = value(float)
    y: float = value(float)
    state: str | None = value(str, None, choices=STATES)


@element
@dataclass(eq=False)
class Step(Side):
    """A wall that stands on a lower roof. The roofs give its shape; this names it for façades."""

    to_x: float = value(float)
    to_y: float = value(float)


@element
class Outline(Element):
    """The outer walls, anticlockwise."""

    HOLDS = (Side,)


@element
class Courtyard(Outline):
    """The walls around a courtyard, clockwise."""


@element
@dataclass(eq=False)
class FlatRoof(Element):
    height: float = value(float)  # at its first corner, above the top of the floor that it covers
    corners: list[Ring] = value(list)  # in plan; further rings are holes
    slope: float = value(float, 0.0, (0, 89.99))  # degrees
    azimuth: float = value(float, 0.0, (-360, 360))  # that it faces, clockwise from north

    def plane(self, base: float) -> tuple[float, float, float]:
        """a, b and c of z = ax + by + c."""
        fall, turn = math.tan(math.radians(self.slope)), math.radians(self.azimuth)
        a, b = -fall * math.sin(turn), -fall * math.cos(turn)
        x, y = self.corners[0][0]
        return a, b, base + self.height - a * x - b * y


@element
@dataclass(eq=False)
class SlopedRoof(FlatRoof):
    slope: float = value(float, limits=(0, 89.99))
    azimuth: float = value(float, limits=(-360, 360))


@element
@dataclass(eq=False)
class Roof(Element):
    """Faces that rise and sink together."""

    HOLDS = (FlatRoof,)
    floor: int | None = value(int, None, (1, 1000))  # that it covers; by default the top one


@dataclass(eq=False)
class Trim(Finding):
    """What runs along the top of a side."""

    side: str = value(str)
    thickness: float = value(float, limits=(0.02, 5))
    thickness_source: str = value(str, EDITED, choices=SOURCES)


@element
@dataclass(eq=False)
class Eave(Trim):
    overhang: float = value(float, limits=(0.02, 5))


@element
@dataclass(eq=False)
class Parapet(Trim):
    height: float = value(float, limits=(0.02, 5))


@element
@dataclass(eq=False)
class Face(Element):
    """A polygon of a mesh. Its corners are from the part's origin, in the units of the CRS."""

    type: str | None = value(str, None)
    corners: list[list[tuple[float, ...]]] = value(list, limits=(-1e9, 1e9), axes=3)


@element
@dataclass(eq=False)
class Mesh(Element):
    """The geometry of a part that is not built from a description."""

    HOLDS = (Face,)
    lod: str = value(str)
    form: str = value(str, "solid", choices=("solid", "surfaces"))
    digest: str | None = value(str, None)  # of its faces, as they were written
    stands_for: str | None = value(str, None)  # the digest of the shape described beside it


@element
@dataclass(eq=False)
class Part(Element):
    """One solid. Its origin is in the file's CRS, at the level of its lowest floor."""

    HOLDS = (Outline, Step, Floor, Roof, Trim, Mesh)
    x: float = value(float, limits=(-1e9, 1e9))
    y: float = value(float, limits=(-1e9, 1e9))
    z: float = value(float, limits=(-1e5, 1e5))

    @property
    def is_described(self) -> bool:
        return any(not isinstance(child, Mesh) for child in self.children)

    @property
    def has_detail(self) -> bool:
        """Whether it has what makes LoD3: an eave, a parapet or an opening."""
        facades = [facade for floor in self.all(Floor) for facade in floor.children]
        return bool(self.all(Trim)) or any(wall.children for f in facades for wall in f.children)


@element
@dataclass(eq=False)
class Attribute(Element):
    name: str = value(str)
    type: str = value(str, "text", choices=("text", "json"))
    text: str = value(str)


@element
@dataclass(eq=False)
class Measure(Element):
    """One of Roofsmith's own fields."""

    name: str = value(str)
    text: str = value(str)


@element
@dataclass(eq=False)
class Record(Element):
    """A building's status and measures, and digests of the parts that they were found for."""

    HOLDS = (Measure,)
    status: str = value(str)
    reason: str = value(str, "")
    shape: str = value(str)  # of their places, outlines and roofs
    digest: str = value(str)  # of all that they hold


@element
@dataclass(eq=False)
class Building(Element):
    HOLDS = (Attribute, Part, Record)
    id: str = value(str)

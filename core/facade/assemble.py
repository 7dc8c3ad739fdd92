"""Builds the solid that a part's description stands for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..crs import Frame, Units
from ..geometry.arrays import Floats
from ..model import LOD3, LOD22, Part, Solid
from ..model import xbml_elements as xbml
from ..model.xbml_elements import Mistake
from ..quality.validity import MEANINGS, shell_faults
from .body import Body
from .covering import Covering
from .holes import Hole, marked, pierce
from .sides import Line, lines_of

SHORTEST_EDGES = (0.005, 0.02, 0.05)  # m, tried in turn
UNROOFED = 2.0  # m; the furthest that a roof is drawn out to reach a wall
MAX_OPENINGS = 50_000
HEADROOM = 0.01  # m between the floor and whatever is over it


class Unsound(Mistake):
    """The description gives no valid solid."""

    def __init__(self, culprit: xbml.Element, cause: str, place: Floats | None) -> None:
        near = "" if place is None else f" near x={place[0]:.1f}, y={place[1]:.1f}"
        super().__init__(culprit, f"gives no valid solid: {cause}{near}")
        self.place = place


@dataclass(frozen=True, eq=False)
class Assembly:
    """A description with its names resolved."""

    description: xbml.Part
    frame: Frame
    rings: list[Floats]
    sides: dict[str, tuple[xbml.Side, Line]]  # those of the outline first
    levels: Floats  # of each floor, then the top of the last

    @classmethod
    def of(cls, part: xbml.Part, units: Units) -> Assembly:
        outlines = sorted(part.all(xbml.Outline), key=lambda each: isinstance(each, xbml.Courtyard))
        if len(outlines) - len(part.all(xbml.Courtyard)) != 1:
            raise Mistake(part, "needs exactly one Outline")
        for kind in (xbml.Floor, xbml.Roof):
            if not part.all(kind):
                raise Mistake(part, f"needs a {kind.__name__}")
        rings = [_ring(outline) for outline in outlines]
        if not shapely.Polygon(rings[0], rings[1:]).is_valid:
            raise Mistake(
                outlines[-1], "must lie inside the Outline, and clear of other courtyards"
            )
        lines = list(zip([side for each in outlines for side in each.children], lines_of(rings)))
        for step in part.all(xbml.Step):
            lines.append((step, Line(np.array([step.x, step.y]), np.array([step.to_x, step.to_y]))))
        sides: dict[str, tuple[xbml.Side, Line]] = {}
        for side, line in lines:
            if sides.setdefault(side.id, (side, line))[0] is not side:
                raise Mistake(side, f"has the id {side.id!r}, which another has too")
            if line.length < 0.001:
                raise Mistake(side, "has no length")
        levels = np.cumsum([0, *(floor.height for floor in part.all(xbml.Floor))])
        return cls(part, Frame(np.array([part.x, part.y, part.z]), units), rings, sides, levels)

    def body(self) -> Solid:
        """In the part's own frame, and valid as it will be written."""
        overhangs = self._trims(xbml.Eave, "overhang")
        body = Body(self.rings, self._covering(), *overhangs, *self._trims(xbml.Parapet, "height"))
        for shortest in SHORTEST_EDGES:
            try:
                solid = body.solid(shortest)
                self._check(solid)
                return solid
            except Unsound as error:
                failure = error
            except (LookupError, TypeError, shapely.errors.GEOSException):
                failure = Unsound(self.description, "its roof plan does not close", None)
        raise failure

    def _check(self, solid: Solid) -> None:
        low = solid.vertices[(solid.vertices[:, 2] < HEADROOM) & (solid.vertices[:, 2] != 0)]
        if len(low):
            raise Unsound(self.description, "a roof or an eave reaches the ground", low[0])
        written = self.frame.to_world(solid.vertices)
        for code, place in shell_faults(written, [face.rings for face in solid.surfaces]):
            near = None if place is None else self.frame.to_local(place)
            raise Unsound(self.description, f"{MEANINGS[code]} (error {code})", near)

    def part(self, body: Solid) -> Part:
        holes = list(itertools.islice(self.holes(), MAX_OPENINGS + 1))
        if len(holes) > MAX_OPENINGS:
            raise Mistake(self.description, f"has over {MAX_OPENINGS:,} openings")
        solid, misfits = pierce(marked(body, self.sides.values()), holes)
        if misfits:
            raise Mistake(misfits[0][0].opening, misfits[0][1])
        if holes:
            self._check(solid)
        outline = shapely.Polygon(self.rings[0], self.rings[1:])
        return Part(
            shapely.transform(outline, self.frame.to_world),
            self.description.z,
            {LOD3: replace(solid, vertices=self.frame.to_world(solid.vertices))},
            self.description,
        )

    def plain_part(self, body: Solid) -> Part:
        """The part at LoD2.2, which is all that a description without details amounts to."""
        part = self.part(body)
        solid = Solid(LOD22, part.solids[LOD3].vertices, body.surfaces)
        return replace(part, solids={LOD22: solid})

    def holes(self) -> Iterator[Hole]:
        for floor, level in zip(self.description.all(xbml.Floor), self.levels):
            for facade in floor.children:
                side, line = self._side(facade)
                for wall in facade.children:
                    for opening, left in wall.layout(line.length):
                        if side.state == xbml.PARTY:
                            cause = f"is on {side.id}, a party wall. Remove that side's state first"
                            raise Mistake(opening, cause)
                        yield Hole(opening, side, line, left, level + opening.sill)

    def _side(self, owner: xbml.Facade | xbml.Trim) -> tuple[xbml.Side, Line]:
        if owner.side not in self.sides:
            raise Mistake(owner, f"names the side {owner.side!r}, which its Part does not have")
        return self.sides[owner.side]

    def _trims(self, kind: type[xbml.Trim], size: str) -> Floats:
        """The size and the thickness along each side of the outline."""
        names = list(self.sides)[: sum(map(len, self.rings))]
        found = np.zeros((2, len(names)))
        for trim in self.description.all(kind):
            if self._side(trim)[0].id not in names:
                raise Mistake(trim, "is on a Step. Put it on a Side")
            at = names.index(trim.side)
            if found[0, at]:
                raise Mistake(trim, f"is the second of its kind on {trim.side}")
            found[:, at] = getattr(trim, size), trim.thickness
        return found

    def _covering(self) -> Covering:
        polygons, planes = [], []
        for roof in self.description.all(xbml.Roof):
            if (roof.floor or 0) >= len(self.levels):
                raise Mistake(
                    roof, f"covers floor {roof.floor}, but there are only {len(self.levels) - 1}"
                )
            if not roof.children:
                raise Mistake(roof, "needs a FlatRoof or a SlopedRoof")
            for face in roof.children:
                polygons.append(shapely.Polygon(face.corners[0], face.corners[1:]))
                planes.append(face.plane(self.levels[roof.floor or -1]))
                if not polygons[-1].is_valid:
                    raise Mistake(face, "has corners whose edges cross or enclose nothing")
        whole = shapely.union_all(polygons)
        if shapely.area(polygons).sum() > whole.area + 0.001 * whole.length:
            raise Mistake(roof, "has faces that overlap others in plan")
        for side, line in self.sides.values():
            if whole.distance(shapely.Point(line.start)) > UNROOFED:
                raise Mistake(side, f"starts over {UNROOFED:g} m from any roof face")
        return Covering(np.array(polygons), np.array(planes))


def _ring(outline: xbml.Outline) -> Floats:
    for step in outline.all(xbml.Step):
        raise Mistake(step, "belongs in the Part, beside the Outline")
    if len(outline.children) < 3:
        raise Mistake(outline, "needs three sides")
    ring = np.array([(side.x, side.y) for side in outline.children]).round(4)
    shape = shapely.LinearRing(ring)
    if not shape.is_simple or math.isclose(shapely.Polygon(shape).area, 0):
        raise Mistake(outline, "crosses itself")
    if shape.is_ccw == isinstance(outline, xbml.Courtyard):
        raise Mistake(outline, f"must run {'' if shape.is_ccw else 'anti'}clockwise")
    return ring

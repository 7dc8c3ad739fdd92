"""From a LoD2 solid and the points around it to the part's description."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud.points import Points
from ..crs import Frame, Units
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from ..model import xbml_elements as xbml
from ..model.footprints import outlines
from ..roof.cells import GRID
from .covering import Covering
from .elevation import Elevation, elevations
from .evidence import Evidence
from .openings import find_openings, metres
from .patterns import Box
from .roofs import eave_heights, roof_elements, step_walls, without_rims
from .sides import Line, bands, lines_of, rings_of
from .storeys import split_floors
from .trims import measure_trims

MAIN_SHARE = 0.1  # of the plan, for a roof to count towards the storeys


@dataclass(frozen=True, eq=False)
class Findings:
    """What the points show of a part, in metres from its origin. Outer walls come first."""

    outline: shapely.Polygon
    covering: Covering
    walls: list[Elevation]
    shifts: list[float]
    eaves: list[xbml.Eave | None]
    parapets: list[xbml.Parapet | None]
    openings: dict[int, list[Box]]  # for the walls with enough points
    floors: list[xbml.Floor]

    @classmethod
    def survey(
        cls, outline: shapely.Polygon, covering: Covering, points: Points, feedback: Feedback
    ) -> Findings:
        covering = without_rims(covering, outline)
        sides = lines_of(rings_of(outline))
        walls = elevations(sides + step_walls(covering), covering, points)
        stop_if_cancelled(feedback)
        seen = {at: found for at, wall in enumerate(walls) if (found := Evidence.of(wall))}
        openings = find_openings(list(seen.values()), feedback) if seen else []
        height = max(eave_heights(covering, MAIN_SHARE).values())
        floors = split_floors(height, list(seen.values()), openings)
        trims = measure_trims(walls[: len(sides)], covering)
        return cls(outline, covering, walls, *trims, dict(zip(seen, openings)), floors)

    def description(self, frame: Frame, plain: set[int]) -> xbml.Part:
        """The sides in `plain` stay on the footprint, with no eave and no parapet."""
        x, y, z = frame.origin.tolist()
        part = xbml.Part(x=x, y=y, z=z)
        shifts = np.array([0 if at in plain else s for at, s in enumerate(self.shifts)], float)
        sides: list[tuple[xbml.Side, Line, int | None]] = []
        for number, ring in enumerate(rings_of(self._walls(shifts))):
            part.children.append(xbml.Courtyard() if number else xbml.Outline())
            for line in lines_of([ring]):
                side = xbml.Side(id=f"s{len(sides) + 1}", x=line.start[0], y=line.start[1])
                part.children[-1].children.append(side)
                sides.append((side, line, self._origin(line, shifts)))
        for at in self.openings.keys() - range(len(shifts)):
            line = self.walls[at].line
            (x, y), (to_x, to_y) = line.start, line.end
            part.children.append(xbml.Step(id=f"s{len(sides) + 1}", x=x, y=y, to_x=to_x, to_y=to_y))
            sides.append((part.children[-1], line, at))
        floors = [
            xbml.Floor(height=f.height, source=f.source, confidence=f.confidence)
            for f in self.floors
        ]
        levels = np.cumsum([0, *(floor.height for floor in floors)])
        part.children += [*floors, *roof_elements(self.covering, levels)]
        for side, line, origin in sides:
            side.state = xbml.SCANNED if origin in self.openings else xbml.UNSCANNED
            if origin is not None:
                side.state = xbml.PARTY if self.walls[origin].is_party else side.state
                self._add_openings(origin, side, line, floors, levels)
                if origin < len(shifts) and origin not in plain:
                    trims = self.eaves[origin], self.parapets[origin]
                    part.children += [type(t)(**{**vars(t), "side": side.id}) for t in trims if t]
        return part

    def _walls(self, shifts: Floats) -> shapely.Polygon:
        if not shifts.any():
            return self.outline
        moved = bands(rings_of(self.outline), 0 * shifts, shifts)
        shape = shapely.union_all([self.outline, *moved[shifts > 0]], grid_size=GRID)
        shape = shapely.difference(
            shape, shapely.union_all(moved[shifts < 0], grid_size=GRID), grid_size=GRID
        )
        # Open and close by a hair, against the slits that rounding leaves between bands.
        for step in (-0.01, 0.02, -0.01):
            shape = shapely.set_precision(shape, 0).buffer(step, join_style="mitre")
        found = outlines(shape, Frame(np.zeros(3), Units()), 0.004)[0]
        if not found or found[0].area < 0.98 * shape.area:
            raise shapely.errors.GEOSException("the walls would cut the building in two")
        return shapely.transform(found[0], lambda xy: xy.round(4))

    def _origin(self, line: Line, shifts: Floats) -> int | None:
        """The side of the footprint that a wall came from."""
        for at, shift in enumerate(shifts):
            old = self.walls[at].line
            if old.along @ line.along > 0.9995:
                along, out = old.locate((line.start + line.end) / 2)
                if abs(out - shift) < 0.02 and 0 < along < old.length:
                    return at
        return None

    def _add_openings(
        self, origin: int, side: xbml.Side, line: Line, floors: list[xbml.Floor], levels: Floats
    ) -> None:
        start = float(self.walls[origin].line.locate(line.start)[0])
        by_floor: dict[int, list[xbml.Opening]] = {}
        for box in self.openings.get(origin, ()):
            at = min(
                int(levels.searchsorted(metres(box.bottom + box.top) / 2)) - 1, len(floors) - 1
            )
            by_floor.setdefault(at, []).append(
                (xbml.Door if box.is_door else xbml.Window)(
                    at=round(metres(box.left) - start, 2),
                    width=metres(box.right - box.left),
                    height=metres(box.top - box.bottom),
                    sill=round(metres(box.bottom) - levels[at], 2),
                    source=xbml.OBSERVED if box.is_observed else xbml.INFERRED,
                    confidence=box.confidence,
                )
            )
        for at, openings in by_floor.items():
            floors[at].children.append(xbml.Facade([xbml.Wall(openings)], side=side.id))

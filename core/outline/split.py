"""Splits a block into its houses: by parcels, at necks, at party walls, and by their rhythm."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats
from .cutting import REACH, cut, without_tails
from .necks import necks
from .parcels import by_parcels
from .party_walls import shown_walls, terrace_width
from .relief import Relief
from .rhythm import rhythmic_walls

PARCEL, ROOF, RHYTHM = "parcel", "roof", "rhythm"  # what parts a house from others, surest first
MIN_HOUSE = 25.0  # m²
LARGE = 120.0  # m²; a larger piece of a terrace is split at any clear wall
SPARSEST = 1.3  # m of spacing; beyond it, too few points lie across a house to show its walls
ROUNDS = 3  # the walls of a row around a corner end on the last wall of the row before


@dataclass(frozen=True, eq=False)
class House:
    outline: shapely.Polygon
    split_by: str | None = None  # the least sure of its party walls
    parcel: int | None = None  # a position among the parcels


def split_block(
    outline: shapely.Polygon,
    xyz: Floats | None,
    parcels: list[shapely.Geometry],
    feedback: Feedback,
) -> list[House]:
    """Houses that tile the outline. `xyz` has heights above the floor, to split by the roofs."""
    houses = [House(outline)]
    if parcels:
        pieces = by_parcels(outline, parcels)
        houses = [House(piece, PARCEL if len(pieces) > 1 else None, at) for piece, at in pieces]
    if xyz is not None and len(xyz) >= 3 and outline.area >= 2 * MIN_HOUSE:
        relief = Relief.of(outline, xyz)
        houses = [
            house
            for whole in houses
            for body in _cut(whole, necks(relief, whole.outline), ROOF)
            for house in _Terrace(relief, body.outline.boundary, feedback).split(body, ROUNDS)
        ]
    if len(houses) == 1:
        return houses
    tidy = without_tails(outline, [house.outline for house in houses])
    return [replace(houses[at], outline=piece) for piece, at in tidy]


def _cut(house: House, lines: list[shapely.LineString], split_by: str) -> list[House]:
    pieces = cut(house.outline, lines, MIN_HOUSE)
    return [House(each, split_by, house.parcel) for each in pieces] if len(pieces) > 1 else [house]


@dataclass(frozen=True, eq=False)
class _Terrace:
    relief: Relief
    outer_walls: shapely.Geometry
    feedback: Feedback
    width: float | None = None  # m of its houses, once some are known

    def split(self, piece: House, rounds: int) -> Iterator[House]:
        stop_if_cancelled(self.feedback)
        if piece.outline.area < 2 * MIN_HOUSE or self.relief.spacing > SPARSEST:
            yield piece
            return
        views = self.relief.views(piece.outline)
        # A line from party wall to party wall would part a house's front from its back.
        walls = [wall for wall in shown_walls(views) if rounds and self._outer_ends(wall.line)]
        width = terrace_width(walls)
        if not width:
            is_large = self.width and piece.outline.area > LARGE
            walls = [wall for wall in walls if is_large and wall.is_clear]
        pieces = _cut(piece, [wall.line for wall in walls], ROOF)
        if len(pieces) > 1:
            for each in pieces:
                yield from replace(self, width=width or self.width).split(each, rounds - 1)
            return
        guesses = rhythmic_walls(views, self.width)
        run_through = sum(self._outer_ends(line) == 2 for line in guesses)
        yield from _cut(piece, guesses if 2 * run_through > len(guesses) else [], RHYTHM)

    def _outer_ends(self, line: shapely.LineString) -> int:
        return sum(self.outer_walls.distance(end) < REACH for end in line.boundary.geoms)

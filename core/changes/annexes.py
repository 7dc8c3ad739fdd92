"""Tells whose annex an added roof is, or that it is a building of its own."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..cloud.floor import STOREY
from ..geometry.arrays import lengths
from ..model.footprints import MAX_SIDE
from .shapes import opened

TOUCH = 0.75  # m between an annex and its building, as both are drawn a little aside
CONTACT = 3.0  # m of its wall that lie so near at the least; a corner that comes close has less
LOWER = 1.5  # m under the top of its building, as an annex is
ANNEX = 1.5  # times the area of its building at the most, if it is lower
WING = 0.4  # and if it is as high, since a house in a row is about as large as the next
ALIKE = 0.5  # of a neighbour's area, from which a roof beside it is the next in its row
SIDE = 0.2  # of its perimeter, which a house in a row shares with each neighbour
NARROWEST = 1.8  # m; eaves, balconies and garden walls are narrower
WEIGHT_OF_LINE = 4.0  # what lies beside a building counts so much more than what makes it longer

Top = Callable[[shapely.Geometry], float]  # the elevation of the survey's roof on a plan, or NaN


@dataclass(frozen=True, eq=False)
class Neighbour:
    position: int  # in the model
    plan: shapely.Geometry
    top: float

    def contact(self, shape: shapely.Geometry) -> shapely.Geometry:
        return self.plan.boundary.intersection(shape.buffer(TOUCH))

    def touches(self, shape: shapely.Geometry) -> bool:
        return bool(self.contact(shape).length >= CONTACT)

    def could_have(self, shape: shapely.Geometry, top: float) -> bool:
        share = ANNEX if top < self.top - LOWER else WING
        return bool(shape.area <= share * self.plan.area)

    def strip(self) -> shapely.Polygon:
        """Its width, carried on to the front and the back. In a row, that is its plot."""
        corners = shapely.get_coordinates(self.plan.minimum_rotated_rectangle)[:3]
        sides = np.diff(corners, axis=0)
        along = sides[lengths(sides).argmax()] / lengths(sides).max()
        axis = (corners[0] + corners[2]) / 2 + np.outer([-MAX_SIDE, MAX_SIDE], along)
        return shapely.linestrings(axis).buffer(lengths(sides).min() / 2, cap_style="flat")

    def misfit(self, shape: shapely.Geometry) -> float:
        """The m² by which the shape sticks out sideways, and by which it leaves their box empty."""
        box = shapely.union(self.plan, shape).minimum_rotated_rectangle
        empty = box.area - self.plan.area - shape.area
        return float(WEIGHT_OF_LINE * shape.difference(self.strip()).area + empty)


def shared_out(
    shape: shapely.Polygon, neighbours: list[Neighbour], top_of: Top, least: float
) -> Iterator[tuple[int | None, shapely.Geometry]]:
    """The pieces of an added roof, each with the position of its building, or None if it is new.

    Neighbours often build on together, so each first takes its annex of `least` m² or more.
    """
    rest, claims = shape, {}
    for each in sorted(neighbours, key=lambda each: each.misfit(shape)):
        for piece in shapely.get_parts(opened(rest.intersection(each.strip()), NARROWEST)):
            is_annex = piece.area >= least and each.touches(piece)
            if (
                is_annex
                and top_of(piece) < each.top - LOWER
                and piece.area <= ANNEX * each.plan.area
            ):
                claims[each.position], rest = piece, rest.difference(piece)
    others = [p for p in shapely.get_parts(opened(rest, NARROWEST)) if p.area >= least]
    pieces = [*claims.items(), *((_host(each, neighbours, top_of(each)), each) for each in others)]
    is_divided = bool(claims) and all(
        host is not None or top_of(piece) > max(map(top_of, claims.values())) + LOWER
        for host, piece in pieces
    )
    if is_divided and len({host for host, _ in pieces}) > 1:
        yield from pieces
    else:
        yield _host(shape, neighbours, top_of(shape)), shape


def _host(shape: shapely.Geometry, neighbours: list[Neighbour], top: float) -> int | None:
    touched = [each for each in neighbours if each.touches(shape)]
    hosts = [each for each in touched if each.could_have(shape, top)]
    if not hosts:
        return None
    host = min(hosts, key=lambda each: each.misfit(shape))
    is_behind = 2 * shape.intersection(host.strip()).area > shape.area
    is_minor = top < host.top - LOWER and (is_behind or shape.area <= WING * host.plan.area)
    return host.position if is_minor or not _is_in_a_row(shape, touched, top) else None


def _is_in_a_row(shape: shapely.Geometry, touched: list[Neighbour], top: float) -> bool:
    """Whether it shares a side with its like, or fills the gap between two buildings."""
    sides = {each: each.contact(shape) for each in touched}
    sides = {each: wall for each, wall in sides.items() if wall.length >= SIDE * shape.length}
    if any(shape.area > ALIKE * each.plan.area and top > each.top - STOREY for each in sides):
        return True
    middles = shapely.get_coordinates(shapely.centroid(list(sides.values())))
    return any(
        # Walls that meet in a corner have their middle far from the shape's.
        shape.centroid.distance(shapely.points((one + other) / 2)) < lengths(one - other) / 3
        for one, other in itertools.combinations(middles, 2)
    )

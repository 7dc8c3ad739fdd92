"""Cuts an outline by lines into pieces that share their walls exactly."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats, lengths
from ..model.footprints import GRID

REACH = 1.5  # m by which a line is carried straight on to meet another; else it takes a turn
OVERSHOOT = 0.01  # m by which it passes that, to be sure to cross it
THINNEST = 2.0  # m; what is nowhere so wide is an eave or a passage, and no house


def cut(
    outline: shapely.Polygon, lines: list[shapely.LineString], least: float
) -> list[shapely.Polygon]:
    """The pieces. One that is thin, or under `least` m², joins the neighbour it most lies along."""
    if not lines:
        return [outline]
    cuts = [outline.boundary, *lines]
    for at in range(1, len(cuts)):
        others = shapely.GeometryCollection(cuts[:at] + cuts[at + 1 :])
        xy = shapely.get_coordinates(cuts[at])
        cuts[at] = shapely.LineString(_carried(_carried(xy, others)[::-1], others))
    pieces = list(faces_of(outline, cuts[1:]))
    while len(pieces) > 1:
        areas = shapely.area(pieces)
        is_minor = (areas < least) | shapely.is_empty(shapely.buffer(pieces, -THINNEST / 2))
        if not is_minor.any():
            break
        minor = pieces.pop(int(np.where(is_minor, areas, np.inf).argmin()))
        contact = shapely.length(shapely.intersection(minor, pieces))
        if contact.any():  # else rounding pinched it off
            pieces[contact.argmax()] = pieces[contact.argmax()].union(minor)
    return pieces


def faces_of(outline: shapely.Polygon, lines: list[shapely.Geometry]) -> np.ndarray:
    """The polygons that lines divide an outline into."""
    edges = shapely.union_all([outline.boundary, *lines], grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize([edges]))
    faces = shapely.set_precision(faces, 0)  # a grid on the geometry would steer later overlays
    return faces[shapely.contains(outline, shapely.point_on_surface(faces))]


def overshot(xy: Floats) -> Floats:
    """A line that goes a little further."""
    last = xy[-1] - xy[-2]
    return np.vstack([xy, xy[-1] + OVERSHOOT * last / (lengths(last) or 1)])


def _carried(xy: Floats, others: shapely.Geometry) -> Floats:
    """A line whose last point is carried on to the others."""
    end = xy[-1]
    along = (end - xy[-2]) / lengths(end - xy[-2])
    ray = shapely.LineString([end, end + REACH * along])
    hits = shapely.get_coordinates(shapely.intersection(ray, shapely.get_parts(others)))
    if len(hits):
        hit = hits[lengths(hits - end).argmin()]
        return overshot(np.vstack([xy[:-1], hit]))
    hit = shapely.get_coordinates(shapely.shortest_line(shapely.Point(end), others))[1]
    return overshot(np.vstack([xy, hit]))

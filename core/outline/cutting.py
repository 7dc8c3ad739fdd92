"""Cuts an outline by lines into pieces that share their walls exactly."""

from __future__ import annotations

import numpy as np
import shapely

from ..geometry.arrays import Floats, groups, lengths
from ..model.footprints import GRID

REACH = 1.5  # m by which a line is carried straight on to meet another; else it takes a turn
OVERSHOOT = 0.01  # m by which it passes that, to be sure to cross it
TAIL = 1.0  # m; a narrower part of a piece belongs to the neighbour that it lies along
MIN_PIECE = 8.0  # m² of a shed; less is the corner of a neighbour's roof
THINNEST = 2.0  # m; what is nowhere so wide is an eave or a passage, and no house


def cut(
    outline: shapely.Polygon, lines: list[shapely.LineString], least: float
) -> list[shapely.Polygon]:
    """The pieces. One that is thin, or under `least` m², joins the neighbour it most lies along."""
    if not lines:
        return [outline]
    cuts = [outline.boundary, *lines]
    for at in range(1, len(cuts)):
        cuts[at] = carried(cuts[at], shapely.GeometryCollection(cuts[:at] + cuts[at + 1 :]))
    pieces = list(_faces(outline, cuts[1:]))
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


def without_tails(
    outline: shapely.Polygon, pieces: list[shapely.Polygon]
) -> list[tuple[shapely.Polygon, int]]:
    """As `shared_out`. A wall that runs on beside an outer wall cuts a sliver off its neighbour."""
    cores, tree = [], shapely.STRtree(pieces)
    for piece in pieces:
        tails = shapely.get_parts(piece.difference(opened(piece, TAIL)))
        tails = tails[shapely.length(tails) > 2 * TAIL]
        touching = tree.query(shapely.buffer(tails, OVERSHOOT), "intersects")[0]
        tails = tails[np.bincount(touching, minlength=len(tails)) > 1]
        rest = piece.difference(shapely.union_all(shapely.buffer(tails, GRID, quad_segs=1)))
        parts = shapely.get_parts(rest)
        cores.append(shapely.MultiPolygon(list(parts[shapely.area(parts) >= MIN_PIECE])))
    return shared_out(outline, cores, list(shapely.boundary(pieces)))


def shared_out(
    outline: shapely.Polygon, cores: list[shapely.Geometry], lines: list[shapely.Geometry]
) -> list[tuple[shapely.Polygon, int]]:
    """Pieces that tile an outline and share their vertices, each with the position of its core.

    What lies outside the cores is cut by the lines, and goes to the core that it most lies along.
    """
    faces = _faces(outline, [*shapely.boundary(cores), *lines])
    face, core = shapely.STRtree(cores).query(shapely.point_on_surface(faces), "within")
    owner = np.full(len(faces), -1)
    owner[face] = core
    one, other = shapely.STRtree(faces).query(faces, "touches")
    contact = shapely.length(shapely.intersection(faces[one], faces[other]))
    while (is_open := (owner[one] < 0) & (owner[other] >= 0) & (contact > 0)).any():
        best = np.where(is_open, contact, 0).argmax()
        owner[one[best]] = owner[other[best]]
    return [
        (piece, at)
        for at, own in groups(owner).items()
        for piece in shapely.get_parts(shapely.union_all(faces[own]))
        if at >= 0 and piece.area > TAIL**2
    ]


def opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without the parts that are narrower, and grown by a hair so as to cover the rest."""
    inner = shape.buffer(-width / 2, join_style="mitre")
    return inner.buffer(width / 2 + GRID, join_style="mitre")


def _faces(outline: shapely.Polygon, lines: list[shapely.Geometry]) -> np.ndarray:
    """The polygons that lines divide an outline into."""
    edges = shapely.union_all([outline.boundary, *lines], grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize([edges]))
    faces = shapely.set_precision(faces, 0)  # a grid on the geometry would steer later overlays
    return faces[shapely.contains(outline, shapely.point_on_surface(faces))]


def overshot(xy: Floats) -> Floats:
    """A line that goes a little further."""
    last = xy[-1] - xy[-2]
    return np.vstack([xy, xy[-1] + OVERSHOOT * last / (lengths(last) or 1)])


def carried(line: shapely.LineString, others: shapely.Geometry) -> shapely.LineString:
    """A line with both its ends carried on to the others."""
    xy = shapely.get_coordinates(line)
    return shapely.LineString(_carried(_carried(xy, others)[::-1], others))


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

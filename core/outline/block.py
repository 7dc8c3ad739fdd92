"""Regularises polygons that share walls as one, so that they still share them afterwards."""

from __future__ import annotations

import itertools
import math

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats, cross2, lengths
from ..geometry.polygons import shared_area
from .cutting import carried, overshot
from .nearness import strays
from .shape import Style, refine, regular_line
from .trail import Trail

TOUCH = 0.01  # m; walls this close are one wall
OVERSHOOT = 0.4  # tolerances by which a wall is carried past the one it ends on, to be sure to meet
HAIRLINE = 1e-7  # m; the width of what lies between two walls that are in line
MIN_PARTY_WALL = 0.05  # m; a shorter one is a corner at which two polygons touch


def shares_wall(one: shapely.Polygon, other: shapely.Polygon) -> bool:
    """Whether two polygons lie against each other, without overlapping by more than a sliver."""
    walls = _party_walls(one, other)
    return bool(walls) and shared_area(one, other) < 2 * TOUCH * sum(w.length for w in walls)


def _party_walls(one: shapely.Polygon, other: shapely.Polygon) -> list[shapely.LineString]:
    near = shapely.get_parts(one.boundary.intersection(other.boundary.buffer(TOUCH, quad_segs=2)))
    near = near[shapely.length(near) > 0]
    walls = (
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(near))) if len(near) else []
    )
    return [wall.simplify(2 * TOUCH) for wall in walls if wall.length > MIN_PARTY_WALL]


def keeps_promise(new: shapely.Geometry, old: shapely.Polygon, tolerance: float) -> bool:
    """Whether a polygon has kept its holes, and no part of its outline has moved too far."""
    if not isinstance(new, shapely.Polygon) or new.is_empty or not new.is_valid:
        return False
    pairs = (new.boundary, old.boundary), (old.boundary, new.boundary)
    return len(new.interiors) == len(old.interiors) and not any(
        len(strays(*pair, tolerance)) for pair in pairs
    )


def regular_block(
    polygons: list[shapely.Polygon], mode: str, tolerance: float, feedback: Feedback
) -> list[shapely.Geometry] | None:
    """A new shape for each polygon, or None if some wall finds none within the tolerance."""
    hulls, inner = polygons, []
    if len(polygons) > 1:
        grown = shapely.union_all(shapely.buffer(polygons, TOUCH, join_style="mitre"))
        hulls = list(shapely.get_parts(grown.buffer(-TOUCH, join_style="mitre")))
        pairs = (
            shapely.STRtree(polygons)
            .query(shapely.buffer(polygons, TOUCH, quad_segs=1), "intersects")
            .T
        )
        inner = [wall for a, b in pairs if a < b for wall in _party_walls(polygons[a], polygons[b])]
    rings = [shapely.get_rings(hull) for hull in hulls]
    trails = [
        Trail.along(line, tolerance, mode in ("right_angles", "diagonals"))
        for line in itertools.chain(inner, *rings)
    ]
    style = refine(Style.of(trails, mode, tolerance), trails)

    # Party walls come first, so that the outer walls that carry them on can fall in line.
    lines: list[shapely.LineString] = []
    guides = np.zeros((0, 2, 2))
    for trail in trails:
        line = regular_line(trail, style, guides, feedback)
        if line is None:
            return None
        lines.append(line)
        if len(lines) <= len(inner):
            xy = shapely.get_coordinates(line)
            guides = np.vstack([guides, np.stack([xy[:-1], xy[1:]], axis=1)])
    outer = iter(lines[len(inner) :])
    shells = [
        shapely.Polygon(next(outer).coords, [next(outer).coords for _ in own[1:]]) for own in rings
    ]
    if len(polygons) == 1:
        return shells
    whole = shapely.MultiPolygon(shells)
    return _share_out(whole, lines[: len(inner)], polygons, tolerance) if whole.is_valid else None


def _share_out(
    whole: shapely.MultiPolygon,
    walls: list[shapely.LineString],
    polygons: list[shapely.Polygon],
    reach: float,
) -> list[shapely.Geometry]:
    """Cut the block by its party walls, and give each piece to the polygon that it most was."""
    cuts = list(walls)
    for at, wall in enumerate(walls):
        if not wall.is_closed:
            others = shapely.GeometryCollection([whole.boundary, *cuts[:at], *cuts[at + 1 :]])
            xy = shapely.get_coordinates(wall)
            for _ in range(2):
                xy = _anchor(xy, others, whole, reach)[::-1]
            cuts[at] = shapely.LineString(xy)
    faces = _faces(whole, cuts)
    shares = shapely.area(shapely.intersection(faces[:, None], polygons)) / shapely.area(polygons)
    for face in faces[(shares > 0.5).sum(axis=1) > 1]:  # a wall has failed to part two houses
        inner = face.buffer(-2 * TOUCH)
        for part in shapely.get_parts(shapely.intersection(walls, inner)):
            if part.length > MIN_PARTY_WALL and not part.is_closed:
                cuts.append(carried(part, face.boundary))
    if len(cuts) > len(walls):
        faces = _faces(whole, cuts)
    column = faces[:, None]
    claims = shapely.area(shapely.intersection(column, polygons)) - shapely.distance(
        column, polygons
    )
    owners = claims.argmax(axis=1)
    return [shapely.union_all(faces[owners == at]) for at in range(len(polygons))]


def _faces(whole: shapely.MultiPolygon, cuts: list[shapely.LineString]) -> np.ndarray:
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([whole.boundary, *cuts])]))
    faces = faces[shapely.area(faces) > HAIRLINE * shapely.length(faces)]
    return faces[shapely.contains(whole, shapely.point_on_surface(faces))]


def _anchor(xy: Floats, others: shapely.Geometry, whole: shapely.Geometry, reach: float) -> Floats:
    """Move a wall's last point along it, to the nearest corner or wall that lies in its way."""
    size = float(lengths(xy[-1] - xy[-2]))
    along = (xy[-1] - xy[-2]) / size
    back = min(reach, 0.9 * size)
    corners = shapely.get_coordinates(whole)
    stations = (corners - xy[-1]) @ along
    in_line = (
        (np.abs(cross2(along, corners - xy[-1])) < TOUCH) & (-back < stations) & (stations < reach)
    )
    ray = shapely.LineString([xy[-1] - back * along, xy[-1] + 2 * reach * along])
    hits = [shapely.get_coordinates(ray.intersection(other)) for other in others.geoms]
    crossings = (np.vstack(hits) - xy[-1]) @ along
    nearest = crossings[np.abs(crossings).argmin()] if len(crossings) else np.inf
    if in_line.any() and np.abs(stations[in_line]).min() < abs(nearest) + OVERSHOOT * reach:
        return np.vstack([xy[:-1], corners[in_line][np.abs(stations[in_line]).argmin()]])
    gaps = lengths(corners - xy[-1])
    if gaps.min() < OVERSHOOT * reach < abs(nearest):  # it would slip past an inner corner
        return np.vstack([xy[:-1], corners[gaps.argmin()]])
    beside = shapely.get_coordinates(shapely.shortest_line(shapely.Point(xy[-1]), others))[1]
    if abs(nearest) > max(OVERSHOOT * reach, 2 * math.dist(beside, xy[-1])):  # or along a wall
        return overshot(np.vstack([xy, beside]))
    return np.vstack([xy[:-1], xy[-1] + (nearest + OVERSHOOT * reach) * along])

"""Gives each cell of a drawn plan the plane of its points. Cells of one plane become one face."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import shapely

from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, groups, lengths
from ..model.drawing import FaceMark
from ..roof.cells import OUTSIDE, Cells
from ..roof.planes import heights
from .fitting import Fitter, corner_moments

# A face gives up its plane if the other misfits its points by less than this much more: nearly one
# point that lies off, and a share of all, which is an offset of a third of the tolerance.
STRAY, SHARE = 0.9, 0.15
SLIVER = 0.1  # m² per metre of border; lines that were meant as one leave such a cell between them


@dataclass(eq=False)
class _Face:
    cells: list[int]
    points: Ints
    corners: Floats
    area: float
    perimeter: float
    plane: Floats | None = None
    is_fixed: bool = False
    borders: dict[int, Floats] = field(default_factory=dict)  # the segments, by the face beyond

    @property
    def is_sliver(self) -> bool:
        return not self.is_fixed and self.area < SLIVER * self.perimeter


def faces_of(
    cells: Cells, cell_of: Ints, marks: list[FaceMark], fitter: Fitter, feedback: Feedback
) -> tuple[Ints, Floats, Floats]:
    """The face of each cell, the plane of each face, and the moments that hold each plane."""
    faces = _cells_as_faces(cells, cell_of, fitter, feedback)
    for mark in filter(lambda each: each.is_fixed, marks):
        face = faces[int(shapely.distance(cells.polygons, shapely.Point(mark.x, mark.y)).argmin())]
        plane = _any_plane(face, fitter) if face.plane is None else face.plane
        face.plane, face.is_fixed = fitter.marked(plane, mark, face.points), True
    _join_alike(faces, fitter, feedback)
    _fill_empty(faces, fitter)

    labels, found = np.zeros(len(cells), np.int64), list(faces.values())
    for label, face in enumerate(found):
        labels[face.cells] = label
    planes = np.array([face.plane for face in found])
    members = [face.points[:0] if face.is_fixed else face.points for face in found]
    planes = fitter.squared(planes, members, [face.corners for face in found])
    held = [corner_moments(face.corners, face.is_fixed) for face in found]
    return labels, planes, fitter.moments(planes, members) + held


def _cells_as_faces(
    cells: Cells, cell_of: Ints, fitter: Fitter, feedback: Feedback
) -> dict[int, _Face]:
    members, faces = groups(cell_of), {}
    for at, polygon in enumerate(cells.polygons):
        stop_if_cancelled(feedback)
        points = fitter.off_walls(members.get(at, cell_of[:0]))
        corners = shapely.get_coordinates(polygon)
        faces[at] = _Face([at], points, corners, polygon.area, polygon.length)
        faces[at].plane = fitter.plane(points, corners) if len(points) else None
    inner = np.flatnonzero(cells.right != OUTSIDE)
    for key, own in groups(cells.left[inner] * len(cells) + cells.right[inner]).items():
        one, other = divmod(key, len(cells))
        faces[one].borders[other] = faces[other].borders[one] = cells.xy[cells.edges[inner[own]]]
    return faces


def _any_plane(face: _Face, fitter: Fitter) -> Floats:
    return fitter.plane(np.arange(len(fitter.evidence.sample.xyz)), face.corners)


def _join_alike(faces: dict[int, _Face], fitter: Fitter, feedback: Feedback) -> None:
    """Join neighbours that one plane serves, those that it serves best first."""

    def offers_of(one: int) -> dict[tuple[int, int], tuple[float, Floats]]:
        pairs = ((min(one, other), max(one, other)) for other in faces[one].borders)
        found = {pair: _offer(faces[pair[0]], faces[pair[1]], fitter) for pair in pairs}
        return {pair: offer for pair, offer in found.items() if offer}

    offers = {pair: offer for one in faces for pair, offer in offers_of(one).items()}
    while offers:
        stop_if_cancelled(feedback)
        kept, gone = min(offers, key=lambda pair: offers[pair][0])
        _unite(faces, kept, gone, offers[kept, gone][1])
        offers = {pair: each for pair, each in offers.items() if not {kept, gone} & {*pair}}
        offers.update(offers_of(kept))


def _offer(one: _Face, other: _Face, fitter: Fitter) -> tuple[float, Floats] | None:
    """How badly the best plane for both serves them, from 0, and that plane; or None."""
    if one.plane is None or other.plane is None or one.is_fixed or other.is_fixed:
        return None
    larger = max(one, other, key=lambda face: len(face.points))
    joint = fitter.refined(np.asarray(larger.plane), np.append(one.points, other.points))
    planes = np.array([joint, one.plane, other.plane])
    excess = []
    for face, own in ((one, 1), (other, 2)):
        costs = fitter.misfits(planes, face.points)
        worse = np.maximum(costs - costs[own], 0) / (STRAY + SHARE * len(face.points))
        # A sliver always goes, but after the others, and to the neighbour that fits it best.
        excess.append(worse / (1 + worse) if face.is_sliver and face is not larger else worse)
    worst = np.max(excess, axis=0) + np.array([0, 0.05, 0.05])
    worst[~fitter.are_sound(planes, np.vstack([one.corners, other.corners]))] = np.inf
    return (float(worst.min()), planes[worst.argmin()]) if worst.min() < 1.05 else None


def _fill_empty(faces: dict[int, _Face], fitter: Fitter) -> None:
    """A cell without points joins the neighbour that leaves it the least wall."""
    while empty := [at for at, face in faces.items() if face.plane is None]:
        at = max(empty, key=lambda at: len(_known(faces, faces[at])))
        face, known = faces[at], _known(faces, faces[at])
        walls = {
            heir: sum(_wall(face.borders[k], plane - other) for k, other in known.items())
            for heir, plane in known.items()
            if faces[heir].is_fixed or fitter.are_sound(plane, face.corners)
        }
        if walls:
            heir = min(walls, key=walls.__getitem__)
            _unite(faces, heir, at, known[heir])
        else:
            face.plane = _any_plane(face, fitter)


def _known(faces: dict[int, _Face], face: _Face) -> dict[int, Floats]:
    """The planes of its neighbours, where they have one."""
    return {at: plane for at in face.borders if (plane := faces[at].plane) is not None}


def _wall(segments: Floats, difference: Floats) -> float:
    rises = np.abs(heights(difference, segments)).mean(axis=1)
    return float(rises @ lengths(segments[:, 1] - segments[:, 0]))


def _unite(faces: dict[int, _Face], kept: int, gone: int, plane: Floats) -> None:
    face, other = faces[kept], faces.pop(gone)
    shared = face.borders.pop(gone)
    face.cells += other.cells
    face.points = np.append(face.points, other.points)
    face.corners = np.vstack([face.corners, other.corners])
    face.area += other.area
    face.perimeter += other.perimeter - 2 * float(lengths(shared[:, 1] - shared[:, 0]).sum())
    face.plane = plane
    for at, segments in other.borders.items():
        if at != kept:
            del faces[at].borders[gone]
            joined = np.vstack([face.borders.get(at, segments[:0]), segments])
            face.borders[at] = faces[at].borders[kept] = joined

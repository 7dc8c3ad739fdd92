"""A finished roof seen from above: its faces with their planes, and the lines between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..crs import Frame
from ..geometry.arrays import Floats, Ints, Mask, lengths
from ..geometry.axes import boundary_segments
from ..model import Part
from ..model.footprints import GRID
from ..quality.faces import Faces
from ..quality.solid_roofs import MIN_PLAN_AREA
from ..roof.cells import OUTSIDE, Cells, cut
from ..roof.plan import Plan
from ..roof.planes import heights
from .network import SAME, Network, nearest_on, rings_of, segments_of

STEEPEST = 0.01  # the least z of the normal of a roof face


@dataclass(frozen=True, eq=False)
class Layout:
    """In metres, in a local frame. A part that was not built has no faces."""

    outline: shapely.Polygon
    polygons: np.ndarray
    planes: Floats
    lines: Floats  # the segments between faces, without those of the outline
    sides: Ints  # the faces on the left and on the right of each

    @classmethod
    def of(cls, part: Part, frame: Frame) -> Layout:
        outline = local_outline(part, frame)
        polygons, planes = _roof_faces(part, frame)
        if not len(polygons):
            return cls(outline, polygons, planes, np.zeros((0, 2, 2)), np.zeros((0, 2), np.int64))
        cells = cells_between(outline, segments_of(rings_of(polygons)))
        return cls(outline, polygons, planes, *borders(cells, _highest(polygons, planes, cells)))

    @classmethod
    def joined(cls, outline: shapely.Polygon, layouts: Sequence[Layout]) -> Layout:
        """All their faces and lines, with another outline."""
        starts = np.cumsum([0, *(len(each.planes) for each in layouts)])
        return cls(
            outline,
            np.concatenate([np.zeros(0, object), *(each.polygons for each in layouts)]),
            np.vstack([np.zeros((0, 3)), *(each.planes for each in layouts)]),
            np.vstack([np.zeros((0, 2, 2)), *(each.lines for each in layouts)]),
            np.vstack(
                [np.zeros((0, 2), np.int64), *(k.sides + at for k, at in zip(layouts, starts))]
            ),
        )

    @property
    def walls(self) -> Floats:
        return boundary_segments(self.outline)

    def without(self, is_gone: Mask) -> Layout:
        """With a gap where some faces were."""
        is_kept, number = ~is_gone[self.sides].any(axis=1), np.cumsum(~is_gone) - 1
        faces = self.polygons[~is_gone], self.planes[~is_gone]
        return Layout(self.outline, *faces, self.lines[is_kept], number[self.sides[is_kept]])

    def face_at(self, xy: Sequence[float] | Floats) -> int:
        """The face that holds a place, or else the nearest."""
        return int(shapely.distance(self.polygons, shapely.Point(xy)).argmin())

    def faces_under(self, cells: Cells) -> Ints:
        """For each cell the face that holds its middle, or else the nearest."""
        return _highest(self.polygons, self.planes, cells)


def borders(cells: Cells, labels: Ints) -> tuple[Floats, Ints]:
    """The segments between cells of different labels, and the labels on their left and right."""
    plan = Plan.dissolve(cells, labels)
    edges = np.array([each for each in plan.edges() if OUTSIDE not in each[2:]], np.int64)
    edges = edges.reshape(-1, 4)
    return np.array(plan.xy)[edges[:, :2]], edges[:, 2:]


def local_outline(part: Part, frame: Frame) -> shapely.Polygon:
    return shapely.transform(part.outline, lambda xy: np.round(frame.to_local(xy) / GRID) * GRID)


def cells_between(outline: shapely.Polygon, segments: Floats) -> Cells:
    """The outline cut by lines that are meant to meet, though rounding has parted them."""
    walls = boundary_segments(outline)
    network = Network.of(segments, walls[:, 0])
    if not len(network.edges):
        return cut(outline, np.zeros(0, object))
    on_wall = np.union1d(network.settle_on(walls), np.arange(len(walls)))
    network.thread(*network.near(np.union1d(network.edges, on_wall), SAME)[:2])
    middles = network.segments.mean(axis=1)
    is_on_wall = lengths(nearest_on(walls, middles) - middles) < SAME
    is_on_wall &= np.isin(network.edges, on_wall).all(axis=1)
    return cut(outline, shapely.linestrings(network.segments[~is_on_wall]))


def _roof_faces(part: Part, frame: Frame) -> tuple[np.ndarray, Floats]:
    """The plan and the plane of each face that looks up."""
    if not (solid := part.best):
        return np.zeros(0, object), np.zeros((0, 3))
    xyz = frame.to_local(solid.vertices)
    faces = Faces(xyz, [surface.rings for surface in solid.surfaces])
    vectors, centres = faces.vector_areas, faces.centres + faces.origin
    is_up = vectors[:, 2] > np.maximum(STEEPEST * lengths(vectors), MIN_PLAN_AREA)
    rings = shapely.linearrings(xyz[faces.vertex, :2], indices=faces.ring)
    polygons = shapely.polygons(rings, indices=faces.face_of_ring)[is_up]
    gradients = -vectors[is_up, :2] / vectors[is_up, 2:]
    gradients[lengths(gradients) < 1e-9] = 0
    offsets = centres[is_up, 2] - (gradients * centres[is_up, :2]).sum(axis=1)
    is_broken = ~shapely.is_valid(polygons)
    polygons[is_broken] = shapely.make_valid(polygons[is_broken])
    return polygons, np.column_stack([gradients, offsets])


def _highest(polygons: np.ndarray, planes: Floats, cells: Cells) -> Ints:
    middles, tree = shapely.point_on_surface(cells.polygons), shapely.STRtree(polygons)
    labels = tree.nearest(middles)
    cell, face = tree.query(middles, "intersects")
    order = np.argsort(heights(planes[face], shapely.get_coordinates(middles)[cell]))
    labels[cell[order]] = face[order]  # the highest comes last, and stays
    return labels

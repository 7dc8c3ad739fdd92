"""A part built again from a changed roof plan. Faces that were not touched keep their planes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..crs import Frame
from ..drawn.closing import welded_plans
from ..drawn.fitting import corner_moments, marked_plane
from ..drawn.layout import Layout, cells_between
from ..feedback import Feedback, stop_if_cancelled
from ..geometry.arrays import Floats, Ints, Mask, groups, lengths
from ..model import LOD22, Part, Solid
from ..model.drawing import FaceMark
from ..modelling.parts import Modeller
from ..quality.validity import solid_errors
from ..roof.cells import OUTSIDE, Cells
from ..roof.extrude import extrude
from ..roof.partition import MIN_WALL
from ..roof.planes import heights
from ..settings import ReconstructSettings
from .site import SETTINGS, Refused, RoofData

SAME_AREA = 0.003  # m² per metre of border, by which rounding may change a face
SHORTEST_EDGES = (0.1, 0.02)  # m
NEAREST_CORNERS = 0.002  # m; a face between nearer ones has no sure direction once it is rounded


@dataclass(frozen=True, eq=False)
class RoofPlan:
    cells: Cells
    labels: Ints  # the face of each cell
    planes: Floats  # of each face, so far
    is_loose: Mask  # the faces that get the plane of their points
    is_moved: Mask  # those and any others whose lines may move to where the planes meet

    @classmethod
    def along(cls, layout: Layout, lines: Floats) -> RoofPlan:
        """A layout's outline with other lines. A cell that is one of its faces keeps that plane."""
        cells = cells_between(layout.outline, lines)
        old = layout.faces_under(cells)
        shapes = layout.polygons[old]
        changed = shapely.area(cells.polygons) + shapely.area(shapes)
        changed -= 2 * shapely.area(shapely.intersection(cells.polygons, shapes))
        is_loose = changed > SAME_AREA * shapely.length(shapes)
        return cls(cells, np.arange(len(cells)), layout.planes[old], is_loose, is_loose)


def rebuilt(
    plan: RoofPlan, data: RoofData, marks: list[FaceMark], frame: Frame, feedback: Feedback
) -> Part:
    """The part, with a valid solid."""
    planes, sums = _planes(plan, data, marks, feedback)
    reach = SETTINGS.line_tolerance * plan.is_moved
    sizes = lengths(np.diff(plan.cells.xy[plan.cells.edges[plan.cells.right != OUTSIDE]], axis=1))
    is_fine = np.count_nonzero(sizes < SHORTEST_EDGES[0]) > len(sizes) / 5  # as a dome is
    shortest = SHORTEST_EDGES[1:] if is_fine else SHORTEST_EDGES
    fault = Refused("That would give no valid solid. Try it with fewer or straighter lines.")
    for outcome in welded_plans(plan.cells, plan.labels, planes, sums, reach, shortest):
        stop_if_cancelled(feedback)
        lowest = min(
            heights(outcome[1][label], np.array(outcome[0].xy[u]))
            for u, onward in outcome[0].left.items()
            for label in onward.values()
            if label != OUTSIDE
        )
        if lowest < data.floor + MIN_WALL / 2:
            fault = Refused("A roof face would reach down to the floor.")
            continue
        try:
            local = extrude(*outcome, data.floor, LOD22)
        except KeyError:  # a face that does not close
            continue
        solid = Solid(LOD22, frame.to_world(local.vertices), local.surfaces)
        if not solid_errors(solid) and not cKDTree(solid.vertices).query_pairs(NEAREST_CORNERS):
            return part_on(data, frame, solid)
    raise fault


def part_on(data: RoofData, frame: Frame, solid: Solid | None = None) -> Part:
    floor = float(frame.to_world(np.array([0, 0, data.floor]))[2])
    solids = {solid.lod: solid} if solid else {}
    return Part(shapely.transform(data.outline, frame.to_world), floor, solids)


def modelled(
    data: RoofData, frame: Frame, feedback: Feedback, settings: ReconstructSettings = SETTINGS
) -> list[Part]:
    """The parts that the points alone give; one without a solid if they are too few."""
    if not data.fitter:
        return [part_on(data, frame)]
    modeller = Modeller(data.floor, frame, settings, feedback, data.points.is_laser)
    floor = part_on(data, frame).floor
    return [built.part(floor, frame) for built in modeller.parts(data.outline, data.points.xyz)]


def _planes(
    plan: RoofPlan, data: RoofData, marks: list[FaceMark], feedback: Feedback
) -> tuple[Floats, Floats]:
    """The plane of each face, and the moments that hold it when it is welded."""
    cells, planes, fitter = plan.cells, plan.planes.copy(), data.fitter
    corners, members = [np.zeros((1, 2))] * len(planes), [plan.labels[:0]] * len(planes)
    for face, own in groups(plan.labels).items():
        corners[face] = shapely.get_coordinates(cells.polygons[own])
    if fitter:
        face_of = np.append(plan.labels, OUTSIDE)[cells.locate(fitter.evidence.sample.xyz[:, :2])]
        for face, points in groups(face_of).items():
            if face != OUTSIDE:
                members[face] = fitter.off_walls(points)
        for face in np.flatnonzero(plan.is_loose).tolist():
            stop_if_cancelled(feedback)
            if len(members[face]):
                planes[face] = fitter.plane(members[face], corners[face], [planes[face]])
        if plan.is_loose.any():
            planes[plan.is_loose] = fitter.squared(planes, members, corners)[plan.is_loose]
    is_fixed = np.zeros(len(planes), bool)
    for mark in marks:
        gaps = shapely.distance(cells.polygons, shapely.Point(mark.x, mark.y))
        if not gaps.min():
            face = plan.labels[gaps.argmin()]
            is_fixed[face] = True
            planes[face] = (
                fitter.marked(planes[face], mark, members[face])
                if fitter
                else marked_plane(planes[face], mark)
            )
    sums = np.array([corner_moments(*each) for each in zip(corners, is_fixed.tolist())])
    return planes, sums + fitter.moments(planes, members) if fitter else sums

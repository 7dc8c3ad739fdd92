"""The edits that keep a building's outline. Places are in the layer's CRS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.floor import STOREY, Source
from ..drawn.fitting import marked_plane
from ..drawn.layout import Layout, cells_between
from ..drawn.network import SAME, nearest_on
from ..feedback import Feedback
from ..formats.edit_record import EditRecord
from ..geometry.arrays import Floats, lengths
from ..model import Part, Solid
from ..model.drawing import STEEPEST, Drawing, FaceMark
from ..quality.measures import SurfaceMeasures
from ..roof.partition import MIN_WALL
from ..roof.planes import heights
from .changes import Action, Change, changed
from .filling import filled
from .rebuilding import RoofPlan, rebuilt
from .site import Refused
from .sliding import area_within, bent, nearest_edge, reaching, slid_ends, with_corners_at
from .subject import Subject, floor_of

EMPTIED = 0.8  # of a face lie in what is left out, and the face goes with them
SMALLEST = 0.01  # m² that a line must part from a face


def split_face(subject: Subject, line: Floats, feedback: Feedback) -> Change:
    """Parts each face that a line crosses. A closed line makes a face within a face."""
    xy = subject.local(line)
    at = subject.part_at(shapely.get_coordinates(shapely.multipoints(xy).centroid)[0])
    layout = _roofed(subject, at)
    xy = reaching(xy, np.vstack([layout.lines, layout.walls]))
    plan = RoofPlan.along(layout, np.vstack([layout.lines, np.stack([xy[:-1], xy[1:]], axis=1)]))
    if np.count_nonzero(shapely.area(plan.cells.polygons[plan.is_loose]) > SMALLEST) < 2:
        raise Refused("The line parts no face. Draw it across one, or close it within one.")
    return _with_plan(subject, at, plan, Action.SPLIT_FACE, "FUS", feedback)


def merge_faces(subject: Subject, one: Floats, other: Floats, feedback: Feedback) -> Change:
    at = subject.part_at(subject.local(one))
    layout = _roofed(subject, at)
    faces = [layout.face_at(subject.local(each)) for each in (one, other)]
    is_between = np.isin(layout.sides, faces).all(axis=1)
    if not is_between.any() or subject.part_at(subject.local(other)) != at:
        raise Refused("Choose two faces that touch.")
    plan = RoofPlan.along(layout, layout.lines[~is_between])
    record = _without_marks(subject, layout.polygons[faces])
    return _with_plan(subject, at, plan, Action.MERGE_FACES, "FOS", feedback, record)


def remove_face(subject: Subject, place: Floats, feedback: Feedback) -> Change:
    """The faces around it take its place."""
    at = subject.part_at(subject.local(place))
    layout = _roofed(subject, at)
    if len(layout.polygons) < 2:
        raise Refused("It is the only face. Delete the building, or cut a piece away.")
    is_gone = np.arange(len(layout.polygons)) == layout.face_at(subject.local(place))
    gap = layout.polygons[is_gone][0]
    plan = filled(layout.without(is_gone), gap, subject.roof_data[at], feedback)
    record = _without_marks(subject, layout.polygons[is_gone])
    return _with_plan(subject, at, plan, Action.REMOVE_FACE, "FOS", feedback, record)


def move_roof_corner(subject: Subject, corner: Floats, to: Floats, feedback: Feedback) -> Change:
    """Moves the nearest end of a roof line. One on the outline stays on it."""
    at = subject.part_at(subject.local(corner))
    layout = _lined(subject, at)
    ends = layout.lines.reshape(-1, 2)
    old = ends[lengths(ends - subject.local(corner)).argmin()]
    return _with_ends(subject, at, old[None], subject.local(to)[None], feedback)


def move_roof_edge(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    """Moves the nearest roof line, parallel to itself."""
    xy = subject.local(place)
    layout = _lined(subject, at := subject.part_at(xy))
    edge, others = nearest_edge(layout.lines, xy)
    ends = slid_ends(edge, subject.local(to), np.vstack([others, layout.walls]))
    return _with_ends(subject, at, edge, ends, feedback)


def bend_roof_edge(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    """Gives the nearest roof line a new corner."""
    xy = subject.local(place)
    layout = _lined(subject, at := subject.part_at(xy))
    edge, others = nearest_edge(layout.lines, xy)
    return _with_lines(subject, at, np.vstack([others, bent(edge, subject.local(to))]), feedback)


def face_at(subject: Subject, place: Floats) -> tuple[FaceMark, FaceMark | None]:
    """The face at a place as it stands, and the mark that was set on it, if any."""
    xy, (x, y) = subject.local(place), map(float, place)
    at = subject.part_at(xy)
    layout = subject.layouts[at]
    unit = subject.site.units.height
    if not len(layout.polygons):
        return FaceMark(x, y, subject.building.parts[at].floor + STOREY / unit, 0, 0), None
    face = layout.face_at(xy)
    plane = layout.planes[face]
    tilt = SurfaceMeasures.of(-plane[0], -plane[1], 1)
    now = FaceMark(x, y, float(heights(plane, xy)) / unit, tilt.slope, tilt.azimuth or 0)
    marks = zip(subject.record.drawing.marks, subject.drawing.marks)
    return now, next((mark for mark, k in marks if layout.face_at((k.x, k.y)) == face), None)


def set_face(subject: Subject, mark: FaceMark, feedback: Feedback) -> Change:
    """Fixes what the mark gives of the face that it lies in, and leaves the rest to the points."""
    if not 0 <= (mark.slope or 0) <= STEEPEST:
        raise Refused("That slope is impossible for a roof.")
    (local,) = Drawing(marks=[mark]).local(subject.frame).marks
    xy = np.array([local.x, local.y])
    at = subject.part_at(xy)
    layout = subject.layouts[at]
    if not shapely.contains_xy(layout.outline, *xy):
        raise Refused("Choose a place on the roof.")
    if len(layout.polygons):
        plan, shape = RoofPlan.along(layout, layout.lines), layout.polygons[[layout.face_at(xy)]]
    elif mark.height is None:
        raise Refused("It has no roof yet. Give it a height.")
    else:
        cells, plane = cells_between(layout.outline, layout.lines), marked_plane(np.zeros(3), local)
        plan = RoofPlan(cells, np.zeros(1, np.int64), plane[None], *np.zeros((2, 1), bool))
        shape = cells.polygons
    is_it = np.arange(len(plan.planes)) == plan.cells.locate(xy[None])[0]
    plan = replace(plan, is_loose=plan.is_loose | is_it, is_moved=plan.is_moved | is_it)
    record = _without_marks(subject, shape)
    marks = [*record.drawing.marks, mark] if mark.is_fixed else record.drawing.marks
    record = replace(record, drawing=replace(record.drawing, marks=marks))
    return _with_plan(subject, at, plan, Action.SET_FACE, "FIG", feedback, record)


def set_floor(subject: Subject, height: float, feedback: Feedback) -> Change:
    """`height` is an elevation in the layer's unit, for all its parts."""
    floor, parts = round(height, 4), []
    subject.part_at(np.zeros(2))
    for part in subject.building.parts:
        solids = {}
        if solid := part.best:
            xyz, is_floor = solid.vertices.copy(), solid.vertices[:, 2] == part.floor
            if (xyz[~is_floor, 2] - floor).min() * subject.site.units.height < MIN_WALL:
                raise Refused("The floor must stay under the lowest edge of the roof.")
            xyz[is_floor, 2] = floor
            solids[solid.lod] = Solid(solid.lod, xyz, solid.surfaces)
        parts.append(Part(part.outline, floor, solids))
    return changed(subject, Action.SET_FLOOR, parts, ["BIG"], feedback, source=Source.EDITED)


def leave_out(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    """The points in a ring no longer count. A face that rested on them goes, and others refit."""
    area = area_within(subject.local(ring))
    if not shapely.contains_xy(area, *subject.xyz[:, :2].T).any():
        raise Refused("None of its points lies in what you drew.")
    areas = [*subject.record.drawing.left_out, shapely.transform(area, subject.frame.to_world)]
    return _with_left_out(subject, areas, area, True, feedback)


def bring_back(subject: Subject, place: Floats, feedback: Feedback) -> Change:
    """The points that were left out around a place count again."""
    areas = subject.record.drawing.left_out
    back = [area for area in areas if shapely.intersects_xy(area, *place)]
    if not back:
        raise Refused("No points were left out there. Draw a ring around those that should be.")
    area = shapely.transform(shapely.union_all(back), subject.frame.to_local)
    return _with_left_out(subject, [a for a in areas if a not in back], area, False, feedback)


def _with_left_out(
    subject: Subject,
    areas: list[shapely.Geometry],
    area: shapely.Geometry,
    is_emptied: bool,
    feedback: Feedback,
) -> Change:
    record = replace(subject.record, drawing=replace(subject.record.drawing, left_out=areas))
    drawing, parts = record.drawing.local(subject.frame), list(subject.building.parts)
    for at, layout in enumerate(subject.layouts):
        shared = shapely.area(shapely.intersection(layout.polygons, area))
        if not shared.any():
            continue
        floor = floor_of(subject.building, parts[at])
        data = subject.site.data_on(layout.outline, subject.frame, floor, drawing, feedback)
        is_gone = (shared > EMPTIED * shapely.area(layout.polygons)) & is_emptied
        is_gone &= ~is_gone.all()
        gap = shapely.union_all(layout.polygons[is_gone]).buffer(0)
        plan = filled(layout.without(is_gone), gap, data, feedback)
        is_loose = np.append(shared[~is_gone] > 0, True)
        plan = replace(plan, is_loose=is_loose, is_moved=is_loose)
        parts[at] = rebuilt(plan, data, drawing.marks, subject.frame, feedback)
    return changed(subject, Action.LEAVE_OUT, parts, [], feedback, record)


def _roofed(subject: Subject, at: int) -> Layout:
    if not len(subject.layouts[at].polygons):
        raise Refused("It has no roof yet. Take one of the other roofs, or set a height.")
    return subject.layouts[at]


def _lined(subject: Subject, at: int) -> Layout:
    if not len(subject.layouts[at].lines):
        raise Refused("Its roof has no lines to move.")
    return subject.layouts[at]


def _without_marks(subject: Subject, faces: np.ndarray) -> EditRecord:
    record = subject.record
    marks = [
        mark
        for mark, local in zip(record.drawing.marks, subject.drawing.marks)
        if not shapely.intersects_xy(faces, local.x, local.y).any()
    ]
    return replace(record, drawing=replace(record.drawing, marks=marks))


def _with_ends(subject: Subject, at: int, old: Floats, new: Floats, feedback: Feedback) -> Change:
    layout = subject.layouts[at]
    walls = layout.walls
    is_on_wall = lengths(nearest_on(walls, old) - old) < SAME
    new = np.where(is_on_wall[:, None], nearest_on(walls, new), new)
    return _with_lines(subject, at, with_corners_at(layout.lines, old, new), feedback)


def _with_lines(subject: Subject, at: int, lines: Floats, feedback: Feedback) -> Change:
    plan = RoofPlan.along(subject.layouts[at], lines)
    if not plan.is_loose.any():
        raise Refused("Nothing has moved.")
    return _with_plan(subject, at, plan, Action.MOVE, "FIB", feedback)


def _with_plan(
    subject: Subject,
    at: int,
    plan: RoofPlan,
    action: Action,
    error: str,
    feedback: Feedback,
    record: EditRecord | None = None,
) -> Change:
    record, parts = record or subject.record, list(subject.building.parts)
    marks = record.drawing.local(subject.frame).marks
    parts[at] = rebuilt(plan, subject.roof_data[at], marks, subject.frame, feedback)
    return changed(subject, action, parts, [error], feedback, record)

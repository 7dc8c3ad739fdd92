"""The edits of which buildings there are. Places are in the layer's CRS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.floor import Source
from ..crs import Frame
from ..drawn.faces import faces_of
from ..drawn.layout import Layout, borders, cells_between
from ..feedback import Feedback
from ..formats.edit_record import EditRecord
from ..formats.reading import building_of
from ..geometry.arrays import Floats
from ..model import Part
from ..model.drawing import Drawing
from ..model.footprints import cleaned
from .changes import Action, Change, changed, labels_of, measured
from .rebuilding import RoofPlan, modelled, rebuilt
from .reroofing import carried_on, parts_on, roofed
from .shapes import CRACK, SMALLEST, buildable, closed, free_area
from .site import Refused, RoofData
from .sliding import reaching
from .subject import Subject, floor_of


def split_building(subject: Subject, line: Floats, feedback: Feedback) -> Change:
    """The largest piece keeps the id. The faces keep their planes."""
    xy = subject.local(line)
    at = subject.part_at(shapely.get_coordinates(shapely.multipoints(xy).centroid)[0])
    layout = subject.layouts[at]
    xy = reaching(xy, layout.walls)
    cells = cells_between(layout.outline, np.stack([xy[:-1], xy[1:]], axis=1))
    pieces = [piece for cell in cells.polygons for piece in cleaned(cell)]
    pieces.sort(key=lambda piece: -piece.area)
    if len(pieces) > 1 and pieces[-1].area < SMALLEST:
        raise Refused("One piece would be too small for a building.")
    others = [k for k in range(len(subject.layouts)) if k != at]
    if len(pieces) > 1:
        groups = [parts_on(subject, [piece], [layout], feedback) for piece in pieces]
        for k in others:
            nearest = shapely.distance(pieces, subject.layouts[k].outline).argmin()
            groups[nearest].append(subject.building.parts[k])
    else:
        groups = _sides(subject, subject.local(line))
    first = changed(subject, Action.SPLIT_BUILDING, groups[0], ["BUS"], feedback)
    record = replace(subject.record, actions=(Action.SPLIT_BUILDING.value,), before=(), implied=())
    added = []
    for parts in groups[1:]:
        source = floor_of(subject.building, parts[0]).source
        found = measured(parts, source, record, subject.site, subject.neighbours, feedback)
        added.append(replace(found, id=subject.building.id))
    return replace(first, added=added)


def _sides(subject: Subject, line: Floats) -> list[list[Part]]:
    """Its parts to the left and to the right of a line that cuts none."""
    way, sides = line[-1] - line[0], ([], [])  # type: ignore[var-annotated]
    for part, layout in zip(subject.building.parts, subject.layouts):
        x, y = shapely.get_coordinates(layout.outline.centroid)[0] - line[0]
        sides[int(way[0] * y < way[1] * x)].append(part)
    if not all(sides):
        raise Refused("The line does not part it. Draw it right across, from wall to wall.")
    return sorted(sides, key=lambda parts: -sum(part.outline.area for part in parts))


def merge_buildings(subject: Subject, place: Floats, feedback: Feedback) -> Change:
    """With the neighbour at a place. Faces that lie in one plane become one."""
    near = [each for each in subject.neighbours if shapely.intersects_xy(each.outline, *place)]
    if not near or not subject.layouts:
        raise Refused("Choose a building beside it.")
    other, frame, crs = building_of(near[0].feature), subject.frame, subject.site.crs
    ours, theirs = subject.record, EditRecord.of(other, crs)
    areas = [*ours.drawing.left_out, *theirs.drawing.left_out]
    drawing = Drawing([], [*ours.drawing.marks, *theirs.drawing.marks], areas)
    record = EditRecord(ours.actions, drawing, (*ours.before, *theirs.before), ours.implied)
    neighbours = [each for each in subject.neighbours if each is not near[0]]
    subject = replace(subject, record=record, neighbours=neighbours)
    layouts = [*subject.layouts, *(Layout.of(part, frame) for part in other.parts)]
    old, parts = [*subject.building.parts, *other.parts], []
    for shape in buildable(closed([layout.outline for layout in layouts], CRACK)):
        own = [k for k, layout in enumerate(layouts) if shape.intersection(layout.outline).area]
        if len(own) == 1:
            parts.append(old[own[0]])
            continue
        floor = floor_of(subject.building, min((old[k] for k in own), key=lambda p: p.floor))
        data = subject.site.data_on(shape, frame, floor, subject.drawing, feedback)
        parts += _joined(subject, data, [layouts[k] for k in own], feedback)
    errors = ["BOS", *labels_of(other)]
    found = changed(subject, Action.MERGE_BUILDINGS, parts, errors, feedback, record)
    return replace(found, gone=near[:1])


def _joined(
    subject: Subject, data: RoofData, layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    if not data.fitter or not all(len(layout.polygons) for layout in layouts):
        return roofed(subject, data, layouts, feedback)
    plan = carried_on(Layout.joined(data.outline, layouts), data, feedback)
    cells = cells_between(data.outline, borders(plan.cells, plan.labels)[0])
    cell_of, marks = cells.locate(data.fitter.evidence.sample.xyz[:, :2]), subject.drawing.marks
    marks = [mark for mark in marks if shapely.intersects_xy(data.outline, mark.x, mark.y)]
    labels, planes, _ = faces_of(cells, cell_of, marks, data.fitter, feedback)
    plan = RoofPlan(cells, labels, planes, np.zeros(len(planes), bool), np.ones(len(planes), bool))
    return [rebuilt(plan, data, marks, subject.frame, feedback)]


def draw_building(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    """A building that was missed, with the roof that its points give."""
    site, neighbours = subject.site, subject.neighbours
    frame = Frame.at(ring[0].tolist(), site.units)
    taken = shapely.transform(subject.building.outline, frame.to_local)
    shapes = buildable(free_area(ring, frame, neighbours).difference(taken))
    if not shapes:
        raise Refused("Draw a ring around ground that no building stands on yet.")
    data = site.data_on(shapes[0], frame, None, Drawing(), feedback)
    parts, record = modelled(data, frame, feedback), EditRecord((Action.DRAW_BUILDING.value,))
    source = data.points.floor_source or Source.POINTS
    found = measured(parts, source, record, site, neighbours, feedback)
    return Change(Action.DRAW_BUILDING, added=[replace(found, id="drawn")])

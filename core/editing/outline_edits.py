"""The edits of outlines, and of which buildings there are. Places are in the layer's CRS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..cloud.floor import Floor, Source
from ..crs import Frame, Units
from ..drawn.faces import SLIVER, faces_of
from ..drawn.layout import Layout, borders, cells_between
from ..drawn.network import SAME
from ..feedback import Feedback
from ..formats.edit_record import EditRecord
from ..formats.reading import building_of
from ..geometry.arrays import Floats, lengths
from ..layered.towers import JOINT
from ..model import Part
from ..model.drawing import Drawing
from ..model.footprints import MAX_SIDE, cleaned, outlines
from ..modelling.doubting import FITS
from ..modelling.model_lines import polygons_of
from ..roof.planes import heights
from .changes import Action, Change, changed, labels_of, measured
from .filling import filled
from .implied import outline_errors
from .rebuilding import RoofPlan, modelled, rebuilt
from .site import GIVEN, Ground, Refused
from .sliding import area_within, nearest_edge, reaching, slid_ends, with_corners_at
from .subject import Neighbour, Subject, floor_of

SMALLEST = 1.0  # m² of a part
NARROWEST = 0.05  # m; what is narrower is left by a line that missed a wall
OWN_ROOF = 2.0  # m² of an added piece, from which its points may give it a roof of its own
CRACK = 0.25  # m; half the widest gap that closes between two buildings that are merged


def move_outline_corner(subject: Subject, corner: Floats, to: Floats, feedback: Feedback) -> Change:
    xy = subject.local(corner)
    ends = shapely.get_coordinates(subject.layouts[at := subject.part_at(xy)].outline)
    old = ends[lengths(ends - xy).argmin()]
    return _with_corners(subject, at, old[None], subject.local(to)[None], feedback)


def move_wall(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    xy = subject.local(place)
    wall, others = nearest_edge(subject.layouts[at := subject.part_at(xy)].walls, xy)
    return _with_corners(subject, at, wall, slid_ends(wall, subject.local(to), others), feedback)


def bend_wall(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    """Gives the nearest wall a new corner."""
    xy = subject.local(place)
    layout = subject.layouts[at := subject.part_at(xy)]
    wedge = area_within(np.vstack([nearest_edge(layout.walls, xy)[0], subject.local(to)]))
    return _with_outline(subject, at, layout.outline.symmetric_difference(wedge), feedback)


def redraw_outline(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    """What neighbours stand on is left to them."""
    if not subject.layouts:  # the record of a footprint that had no geometry
        subject = replace(subject, frame=Frame.at(ring[0].tolist(), subject.site.units))
    return _reshaped(subject, _free(ring, subject.frame, subject.neighbours), feedback)


def add_piece(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    piece = _free(ring, subject.frame, subject.neighbours)
    shapes = [*polygons_of(subject.building, subject.frame), piece]
    return _reshaped(subject, _closed(shapes, NARROWEST), feedback)


def cut_piece(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    area, parts, shapes = area_within(subject.local(ring)), [], []
    if not any(layout.outline.intersection(area).area for layout in subject.layouts):
        raise Refused("What you drew lies beside it.")
    for part, layout in zip(subject.building.parts, subject.layouts):
        is_cut = bool(layout.outline.intersection(area).area)
        own = _sound(layout.outline.difference(area)) if is_cut else [layout.outline]
        shapes += own
        parts += _parts_on(subject, own, [layout], feedback) if is_cut else [part]
    return _with_parts(subject, parts, shapes, feedback)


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
        groups = [_parts_on(subject, [piece], [layout], feedback) for piece in pieces]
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
    for shape in _sound(_closed([layout.outline for layout in layouts], CRACK)):
        own = [k for k, layout in enumerate(layouts) if shape.intersection(layout.outline).area]
        if len(own) == 1:
            parts.append(old[own[0]])
            continue
        floor = floor_of(subject.building, min((old[k] for k in own), key=lambda p: p.floor))
        ground = subject.site.ground(shape, frame, floor, subject.drawing, feedback)
        parts += _joined(subject, ground, [layouts[k] for k in own], feedback)
    errors = ["BOS", *labels_of(other)]
    found = changed(subject, Action.MERGE_BUILDINGS, parts, errors, feedback, record)
    return replace(found, gone=near[:1])


def _joined(
    subject: Subject, ground: Ground, layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    if not ground.fitter or not all(len(layout.polygons) for layout in layouts):
        return _roofed(subject, ground, layouts, feedback)
    plan = _carried_on(Layout.joined(ground.outline, layouts), ground, feedback)
    cells = cells_between(ground.outline, borders(plan.cells, plan.labels)[0])
    cell_of, marks = cells.locate(ground.fitter.evidence.sample.xyz[:, :2]), subject.drawing.marks
    marks = [mark for mark in marks if shapely.intersects_xy(ground.outline, mark.x, mark.y)]
    labels, planes, _ = faces_of(cells, cell_of, marks, ground.fitter, feedback)
    plan = RoofPlan(cells, labels, planes, np.zeros(len(planes), bool), np.ones(len(planes), bool))
    return [rebuilt(plan, ground, marks, subject.frame, feedback)]


def draw_building(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    """A building that was missed, with the roof that its points give."""
    site, neighbours = subject.site, subject.neighbours
    frame = Frame.at(ring[0].tolist(), site.units)
    taken = shapely.transform(subject.building.outline, frame.to_local)
    shapes = _sound(_free(ring, frame, neighbours).difference(taken))
    if not shapes:
        raise Refused("Draw a ring around ground that no building stands on yet.")
    ground = site.ground(shapes[0], frame, None, Drawing(), feedback)
    parts, record = modelled(ground, frame, feedback), EditRecord((Action.DRAW_BUILDING.value,))
    source = ground.points.floor_source or Source.POINTS
    found = measured(parts, source, record, site, neighbours, feedback)
    return Change(Action.DRAW_BUILDING, added=[replace(found, id="drawn")])


def _with_corners(
    subject: Subject, at: int, old: Floats, new: Floats, feedback: Feedback
) -> Change:
    shape = shapely.transform(subject.layouts[at].outline, lambda xy: with_corners_at(xy, old, new))
    return _with_outline(subject, at, shapely.make_valid(shape).buffer(0), feedback)


def _with_outline(subject: Subject, at: int, shape: shapely.Geometry, feedback: Feedback) -> Change:
    """One part on another outline, which stays clear of the other parts."""
    layout, parts = subject.layouts[at], list(subject.building.parts)
    rest = [each.outline for each in subject.layouts if each is not layout]
    if rest:
        shape = shape.difference(shapely.union_all(rest).buffer(JOINT, join_style="mitre"))
    shapes = _sound(shape)
    parts[at : at + 1] = _parts_on(subject, shapes, [layout], feedback)
    return _with_parts(subject, parts, rest + shapes, feedback)


def _reshaped(subject: Subject, shape: shapely.Geometry, feedback: Feedback) -> Change:
    shapes = _sound(shape)
    parts = _parts_on(subject, shapes, subject.layouts, feedback)
    return _with_parts(subject, parts, shapes, feedback)


def _with_parts(
    subject: Subject, parts: list[Part], shapes: list[shapely.Polygon], feedback: Feedback
) -> Change:
    if not parts:
        raise Refused("Too little would be left of it.")
    errors = outline_errors([layout.outline for layout in subject.layouts], shapes)
    source = None if subject.layouts else Source.POINTS
    return changed(subject, Action.OUTLINE, parts, errors, feedback, source=source)


def _parts_on(
    subject: Subject, shapes: list[shapely.Polygon], layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    """On new outlines. A floor that was given stays, and the points find any other anew."""
    building, parts = subject.building, []
    for shape in shapes:
        old = building.parts and floor_of(building, building.parts[subject.part_at(_middle(shape))])
        ground = subject.site.ground(shape, subject.frame, None, subject.drawing, feedback)
        if old and (old.source in GIVEN or ground.points.floor_source != old.source):
            ground = subject.site.ground(shape, subject.frame, old, subject.drawing, feedback)
        parts += _roofed(subject, ground, layouts, feedback)
    return parts


def _roofed(
    subject: Subject, ground: Ground, layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    """The faces of the layouts carried on over an outline, or cut back to it."""
    layout, frame = Layout.joined(ground.outline, layouts), subject.frame
    kept = shapely.intersection(layout.polygons, ground.outline)
    is_cut = shapely.area(kept) < 0.99 * shapely.area(layout.polygons)
    is_gone = is_cut & (shapely.area(kept) <= SLIVER / 2 * shapely.length(kept))
    if is_gone.all():
        return modelled(ground, frame, feedback)
    layout = layout.without(is_gone)
    plan = _carried_on(layout, ground, feedback)
    if own := [piece for piece in cleaned(_gap(layout)) if _needs_own_roof(piece, plan, ground)]:
        floor = Floor(ground.floor / frame.units.height, Source.EDITED)
        grounds = (subject.site.ground(p, frame, floor, subject.drawing, feedback) for p in own)
        added = [Layout.of(part, frame) for g in grounds for part in modelled(g, frame, feedback)]
        plan = _carried_on(Layout.joined(ground.outline, [layout, *added]), ground, feedback)
    return [rebuilt(plan, ground, subject.drawing.marks, frame, feedback)]


def _gap(layout: Layout) -> shapely.Geometry:
    """What its faces leave of its outline."""
    return _opened(layout.outline.difference(shapely.union_all(layout.polygons)), SAME)


def _carried_on(layout: Layout, ground: Ground, feedback: Feedback) -> RoofPlan:
    return filled(layout, _gap(layout), ground, feedback)


def _needs_own_roof(piece: shapely.Polygon, plan: RoofPlan, ground: Ground) -> bool:
    """Whether most of its points lie off the faces that were carried on over it."""
    if not ground.fitter or piece.area < OWN_ROOF or piece.buffer(-CRACK).is_empty:
        return False
    xyz = ground.fitter.evidence.sample.xyz[ground.fitter.points_in(piece)]
    off = np.abs(heights(plan.planes[plan.labels[plan.cells.locate(xyz[:, :2])]], xyz) - xyz[:, 2])
    return len(xyz) > 2 and bool(np.median(off) > FITS)


def _free(ring: Floats, frame: Frame, neighbours: Sequence[Neighbour]) -> shapely.Geometry:
    """What a ring encloses and no neighbour stands on, in the local frame."""
    xy = frame.to_local(ring)
    if np.ptp(xy, axis=0).max() > MAX_SIDE / 5:
        raise Refused("What you drew is too large for a building.")
    taken = shapely.union_all([each.outline for each in neighbours])
    return area_within(xy).difference(shapely.transform(taken, frame.to_local))


def _closed(shapes: list[shapely.Geometry], gap: float) -> shapely.Geometry:
    """Their union, with the cracks between them filled. Notches in one of them stay."""
    grown = shapely.buffer(shapes, gap, join_style="mitre")
    whole = shapely.union_all(grown).buffer(-gap, join_style="mitre")
    between = [one & other for at, one in enumerate(grown) for other in grown[:at]]
    near = shapely.union_all(between).buffer(gap, join_style="mitre")
    return shapely.union_all([*shapes, whole & near])


def _opened(shape: shapely.Geometry, width: float) -> shapely.Geometry:
    """Without what is narrower than a width."""
    core = shape.buffer(-width / 2, join_style="mitre")
    return core.buffer(width, join_style="mitre").intersection(shape).buffer(0)


def _sound(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons that can be built on, the largest first."""
    local = Frame(np.zeros(3), Units())
    return [each for each in outlines(_opened(shape, NARROWEST), local)[0] if each.area >= SMALLEST]


def _middle(shape: shapely.Polygon) -> Floats:
    return shapely.get_coordinates(shape.point_on_surface())[0]

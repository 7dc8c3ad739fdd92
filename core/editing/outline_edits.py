"""The edits of a building's outline. Places are in the layer's CRS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..cloud.floor import Source
from ..crs import Frame
from ..feedback import Feedback
from ..geometry.arrays import Floats, lengths
from ..layered.towers import JOINT
from ..model import Part
from ..modelling.model_lines import polygons_of
from .changes import Action, Change, changed
from .implied import outline_errors
from .reroofing import parts_on
from .shapes import NARROWEST, buildable, closed, free_area
from .site import Refused
from .sliding import area_within, nearest_edge, slid_ends, with_corners_at
from .subject import Subject


def move_outline_corner(subject: Subject, corner: Floats, to: Floats, feedback: Feedback) -> Change:
    xy = subject.local(corner)
    at = subject.part_at(xy)
    ends = shapely.get_coordinates(subject.layouts[at].outline)
    old = ends[lengths(ends - xy).argmin()]
    return _with_corners(subject, at, old[None], subject.local(to)[None], feedback)


def move_wall(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    xy = subject.local(place)
    at = subject.part_at(xy)
    wall, others = nearest_edge(subject.layouts[at].walls, xy)
    return _with_corners(subject, at, wall, slid_ends(wall, subject.local(to), others), feedback)


def bend_wall(subject: Subject, place: Floats, to: Floats, feedback: Feedback) -> Change:
    """Gives the nearest wall a new corner."""
    xy = subject.local(place)
    at = subject.part_at(xy)
    layout = subject.layouts[at]
    wedge = area_within(np.vstack([nearest_edge(layout.walls, xy)[0], subject.local(to)]))
    return _with_outline(subject, at, layout.outline.symmetric_difference(wedge), feedback)


def redraw_outline(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    """What neighbours stand on is left to them."""
    if not subject.layouts:  # the record of a footprint that had no geometry
        subject = replace(subject, frame=Frame.at(ring[0].tolist(), subject.site.units))
    return _reshaped(subject, free_area(ring, subject.frame, subject.neighbours), feedback)


def add_piece(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    piece = free_area(ring, subject.frame, subject.neighbours)
    shapes = [*polygons_of(subject.building, subject.frame), piece]
    return _reshaped(subject, closed(shapes, NARROWEST), feedback)


def cut_piece(subject: Subject, ring: Floats, feedback: Feedback) -> Change:
    area, parts, shapes = area_within(subject.local(ring)), [], []
    if not any(layout.outline.intersection(area).area for layout in subject.layouts):
        raise Refused("What you drew lies beside it.")
    for part, layout in zip(subject.building.parts, subject.layouts):
        is_cut = bool(layout.outline.intersection(area).area)
        own = buildable(layout.outline.difference(area)) if is_cut else [layout.outline]
        shapes += own
        parts += parts_on(subject, own, [layout], feedback) if is_cut else [part]
    return _with_parts(subject, parts, shapes, feedback)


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
    shapes = buildable(shape)
    parts[at : at + 1] = parts_on(subject, shapes, [layout], feedback)
    return _with_parts(subject, parts, rest + shapes, feedback)


def _reshaped(subject: Subject, shape: shapely.Geometry, feedback: Feedback) -> Change:
    shapes = buildable(shape)
    parts = parts_on(subject, shapes, subject.layouts, feedback)
    return _with_parts(subject, parts, shapes, feedback)


def _with_parts(
    subject: Subject, parts: list[Part], shapes: list[shapely.Polygon], feedback: Feedback
) -> Change:
    if not parts:
        raise Refused("Too little would be left of it.")
    errors = outline_errors([layout.outline for layout in subject.layouts], shapes)
    source = None if subject.layouts else Source.POINTS
    return changed(subject, Action.OUTLINE, parts, errors, feedback, source=source)

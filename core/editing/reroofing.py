"""Carries a roof on over a new outline, or cuts it back to that."""

from __future__ import annotations

import numpy as np
import shapely

from ..cloud.floor import Floor, Source
from ..drawn.faces import SLIVER
from ..drawn.layout import Layout
from ..drawn.network import SAME
from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..model import Part
from ..model.footprints import cleaned
from ..modelling.doubting import FITS
from ..roof.planes import heights
from .filling import filled
from .rebuilding import RoofPlan, modelled, rebuilt
from .shapes import CRACK, opened
from .site import GIVEN, RoofData
from .subject import Subject, floor_of

OWN_ROOF = 2.0  # m² of an added piece, from which its points may give it a roof of its own


def parts_on(
    subject: Subject, shapes: list[shapely.Polygon], layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    """On new outlines. A floor that was given stays, and the points find any other anew."""
    building, parts = subject.building, []
    for shape in shapes:
        old = building.parts and floor_of(building, building.parts[subject.part_at(_middle(shape))])
        data = subject.site.data_on(shape, subject.frame, None, subject.drawing, feedback)
        if old and (old.source in GIVEN or data.points.floor_source != old.source):
            data = subject.site.data_on(shape, subject.frame, old, subject.drawing, feedback)
        parts += roofed(subject, data, layouts, feedback)
    return parts


def roofed(
    subject: Subject, data: RoofData, layouts: list[Layout], feedback: Feedback
) -> list[Part]:
    """The faces of the layouts carried on over an outline, or cut back to it."""
    layout, frame = Layout.joined(data.outline, layouts), subject.frame
    kept = shapely.intersection(layout.polygons, data.outline)
    is_cut = shapely.area(kept) < 0.99 * shapely.area(layout.polygons)
    is_gone = is_cut & (shapely.area(kept) <= SLIVER / 2 * shapely.length(kept))
    if is_gone.all():
        return modelled(data, frame, feedback)
    layout = layout.without(is_gone)
    plan = carried_on(layout, data, feedback)
    if own := [piece for piece in cleaned(_gap(layout)) if _needs_own_roof(piece, plan, data)]:
        floor = Floor(data.floor / frame.units.height, Source.EDITED)
        roof_data = (subject.site.data_on(p, frame, floor, subject.drawing, feedback) for p in own)
        added = [Layout.of(part, frame) for g in roof_data for part in modelled(g, frame, feedback)]
        plan = carried_on(Layout.joined(data.outline, [layout, *added]), data, feedback)
    return [rebuilt(plan, data, subject.drawing.marks, frame, feedback)]


def _gap(layout: Layout) -> shapely.Geometry:
    """What its faces leave of its outline."""
    return opened(layout.outline.difference(shapely.union_all(layout.polygons)), SAME)


def carried_on(layout: Layout, data: RoofData, feedback: Feedback) -> RoofPlan:
    return filled(layout, _gap(layout), data, feedback)


def _needs_own_roof(piece: shapely.Polygon, plan: RoofPlan, data: RoofData) -> bool:
    """Whether most of its points lie off the faces that were carried on over it."""
    if not data.fitter or piece.area < OWN_ROOF or piece.buffer(-CRACK).is_empty:
        return False
    xyz = data.fitter.evidence.sample.xyz[data.fitter.points_in(piece)]
    off = np.abs(heights(plan.planes[plan.labels[plan.cells.locate(xyz[:, :2])]], xyz) - xyz[:, 2])
    return len(xyz) > 2 and bool(np.median(off) > FITS)


def _middle(shape: shapely.Polygon) -> Floats:
    return shapely.get_coordinates(shape.point_on_surface())[0]

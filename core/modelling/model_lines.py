"""A city model as the footprints and roof lines from which it can be built again."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..crs import Frame
from ..drawn.layout import Layout, local_outline
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..formats.edit_record import EditRecord
from ..formats.fields import FORMAT_VERSION
from ..formats.rows import Row
from ..geometry.arrays import Floats, lengths
from ..layered.towers import JOINT
from ..model import Building, CityModel
from ..model.drawing import FACE, LEAVE_OUT, Drawing, FaceMark
from ..model.footprints import cleaned
from ..quality.folds import SMALLEST_STEP, Kind, classify_fold
from ..roof.planes import heights

POINTER = 0.1  # m; the length of the line that marks a face


def line_rows(model: CityModel, feedback: Feedback) -> Iterator[Row]:
    """With `ROOF_LINE_FIELDS`."""
    for building in filter(lambda each: each.parts, model.buildings):
        frame = Frame.at(building.parts[0].outline.bounds, model.units)
        try:
            said = EditRecord.of(building, model.crs).drawing
            found = list(_lines(building, frame, said))
        except (RoofsmithError, shapely.errors.ShapelyError, ValueError) as error:
            feedback.pushWarning(f"{building.id} gives no roof lines: {error}")
            continue
        for xy, kind, mark in found:
            given = [mark.height, mark.slope, mark.azimuth] if mark else [None] * 3
            yield Row(shapely.LineString(xy), [building.id, kind, *given, FORMAT_VERSION])


def footprint_rows(model: CityModel) -> Iterator[Row]:
    """With `MODEL_FOOTPRINT_FIELDS`."""
    for building in filter(lambda each: each.parts, model.buildings):
        frame = Frame.at(building.parts[0].outline.bounds, model.units)
        shape = shapely.transform(
            shapely.MultiPolygon(polygons_of(building, frame)), frame.to_world
        )
        yield Row(shape, [building.id, min(part.floor for part in building.parts), FORMAT_VERSION])


def polygons_of(building: Building, frame: Frame, gap: float = 2 * JOINT) -> list[shapely.Polygon]:
    """Its outlines in the local frame. Parts that are only a gap apart, as a tower is, are one."""
    outlines = [local_outline(part, frame) for part in building.parts]
    if len(outlines) < 2:
        return outlines
    grown = shapely.union_all(shapely.buffer(outlines, gap, join_style="mitre"))
    if len(shapely.get_parts(grown)) == len(outlines):
        return outlines
    return cleaned(grown.buffer(-gap, join_style="mitre").simplify(0.002))


def _lines(
    building: Building, frame: Frame, said: Drawing
) -> Iterator[tuple[Floats, str, FaceMark | None]]:
    marks = list(said.marks)
    walls = shapely.MultiPolygon(polygons_of(building, frame)).boundary
    for part in building.parts:
        if not part.best or part.best.lod < "2":
            continue  # a block has no roof to keep
        layout = Layout.of(part, frame)
        for ends, sides in zip(layout.lines, layout.sides):
            yield frame.to_world(ends), _kind(ends, *layout.planes[sides]).value, None
        joints = layout.walls
        for ends in joints[shapely.distance(walls, shapely.points(joints.mean(axis=1))) > POINTER]:
            yield frame.to_world(ends), Kind.STEP.value, None
        if len(layout.polygons):  # or a roof of one face would pass for one without lines
            largest = layout.polygons[shapely.area(layout.polygons).argmax()]
            xy = frame.to_world(shapely.get_coordinates(largest.point_on_surface()))
            marks += [] if len(layout.lines) else [FaceMark(*xy[0].tolist())]
    for mark in marks:
        xy = np.array([[mark.x, mark.y], [mark.x + POINTER / frame.units.plan, mark.y]])
        yield xy, FACE, mark
    for area in shapely.get_parts(said.left_out):
        if isinstance(area, shapely.Polygon):
            yield shapely.get_coordinates(area.exterior), LEAVE_OUT, None


def _kind(ends: Floats, left: Floats, right: Floats) -> Kind:
    if np.abs(heights(left - right, ends)).max() >= SMALLEST_STEP:
        return Kind.STEP
    along = (ends[1] - ends[0]) / lengths(ends[1] - ends[0])
    is_convex = (left - right)[:2] @ [-along[1], along[0]] < 0
    return classify_fold(left[:2], right[:2], along, bool(is_convex))[0]

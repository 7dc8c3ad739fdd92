"""Hands each footprint the roof lines that were drawn on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..crs import CRS
from ..errors import RoofsmithError
from ..feedback import Feedback
from ..formats.fields import FACE_AZIMUTH, FACE_HEIGHT, FACE_SLOPE, LINE_TYPE
from ..geometry.arrays import groups
from ..model.drawing import FACE, LEAVE_OUT, STEEPEST, Drawing, FaceMark
from ..model.footprints import Footprints, as_number
from .footprint_points import PlacedFootprint

BESIDE = 1.0  # m around a footprint, in which a line may bear on it


class RoofLines:
    """A layer of roof lines, read in the cloud's CRS."""

    def __init__(self, layer: Footprints, crs: CRS | None, feedback: Feedback) -> None:
        self._lines: list[shapely.LineString] = []
        self._marks: list[FaceMark] = []
        self._left_out: list[shapely.Geometry] = []
        fields = (LINE_TYPE, FACE_HEIGHT, FACE_SLOPE, FACE_AZIMUTH)
        unusable, columns = 0, [_column(layer, field.name) for field in fields]
        for shape, kind, *values in zip(layer.geometries_in(crs), *columns):
            unusable += not self._add(shape, str(kind).strip().lower(), values)
        if unusable and unusable == len(layer.features):
            raise RoofsmithError(
                "None of the roof lines is a line that can be placed in the cloud's CRS. Choose a "
                "line layer, and check its CRS."
            )
        if unusable:
            feedback.pushWarning(
                f"{unusable} roof lines are ignored: they are no lines, enclose no area to leave "
                f"out, or give a face what is no number, or a slope outside 0° to {STEEPEST:g}°."
            )

    def _add(self, shape: shapely.Geometry | None, kind: str, values: list[Any]) -> bool:
        xy = shapely.get_coordinates(shape)
        if not len(xy) or not np.isfinite(xy).all():
            return False
        if kind == FACE:
            mark = FaceMark(*xy[0].tolist(), *map(as_number, values))
            given = [each for each in values if each is not None and str(each).strip()]
            is_possible = 0 <= (mark.slope or 0) <= STEEPEST and None not in map(as_number, given)
            self._marks += [mark] if is_possible else []
            return is_possible
        lines = list(_lines_of(shape))
        if kind != LEAVE_OUT:
            self._lines += lines
            return bool(lines)
        rings = (shapely.get_coordinates(line) for line in lines)
        areas = [shapely.make_valid(shapely.Polygon(ring)) for ring in rings if len(ring) > 2]
        self._left_out += [area for area in areas if area.area]
        return any(area.area for area in areas)

    def facts(self) -> Iterator[bytes]:
        """What tells these lines from others."""
        yield from shapely.to_wkb([*self._lines, *self._left_out], byte_order=1)
        yield repr([len(self._lines), self._marks]).encode()

    def given_to(self, placed: list[PlacedFootprint], feedback: Feedback) -> list[PlacedFootprint]:
        boxes = shapely.bounds([None if each.fault else each.geometry for each in placed])
        if not len(boxes):
            return placed
        reach = BESIDE / placed[0].units.plan
        tree = shapely.STRtree(shapely.box(*(boxes[:, :2] - reach).T, *(boxes[:, 2:] + reach).T))
        places = [shapely.Point(mark.x, mark.y) for mark in self._marks]
        lines, marks, areas = (
            _by_footprint(tree, shapes) for shapes in (self._lines, places, self._left_out)
        )
        drawn = {*lines, *marks, *areas}
        if not drawn:
            feedback.pushWarning(
                "No roof line lies on a building. Check that they cover the same place, and their "
                "CRS."
            )
        placed = list(placed)
        for at in drawn:
            drawing = Drawing(
                [self._lines[k] for k in lines.get(at, ())],
                [self._marks[k] for k in marks.get(at, ())],
                [self._left_out[k] for k in areas.get(at, ())],
            )
            placed[at] = replace(placed[at], drawing=drawing)
        return placed


def _column(layer: Footprints, name: str) -> list[Any]:
    """A field's values, however it is spelled, and even if a Shapefile has cut its name."""
    spellings = {"_".join(each.lower().split())[:10]: each for each in layer.fields}
    found = name if name in layer.fields else spellings.get(name[:10])
    return layer.column(found) if found else [None] * len(layer.features)


def _lines_of(shape: shapely.Geometry) -> Iterator[shapely.LineString]:
    """Its lines, or the borders of its polygons."""
    if isinstance(shape, shapely.LineString):
        yield from [shape] if shape.length else []
    elif isinstance(shape, shapely.Polygon):
        yield from (shapely.LineString(ring) for ring in shapely.get_rings(shape))
    else:
        yield from (line for part in getattr(shape, "geoms", ()) for line in _lines_of(part))


def _by_footprint(tree: shapely.STRtree, shapes: list[shapely.Geometry]) -> dict[int, list[int]]:
    shape, footprint = tree.query(np.array(shapes, object), "intersects")
    return {key: shape[at].tolist() for key, at in groups(footprint).items()}

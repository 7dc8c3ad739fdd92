"""Divides an outline along the roof lines that were drawn on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from ..feedback import Feedback
from ..geometry.arrays import Floats
from ..model.drawing import Drawing, FaceMark
from ..roof.cells import OUTSIDE, Cells, cut
from ..roof.evidence import RoofEvidence
from ..roof.partition import Partition
from .faces import faces_of
from .fitting import Fitter
from .network import SAME, segments_of
from .snapping import EXTENSION, snapped

MOST_SEGMENTS, MOST_CELLS = 5000, 2000  # bound the work on one outline


@dataclass(frozen=True, eq=False)
class DrawnRoof:
    """Without a partition, the lines gave no roof plan."""

    partition: Partition | None = None
    moments: Floats | None = None
    is_fixed: bool = False  # whether some face has a height or slope that was given
    complaint: str = ""  # of the lines that made no sense


def drawn_roof(
    evidence: RoofEvidence, drawing: Drawing, tolerance: float, feedback: Feedback
) -> DrawnRoof:
    outline = evidence.outline
    segments = segments_of(drawing.lines)
    segments = segments[shapely.distance(outline, shapely.linestrings(segments)) <= tolerance]
    if len(segments) > MOST_SEGMENTS:
        return DrawnRoof(complaint=f"Its roof lines have over {MOST_SEGMENTS:,} pieces.")
    lines = shapely.linestrings(snapped(outline, segments, tolerance))
    marks = _marks_in(outline, drawing)
    if not len(lines) and not marks:
        return DrawnRoof()
    cells = cut(outline, lines)
    if len(cells) > MOST_CELLS:
        return DrawnRoof(complaint=f"Its roof lines make over {MOST_CELLS:,} faces.")
    if len(cells) == 1 and not marks:
        return DrawnRoof(complaint="Its roof lines enclose no face: they end in the open.")
    cell_of = cells.locate(evidence.sample.xyz[:, :2])
    labels, planes, sums = faces_of(cells, cell_of, marks, Fitter(evidence), feedback)
    is_fixed = any(mark.is_fixed for mark in marks)
    complaint = _about_open_ends(outline, lines, cells, tolerance)
    return DrawnRoof(Partition(cells, labels, planes, cell_of), sums, is_fixed, complaint)


def _marks_in(outline: shapely.Polygon, drawing: Drawing) -> list[FaceMark]:
    return [mark for mark in drawing.marks if shapely.intersects_xy(outline, mark.x, mark.y)]


def _about_open_ends(
    outline: shapely.Polygon, lines: np.ndarray, cells: Cells, tolerance: float
) -> str:
    """Of the lines that part no two cells, and are more than an end that overshoots."""
    borders = shapely.multilinestrings(cells.xy[cells.edges[cells.right != OUTSIDE]])
    unused = shapely.difference(
        shapely.intersection(lines, outline), shapely.buffer(borders, SAME, quad_segs=1)
    )
    sizes = shapely.length(unused)
    if not (is_lost := sizes > EXTENSION * tolerance).any():
        return ""
    return f"{sizes[is_lost].sum():.1f} m of its roof lines end in the open, and part no faces."

"""The errors that its fixes show a building to have had when it was made."""

from __future__ import annotations

from collections.abc import Collection

import shapely

from ..crs import Units
from ..faults.reference import WING, errors_of
from ..faults.sketch import Sketch
from ..faults.taxonomy import FACET_ERRORS
from ..formats.edit_record import EditRecord
from ..model import Building

SAME_PLAN = 0.9  # of the larger outline, that both must cover for their roofs to be compared
SAME_LINES = 0.99  # the F1 of their lines, from which a roof is back where it was


def implied_errors(
    record: EditRecord, now: Building, shown: Collection[str], units: Units
) -> set[str]:
    """`shown` are those that the last edit speaks of.

    The fixed roof is the truth for the old one, so that a detour of edits counts for nothing. Where
    the two differ too little for the taxonomy, or have other outlines, the edits tell.
    """
    earlier = {label for label in record.implied if label in FACET_ERRORS}
    of_faces = {label for label in shown if label in FACET_ERRORS}
    of_whole = {*record.implied, *shown} - earlier - of_faces
    old = Sketch.of(record.before[0], units) if len(record.before) == 1 else None
    new = Sketch.of(now, units)
    if not (old and new and _have_one_plan(old, new)):
        return of_whole | earlier | of_faces
    errors = errors_of(old, [], [new])
    if found := {label for label in errors.sizes if label in FACET_ERRORS}:
        return of_whole | found
    is_back = earlier and len(old.planes) == len(new.planes) and errors.line_f1 > SAME_LINES
    return of_whole if is_back else of_whole | (earlier or of_faces)


def outline_errors(before: list[shapely.Polygon], after: list[shapely.Polygon]) -> list[str]:
    """A strip is a misplaced border, and a wider piece a wrong form. Both are in metres."""
    differing = shapely.symmetric_difference(shapely.union_all(before), shapely.union_all(after))
    return ["BIB" if differing.buffer(-WING / 2).is_empty else "BIT"]


def _have_one_plan(old: Sketch, new: Sketch) -> bool:
    shared = old.outline.intersection(new.outline).area
    return bool(shared > SAME_PLAN * max(old.outline.area, new.outline.area))

"""The errors that a fix shows a building to have had."""

from __future__ import annotations

import shapely

from ..crs import Units
from ..faults.reference import WING, errors_of
from ..faults.sketch import Sketch
from ..faults.taxonomy import FACET_ERRORS
from ..model import Building, Part, Status


def roof_errors(before: Building, parts: list[Part], units: Units) -> list[str]:
    """Those of its faces, with the new roof as the truth. If none is notable, their counts tell."""
    old, new = (Sketch.of(each, units) for each in (before, Building("", Status.OK, parts=parts)))
    if not old or not new:
        return []
    found = [label for label in errors_of(old, [], [new]).sizes if label in FACET_ERRORS]
    more = len(new.planes) - len(old.planes)
    return found or ["FUS" if more > 0 else "FOS" if more < 0 else "FIB"]


def outline_errors(before: list[shapely.Polygon], after: list[shapely.Polygon]) -> list[str]:
    """A strip is a misplaced border, and a wider piece a wrong form. Both are in metres."""
    differing = shapely.symmetric_difference(shapely.union_all(before), shapely.union_all(after))
    return ["BIB" if differing.buffer(-WING / 2).is_empty else "BIT"]

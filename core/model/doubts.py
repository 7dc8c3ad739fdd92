"""Why the evidence does not bear out a building that was made.

Users filter on the codes, so none may change, and none may be part of another.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

from .buildings import Building, Status

DOUBTS = "doubts"  # the measure that lists a building's codes, with blanks between them


class Doubt(str, Enum):
    POOR_FIT = "poor_fit"
    FRAGMENTED = "fragmented"
    RAGGED = "ragged"
    FEW_POINTS = "few_points"
    UNCOVERED = "uncovered"
    SHIFTED = "shifted"
    CUT_AWAY = "cut_away"
    DATA_EDGE = "data_edge"
    FLOOR_GUESSED = "floor_guessed"
    FLOOR_CONFLICT = "floor_conflict"
    ODD_HEIGHT = "odd_height"
    OVERLAP = "overlap"
    TWO_SURFACES = "two_surfaces"
    SURVEYS_DIFFER = "surveys_differ"
    INVALID = "invalid"
    EDITED = "edited"
    LIKELY_WRONG = "likely_wrong"
    BAD_LINES = "bad_lines"


class Remark(NamedTuple):
    """A sentence of a building's reason, and the doubt that it raises, if any."""

    words: str
    doubt: Doubt | None = None


def doubts_of(building: Building) -> list[str]:
    """Its codes, among which may be those of a later version."""
    return str(building.measures.get(DOUBTS) or "").split()


def doubted(building: Building, doubt: Doubt, words: str) -> Building:
    """The building with one more doubt. A status that says that something is missing stays.

    >>> house = doubted(Building("a", Status.OK), Doubt.POOR_FIT, "It fits badly.")
    >>> house.status.value, house.measures, house.reason
    ('doubtful', {'doubts': 'poor_fit'}, 'It fits badly.')
    """
    codes = dict.fromkeys([*doubts_of(building), doubt.value])
    is_whole = building.status in (Status.OK, Status.FALLBACK)
    return replace(
        building,
        status=Status.DOUBTFUL if is_whole else building.status,
        reason=building.reason
        if words in building.reason
        else f"{building.reason} {words}".strip(),
        measures={**building.measures, DOUBTS: " ".join(codes)},
    )


def remarked(building: Building, remarks: Iterable[Remark]) -> Building:
    """The building with these sentences in its reason, and with their doubts."""
    for words, doubt in remarks:
        if doubt:
            building = doubted(building, doubt, words)
        else:
            building = replace(building, reason=f"{building.reason} {words}".strip())
    return building

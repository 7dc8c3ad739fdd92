"""One answer to whether a building needs a person, from its classifier and from its doubts."""

from __future__ import annotations

from dataclasses import replace

from ..model import Building, Status
from ..model.doubts import DOUBTS, Doubt, doubted, doubts_of
from .taxonomy import LIKELY

SURE = 0.9  # from this probability on, the size of the errors gives the order
HALFWAY = 30.0  # m² of error that put a building halfway from there to 1
WORDS = "Its errors were classified, and it is probably wrong."


def priority_of(chance: float, size: float, is_doubted: bool) -> float:
    """
    >>> priority_of(0.2, 0, False), priority_of(0.2, 0, True)
    (0.2, 0.52)
    >>> priority_of(0.99, 10, False), priority_of(0.92, 90, False)
    (0.925, 0.975)
    """
    if chance > SURE:
        return round(SURE + (1 - SURE) * size / (size + HALFWAY), 3)
    return round(max(chance, LIKELY + chance / 10) if is_doubted else chance, 3)


def unjudged(building: Building) -> Building:
    """The building without the doubt that an earlier classification gave it."""
    if Doubt.LIKELY_WRONG.value not in (codes := doubts_of(building)):
        return building
    codes.remove(Doubt.LIKELY_WRONG.value)
    return replace(
        building,
        status=Status.OK if building.status == Status.DOUBTFUL and not codes else building.status,
        reason=building.reason.replace(WORDS, "").strip(),
        measures={**building.measures, DOUBTS: " ".join(codes) or None},
    )


def judged(building: Building, priority: float) -> Building:
    """No building that probably needs a person stays ok."""
    if priority < LIKELY or building.status != Status.OK:
        return building
    return doubted(building, Doubt.LIKELY_WRONG, WORDS)

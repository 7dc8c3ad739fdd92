"""One answer to whether a building needs a person, from its classifier and from its doubts."""

from __future__ import annotations

from dataclasses import replace

from ..formats.edit_record import APPROVED, states_of
from ..model import Building, Status
from ..model.doubts import DOUBTS, Doubt, doubted, doubts_of
from .taxonomy import LIKELY

SURE = 0.9  # from this probability on, the size of the errors gives the order
# So many m² of error, or m from the data to the roof, put a building halfway from there to 1.
HALFWAY_AREA, HALFWAY_MISFIT = 30.0, 0.5
WORDS = "Its errors were classified, and it is probably wrong."


def priority_of(chance: float, area: float, misfit: float, is_doubted: bool) -> float:
    """An error is large if it covers much, or if the data lies far from the roof, as an RMS.

    >>> priority_of(0.2, 0, 0, False), priority_of(0.2, 0, 0, True)
    (0.2, 0.52)
    >>> [priority_of(0.95, *size, False) for size in ((10, 0.1), (90, 0.1), (10, 2))]
    [0.925, 0.975, 0.98]
    """
    if chance > SURE:
        size = max(area / HALFWAY_AREA, misfit / HALFWAY_MISFIT)
        return round(SURE + (1 - SURE) * size / (size + 1), 3)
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
    """No building that probably needs a person stays ok, unless one has approved it."""
    if priority < LIKELY or building.status != Status.OK or APPROVED in states_of(building):
        return building
    return doubted(building, Doubt.LIKELY_WRONG, WORDS)

"""The order of a review, and what a verdict or a fix writes into the fields of a layer."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Container, Mapping
from typing import Any

from ..crs import CRS
from ..faults.judging import JUDGEMENT_FIELDS, LABEL
from ..faults.taxonomy import LABELS, LIKELY, VALID
from ..formats.edit_record import APPROVED, EDITED, RECORD, STATE
from ..formats.fields import BUILDING_FIELDS, FACADE_FIELDS, SHELLS, own_values
from ..formats.rows import shells_text
from ..model import Building, Status
from ..model.doubts import DOUBTS, Doubt

REVIEW_FIELDS = [LABEL, STATE, RECORD]  # added to a layer when they are first needed
ORDERED_BY = ("priority", "status", "rmse")
Values = Mapping[str, Any]


def is_classified(names: Collection[str]) -> bool:
    """Whether a layer has our verdicts. A field `priority` alone may be the user's own."""
    return {"priority", "verdict", "p_unqualifiable"}.issubset(names)


def urgency(values: Values, has_priority: bool) -> tuple[float, float]:
    """What puts a building early: its priority, or else that it is not ok; and then its RMSE."""
    priority, rmse = values.get("priority") if has_priority else None, values.get("rmse")
    if not isinstance(priority, (int, float)):
        priority = LIKELY * (values.get("status") != Status.OK.value)
    return priority, rmse if isinstance(rmse, (int, float)) else 0


def states_in(values: Values) -> list[str]:
    return str(values.get(STATE.name) or "").split()


def is_reviewed(values: Values) -> bool:
    """A building that was fixed waits for its approval."""
    states = states_in(values)
    return APPROVED in states if states else bool(values.get(LABEL.name))


def verdict_values(values: Values, errors: Collection[str], is_approved: bool) -> dict[str, Any]:
    """The fields that change when the user names a building's errors, or approves it.

    The labels of a building that was fixed are of it as it was made, so approving keeps them.
    """
    is_edited, was_approved = EDITED in states_in(values), APPROVED in states_in(values)
    labels = " ".join(label for label in LABELS if label in errors)
    is_approved = is_approved or not (labels or is_edited)
    states = [*([EDITED] if is_edited else []), *([APPROVED] if is_approved else [])]
    found = {
        LABEL.name: (labels or None) if is_edited else VALID if is_approved else labels,
        STATE.name: " ".join(states) or None,
    }
    doubts = str(values.get(DOUBTS) or "").split()
    if is_approved and values.get("status") == Status.DOUBTFUL and Doubt.INVALID not in doubts:
        found["status"] = Status.OK.value
    elif was_approved and not is_approved and doubts and values.get("status") == Status.OK:
        found["status"] = Status.DOUBTFUL.value
    return found


def edited_values(building: Building, names: Collection[str], crs: CRS | None) -> dict[str, Any]:
    """The fields that an edit sets, in a layer with these names. What it outdates is emptied."""
    stale = JUDGEMENT_FIELDS if is_classified(names) else []
    stale = [*stale, *FACADE_FIELDS] if "storeys_source" in names else stale
    found = {
        **dict.fromkeys(field.name for field in stale),
        **({"priority": 0.0} if is_classified(names) else {}),  # an empty one is not on the map
        **own_values(building, BUILDING_FIELDS, crs),
        SHELLS.name: shells_text(building),
        **{field.name: building.attributes.get(field.name) for field in REVIEW_FIELDS},
    }
    return {name: value for name, value in found.items() if name in names}


def free_id(stem: str, taken: Container[str]) -> str:
    """The first id like this one that no building has.

    >>> free_id("a", {"a", "a-2"})
    'a-3'
    """
    names = (f"{stem}-{number}" for number in itertools.count(1 + (stem in taken)))
    return next(name for name in names if name not in taken)

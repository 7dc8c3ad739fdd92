"""The status and the reason of a building for which LoD3 was asked."""

from __future__ import annotations

import re
from dataclasses import replace

from ..model import LOD3, Building, Part, Status

MISSING = "No LoD"  # with which every remark on a level that was not reached starts
_SENTENCE = r".*?\.(?= [A-Z]|$)"
_REMARKS = re.compile(
    rf" ?(Part \d+: )?(No LoD3: |The eaves and parapets of \d+ walls |Its LoD3 is ){_SENTENCE}"
)
_NO_DETAIL = re.compile(r" ?No LoD3: [a-z ]+ no eave, parapet or opening\.")


def is_at_lod3(part: Part) -> bool:
    return any(lod >= LOD3 for lod in part.solids)


def without_lod3_remarks(reason: str) -> str:
    """A reason without what an earlier search for details wrote into it."""
    return _REMARKS.sub("", reason).strip()


def without_lack_of_detail(reason: str) -> str:
    """A reason without the remark that the building has nothing to make LoD3 of."""
    return _NO_DETAIL.sub("", reason).strip()


def judged(building: Building, remarks: list[str]) -> Building:
    """The building with the remarks, as `ok` or `fallback` by its parts. Any other status stays."""
    reason, status = " ".join(filter(None, [building.reason, *remarks])), building.status
    is_reached = all(map(is_at_lod3, building.parts))
    if status == Status.OK and not is_reached:
        status = Status.FALLBACK
    elif status == Status.FALLBACK and is_reached and MISSING not in reason:
        status = Status.OK
    return replace(building, status=status, reason=reason)

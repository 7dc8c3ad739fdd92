"""The heights that the footprints' own fields give, for buildings without points."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..crs import Units
from ..feedback import Feedback
from ..model.footprints import Footprints, as_number

LOWEST, HIGHEST = 0.5, 1000.0  # m; anything else is no-data, or an elevation
FROM_HEIGHT, FROM_STOREYS = "height_field", "storeys_field"  # as the field roof_method has them
UNITS = {"m": 1.0, "ft": 0.3048, "'": 0.3048}


class StatedHeight(NamedTuple):
    metres: float  # above the floor
    method: str


@dataclass(frozen=True)
class HeightFields:
    height: str | None = None
    storeys: str | None = None

    def __bool__(self) -> bool:
        return bool(self.height or self.storeys)

    def read(
        self, footprints: Footprints, units: Units, storey: float, feedback: Feedback
    ) -> list[StatedHeight | None]:
        """For each footprint its height, or else that of its storeys, each `storey` metres high."""
        found: list[StatedHeight | None] = [None] * len(footprints.features)
        for name, method in ((self.storeys, FROM_STOREYS), (self.height, FROM_HEIGHT)):
            odd = []
            for at, value in enumerate(footprints.column(name) if name else ()):
                if method == FROM_HEIGHT:
                    metres = in_metres(value, units.height)
                else:
                    metres = (as_number(value) or 0) * storey
                if LOWEST <= metres <= HIGHEST:
                    found[at] = StatedHeight(metres, method)
                elif value is not None and str(value).strip():
                    odd.append(value)
            if odd:
                feedback.pushWarning(
                    f"The field {name!r} has {len(odd)} values that give no building's height, "
                    f"such as {odd[0]!r}. They count as empty."
                )
        return found


def in_metres(value: Any, unit: float) -> float:
    """A number in the `unit`, or a text that names its own. 0 if it is neither.

    >>> in_metres(10, 0.5), in_metres("7,5 m", 0.5), in_metres("10'", 1), in_metres("tall", 1)
    (5.0, 7.5, 3.048, 0)
    """
    if isinstance(value, str) and (found := re.fullmatch(r"(.*?)(m|ft|')", value.strip().lower())):
        value, unit = found[1], UNITS[found[2]]
    number = as_number(value)
    return 0 if number is None else number * unit

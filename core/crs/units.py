"""The units of a CRS, and the frame in metres that the engine works in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import Floats
from .parts import CRS, heights_in, in_unit, joined, local_grid, plan_part, same_unit, vertical

DECIMALS = 4  # at 3, rounding bends narrow faces enough to make solids invalid
RESOLUTION = 10.0**-DECIMALS


@dataclass(frozen=True)
class Units:
    """Metres per unit."""

    plan: float = 1.0
    height: float = 1.0

    @classmethod
    def of(cls, crs: CRS | None, height: float | None = None) -> Units:
        """Heights are in the CRS's vertical unit, else in `height`, else in the plan's unit."""
        if crs is None:
            return cls(1.0, height or 1.0)
        plan = 1.0 if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        up = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
        return cls(plan, up[0] if up else height or plan)

    @property
    def scale(self) -> Floats:
        return np.array([self.plan, self.plan, self.height])


@dataclass(frozen=True, eq=False)
class Frame:
    """Metres from an origin near by, in which the engine works."""

    origin: Floats
    units: Units

    @classmethod
    def at(cls, place: Sequence[float], units: Units) -> Frame:
        return cls(np.array([round(place[0]), round(place[1]), 0.0]), units)

    def to_local(self, points: Floats) -> Floats:
        size = points.shape[-1]
        return (points - self.origin[:size]) * self.units.scale[:size]

    def written_height(self, metres: float) -> float:
        """A height in metres, as it is once it has been rounded in its own unit."""
        return round(metres / self.units.height, DECIMALS) * self.units.height

    def to_world(self, points: Floats) -> Floats:
        """Rounded as they will be written."""
        size = points.shape[-1]
        return np.round(points / self.units.scale[:size] + self.origin[:size], DECIMALS)


def stating(crs: CRS | None, units: Units) -> CRS | None:
    """A CRS from which these units can be read: the one given, with as little added as will do.

    >>> Units.of(stating(None, Units(1.0, 0.3048)))
    Units(plan=1.0, height=0.3048)
    """
    if crs is None and units != Units():
        crs = local_grid(units.plan)
    if crs is None or same_unit(Units.of(crs).height, units.height):
        return crs
    return joined(plan_part(crs), in_unit(vertical(crs) or heights_in(units.height), units.height))

"""What is found of a building, and the sentence that says so."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any

import shapely


class Change(str, Enum):
    UNCHANGED = "unchanged"
    ALTERED = "altered"
    DEMOLISHED = "demolished"
    NEW = "new"
    UNKNOWN = "unknown"


class Kind(str, Enum):
    RAISED = "raised"
    LOWERED = "lowered"
    ADDED = "added"
    REMOVED = "removed"


MEANINGS = {
    Change.UNCHANGED: "The survey shows the building, and nothing large enough has changed.",
    Change.ALTERED: "It stands, but a part was raised, lowered, added or removed.",
    Change.DEMOLISHED: "The survey shows the ground where the model has it.",
    Change.NEW: "The survey shows a building that the model lacks.",
    Change.UNKNOWN: "It is hidden, the survey does not cover it, or the model gives it no roof.",
}
COLOURS = {  # from the least to the most urgent; told apart without red-green vision
    Change.UNCHANGED: "#e9e4d8",
    Change.UNKNOWN: "#8f8f8f",
    Change.ALTERED: "#f5b73c",
    Change.NEW: "#2166ac",
    Change.DEMOLISHED: "#c0281c",
}
PHRASES = {
    Kind.RAISED: "{area:.0f} m² of its roof lie {height:.1f} m higher",
    Kind.LOWERED: "{area:.0f} m² of its roof lie {height:.1f} m lower",
    Kind.ADDED: "{area:.0f} m² were added to it, {height:.1f} m high",
    Kind.REMOVED: "{area:.0f} m² of it are gone, which were {height:.1f} m high",
}
SPELLED_OUT = 3  # patches in a sentence


@dataclass(frozen=True, eq=False)
class Patch:
    """One connected place that has changed."""

    kind: Kind
    shape: shapely.Geometry
    height: float  # m by which the survey lies above the model, or above the ground beside it

    def plain(self) -> list[Any]:
        return [self.kind.value, self.shape.wkb_hex, float(self.height)]

    @classmethod
    def of(cls, kind: str, shape: str, height: float) -> Patch:
        return cls(Kind(kind), shapely.from_wkb(shape), height)

    @property
    def phrase(self) -> str:
        return PHRASES[self.kind].format(area=self.shape.area, height=abs(self.height))


@dataclass(frozen=True, eq=False)
class Finding:
    change: Change
    patches: tuple[Patch, ...] = ()
    remark: str = ""  # why it is unknown, or how much of it was not seen

    def plain(self) -> list[Any]:
        return [self.change.value, [patch.plain() for patch in self.patches], self.remark]

    @classmethod
    def of(cls, change: str, patches: list[Any], remark: str) -> Finding:
        return cls(Change(change), tuple(Patch.of(*each) for each in patches), remark)

    @property
    def area(self) -> float | None:
        """In m², of all that changed."""
        if self.change == Change.UNKNOWN:
            return None
        return round(float(sum(patch.shape.area for patch in self.patches)), 1)

    @property
    def height(self) -> float | None:
        """In metres, of the largest patch."""
        if self.change == Change.UNKNOWN:
            return None
        return round(self._by_size[0].height, 2) if self.patches else 0.0

    @property
    def _by_size(self) -> list[Patch]:
        return sorted(self.patches, key=lambda patch: -patch.shape.area)

    @property
    def sentence(self) -> str:
        if self.change == Change.UNKNOWN:
            return self.remark
        area, height = self.area, abs(self.height or 0)
        if self.change == Change.NEW:
            words = f"The model lacks this building of {area:.0f} m², {height:.1f} m high."
        elif self.change == Change.DEMOLISHED:
            words = f"The ground is seen where it stood on {area:.0f} m², {height:.1f} m high."
        elif self.change == Change.ALTERED:
            phrases = [patch.phrase for patch in self._by_size[:SPELLED_OUT]]
            if more := len(self.patches) - len(phrases):
                phrases.append(f"smaller changes: {more}")
            words = "; ".join(phrases) + "."
        else:
            words = "The survey bears the model out."
        return f"{words} {self.remark}".strip()

    def with_annex(self, patch: Patch) -> Finding:
        return Finding(Change.ALTERED, (*self.patches, patch), self.remark)


@dataclass(frozen=True)
class Match:
    """How a model lies against the survey as a whole."""

    shift: tuple[float, float, float]  # m east, north and up, from the model to the survey
    buildings: int  # on which that was measured
    ranks: tuple[float, float]  # the percentiles of a roof between which a block's top lies
    spacing: float  # m between the survey's points


@dataclass(frozen=True, eq=False)
class Findings:
    old: list[Finding]  # one for each building of the model, in its order
    new: list[Finding]  # from west to east
    left_out: int  # unmodelled buildings outside the area in which new ones count
    match: Match

"""The kinds of simulated house, each with random proportions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .house import Body, Turret


@dataclass(frozen=True)
class Sizes:
    """The main wing runs along x from the origin."""

    length: float
    width: float
    eave: float
    pitch: float
    wing: float  # the width of a side wing
    reach: float  # how far a side wing stands out

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Sizes:
        width = rng.uniform(7, 10)
        return cls(
            length=width + rng.uniform(5, 10),
            width=width,
            eave=rng.uniform(4, 8),
            pitch=rng.uniform(25, 50),
            wing=width - rng.uniform(1.5, 2.5),
            reach=rng.uniform(4, 7),
        )

    @property
    def gradient(self) -> float:
        return math.tan(math.radians(self.pitch))

    def main(self, eaves: str) -> Body:
        return Body.roofed((0, 0, self.length, self.width), self.eave, self.pitch, eaves)

    def side(self, west: float, width: float, eaves: str = "WE") -> Body:
        """A wing to the north, which runs in as far as the main ridge."""
        box = west, self.width / 2, west + width, self.width + self.reach
        return Body.roofed(box, self.eave, self.pitch, eaves)


def _shed(s: Sizes) -> list[Body]:
    return [Body.roofed((0, 0, s.length, s.width), s.eave, s.pitch / 3, "S")]


def _pyramid(s: Sizes) -> list[Body]:
    return [Body.roofed((0, 0, s.width, s.width), s.eave, s.pitch, "WSEN")]


def _broken(s: Sizes, eaves: str) -> list[Body]:
    """Steep below and shallow above: a gambrel on two sides, a mansard on four."""
    box, knee = (0, 0, s.length, s.width), s.width / 5
    rise = knee * (math.tan(math.radians(62)) - math.tan(math.radians(22)))
    slopes = Body.roofed(box, s.eave, 62, eaves), Body.roofed(box, s.eave + rise, 22, eaves)
    return [Body(box, np.vstack([slope.planes for slope in slopes]))]


def _hipped_wing(s: Sizes, west: float) -> Body:
    return Body.roofed((west, 0, west + s.width, s.width + s.reach), s.eave, s.pitch, "WSEN")


def _u_plan(s: Sizes) -> list[Body]:
    length = 2 * s.width + s.wing
    main = Body.roofed((0, 0, length, s.width), s.eave, s.pitch, "WSEN")
    return [main, _hipped_wing(s, 0), _hipped_wing(s, length - s.width)]


def _courtyard(s: Sizes) -> list[Body]:
    side, w = 2 * s.wing + s.reach + 2, s.wing
    boxes = (0, 0, side, w), (0, side - w, side, side), (0, 0, w, side), (side - w, 0, side, side)
    return [Body.roofed(box, s.eave, s.pitch, "WSEN") for box in boxes]


def _annex(s: Sizes) -> list[Body]:
    annex = Body.roofed((1, s.width, 1 + s.wing, s.width + s.reach), s.eave - 1.3)
    return [s.main("SN"), annex]


def _dormer(s: Sizes) -> list[Body]:
    box = s.length / 2 - 1.8, 0.8, s.length / 2 + 1.8, s.width / 2
    return [s.main("SN"), Body.roofed(box, s.eave + s.gradient * (s.width / 2 - 0.7))]


def _stepped(s: Sizes) -> list[Body]:
    return [s.main(""), Body.roofed((s.length / 2, 0, s.length, s.width), s.eave + s.reach)]


DESIGNS: dict[str, Callable[[Sizes], list[Body]]] = {
    "flat": lambda s: [s.main("")],
    "shed": _shed,
    "gable": lambda s: [s.main("SN")],
    "hip": lambda s: [s.main("WSEN")],
    "pyramid": _pyramid,
    "gambrel": lambda s: _broken(s, "SN"),
    "mansard": lambda s: _broken(s, "WSEN"),
    "cross_gable": lambda s: [s.main("SN"), s.side((s.length - s.wing) / 2, s.wing)],  # a T plan
    "l_plan": lambda s: [s.main("WSEN"), _hipped_wing(s, 0)],
    "u_plan": _u_plan,
    "courtyard": _courtyard,
    "annex": _annex,
    "dormer": _dormer,
    "stepped": _stepped,
}


def terrace(s: Sizes, rises: list[float]) -> list[list[Body]]:
    """A row of gabled houses that share walls, each that much higher than the lowest."""
    boxes = [(at * s.wing, 0, (at + 1) * s.wing, s.width) for at in range(len(rises))]
    return [[Body.roofed(box, s.eave + rise, s.pitch, "SN")] for box, rise in zip(boxes, rises)]


def _church(s: Sizes) -> list[Body | Turret]:
    return [s.main("SN"), Turret(-2, s.width / 2, 3, s.eave + 13, 12 + s.reach, sides=4)]


def _cathedral(s: Sizes) -> list[Body | Turret]:
    """One body that branches into two spires."""
    spires = [Turret(0, y, 2.6, s.eave + 10, 11, sides=8) for y in (0.5, s.width - 0.5)]
    return [s.main("SN"), *spires]


def _domed_hall(s: Sizes) -> list[Body | Turret]:
    hall = Body.roofed((0, 0, s.length + 6, s.width + 10), s.eave)
    radius = s.width / 2 + 2
    return [
        hall,
        Turret(s.length / 2 + 3, s.width / 2 + 5, radius, s.eave + 3, radius, is_dome=True),
    ]


def _high_rise(s: Sizes) -> list[Body | Turret]:
    return [Body.roofed((3 * k, 3 * k, 24 - 3 * k, 22 - 3 * k), 18 * (k + 1)) for k in range(3)]


LANDMARKS: dict[str, Callable[[Sizes], list[Body | Turret]]] = {
    "church": _church,
    "cathedral": _cathedral,
    "domed_hall": _domed_hall,
    "rotunda": lambda s: [Turret(0, 0, s.width, s.eave, 0.8 * s.width, is_dome=True)],
    "round_tower": lambda s: [Turret(0, 0, s.width / 2, s.eave + 12, 2 * s.width)],
    "high_rise": _high_rise,
}

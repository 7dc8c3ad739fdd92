"""What a simulated house gains over the years: wings, annexes, dormers and clutter."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import Floats
from .house import Body, Clutter

Random = np.random.Generator
LOWEST = 2.2  # m; of any eave


@dataclass(frozen=True, eq=False)
class Side:
    """The north side of a main body that stands around the origin."""

    main: Body

    @property
    def length(self) -> float:
        return 2 * self.main.box[2]

    @property
    def y(self) -> float:
        return self.main.box[3]

    @property
    def plane(self) -> Floats:
        """The roof's plane at the middle of this side."""
        planes = self.main.planes
        return planes[(planes @ [0, self.y, 1]).argmin()]

    @property
    def eave(self) -> float:
        return float(self.main.top(np.array([[self.main.box[0], self.y], [0, self.y]])).min())

    @property
    def pitch(self) -> float:
        return math.degrees(math.atan(-self.plane[1]))

    def span(self, least: float, most: float, rng: Random) -> tuple[float, float]:
        """A stretch of it, which often starts at a corner."""
        width = min(rng.uniform(least, max(least, most)), self.length)
        west = -self.length / 2 + rng.choice([0, 1, 0.5, rng.random()]) * (self.length - width)
        return west, west + width


Addition = Callable[[Side, Random], list[Body]]


def turned(body: Body) -> Body:
    """By a quarter, anticlockwise about the origin."""
    west, south, east, north = body.box
    planes = body.planes[:, [1, 0, 2]] * [-1, 1, 1]
    return replace(body, box=(-north, west, -south, east), planes=planes)


def _raised(body: Body, rise: float) -> Floats:
    return body.planes + np.array([0, 0, rise])


def wing(side: Side, rng: Random) -> list[Body]:
    west, east = side.span(3, min(side.length, 2 * side.y, 11), rng)
    box = west, 0, east, side.y + rng.choice([0, rng.uniform(0.5, 2), *rng.uniform(2, 10, 2)])
    eave = max(side.eave + rng.choice([0, 0, rng.uniform(-2.5, 1.5)]), LOWEST)
    pitch = side.pitch if 5 < side.pitch < 56 and rng.random() < 0.6 else rng.uniform(12, 50)
    return [Body.roofed(box, eave, pitch, str(rng.choice(["WE", "WEN"])))]


def annex(side: Side, rng: Random) -> list[Body]:
    west, east = side.span(2.5, min(side.length, 12), rng)
    box = west, side.y, east, side.y + rng.uniform(1.5, 7)
    form = str(rng.choice(["", "", "N", "N", "WE", "WEN", "W"]))
    body = Body.roofed(box, 0, rng.uniform(3, 28), form)
    top = body.top(np.array([[(west + east) / 2, side.y]]))[0]
    eave = max(side.eave - top - rng.exponential(1.2), LOWEST)
    return [replace(body, planes=_raised(body, eave))]


def canopy(side: Side, rng: Random) -> list[Body]:
    west, east = side.span(1.5, 4, rng)
    box = west, side.y, east, side.y + rng.uniform(0.8, 2.2)
    form = str(rng.choice(["", "N", "WE"]))
    return [Body.roofed(box, rng.uniform(LOWEST, max(side.eave, 2.6)), rng.uniform(5, 30), form)]


def bay(side: Side, rng: Random) -> list[Body]:
    """The roof runs on over it."""
    west, east = side.span(2, 0.7 * side.length, rng)
    body = Body((west, side.y - 0.1, east, side.y + rng.uniform(0.4, 2.5)), side.main.planes)
    lowest = body.top(np.array([[west, body.box[3]], [east, body.box[3]]])).min()
    return [body] if lowest > LOWEST else []


def dormers(side: Side, rng: Random) -> list[Body]:
    """A row of them; or on a roof too flat for that, a raised part."""
    if side.pitch < 18:
        west, east = side.span(2, 0.6 * side.length, rng)
        north = side.y - rng.choice([0, rng.uniform(0, side.y)])
        box = west, max(north - rng.uniform(2, 8), -side.y), east, north
        top = side.main.top(np.array([[(west + east) / 2, box[1]]]))[0]
        return [Body.roofed(box, top + 0.25 + rng.exponential(1.2))]
    count, form = rng.choice([1, 1, 1, 2, 2, 3, 4]), str(rng.choice(["", "N", "N", "WE", "WEN"]))
    room = 0.75 * side.length / count
    width, front = min(1.3 + rng.exponential(1.5), 0.8 * room), side.y - rng.uniform(0, side.y / 3)
    rise = rng.uniform(0.2, 1.2) if "W" in form else rng.uniform(0.6, 2)
    pitch = rng.uniform(20, 45) if "W" in form else rng.uniform(3, side.pitch / 2)
    eave = float(side.plane @ [0, front, 1] + rise)
    ridge = side.main.top(np.zeros((1, 2)))[0]
    middles = (np.arange(count) - (count - 1) / 2) * room + rng.uniform(-0.1, 0.1) * side.length
    row = [
        Body.roofed((x - width / 2, 0, x + width / 2, front), eave, pitch, form) for x in middles
    ]
    return [
        each for each in row if each.top(np.array([[np.mean(each.box[::2]), 0]]))[0] < ridge + 0.3
    ]


def section(side: Side, rng: Random) -> list[Body]:
    """The house goes on, a little narrower, higher or lower, under a roof of much the same form."""
    west, east = side.span(0.5 * side.length, 1.3 * side.length, rng)
    box = west, side.y, east, side.y + rng.uniform(2, 12)
    planes = side.main.planes[side.main.planes[:, 1] == 0]
    if not len(planes):
        planes = np.array([[0, 0, side.eave]])
    planes = planes * [rng.choice([1, rng.uniform(0.7, 1.1)]), 1, 1]
    planes[:, 2] += rng.choice([-1, -1, 1]) * (0.15 + rng.exponential(rng.choice([0.3, 2])))
    if rng.random() < 0.3:
        eave = (planes @ [west, 0, 1]).min()
        planes = np.vstack([planes, Body.roofed(box, eave, rng.uniform(40, 72), "N").planes])
    body = Body(box, planes)
    return [body] if body.top(np.array([[west, box[3]], [east, box[3]]])).min() > LOWEST else []


def skirt(side: Side, rng: Random) -> list[Body]:
    """A narrow face that hangs from the eave, or a ledge below it."""
    west, east = side.span(2, 2 * side.length, rng)
    width, pitch = rng.uniform(0.5, 1.8), rng.choice([0, rng.uniform(5, 25), rng.uniform(45, 70)])
    drop = rng.choice([0, rng.exponential(1)]) + width * math.tan(math.radians(pitch))
    box = west, side.y, east, side.y + width
    return [Body.roofed(box, side.eave - drop, pitch, "N")] if side.eave - drop > LOWEST else []


def panels(side: Side, rng: Random) -> list[Body]:
    west, east = side.span(1, 0.5 * side.length, rng)
    box = 0.7 * west, 0.3 * side.y, 0.7 * east, 0.3 * side.y + min(rng.uniform(1, 3), 0.6 * side.y)
    return [Clutter(box, _raised(side.main, rng.uniform(0.06, 0.2)))]


def parapet(main: Body, rng: Random) -> list[Body]:
    (west, south, east, north), thick = main.box, rng.uniform(0.2, 0.45)
    boxes = (
        (west, south, west + thick, north),
        (east - thick, south, east, north),
        (west, south, east, south + thick),
        (west, north - thick, east, north),
    )
    raised = _raised(main, rng.uniform(0.1, 0.7))
    return [Clutter(box, raised) for box in boxes[: rng.choice([2, 4])]]

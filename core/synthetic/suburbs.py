"""Simulated detached houses, of many forms and with many additions."""

from __future__ import annotations

import math

import numpy as np

from ..geometry.arrays import Floats
from .additions import (
    Addition,
    Side,
    annex,
    bay,
    canopy,
    dormers,
    panels,
    parapet,
    section,
    skirt,
    turned,
    wing,
)
from .house import Body, House
from .replicas import side_by_side
from .streets import chimneys
from .town import Town, plant_tree

Random = np.random.Generator
ADDITIONS = (0.3, 1, 2, 3, 5, 7)  # the mean number on a house, of which each house draws one


def make_suburb(seed: int, is_old: bool = False, count: int = 16) -> Town:
    """Detached houses of all sizes, some of them askew, and some under trees.

    Old ones were built in sections, and have low steps and narrow faces, which are easily missed.
    """
    rng = np.random.default_rng([seed, 3])
    town = side_by_side([_house(_OLD if is_old else _NEW, rng) for _ in range(count)])
    leafiness = rng.choice([0, 0.3, 1.2])
    for house in town.houses:
        town.trees.extend(plant_tree([house], rng) for _ in range(rng.poisson(leafiness)))
    return town


def _house(additions: list[Addition], rng: Random) -> House:
    width = rng.triangular(3.5, 9, 16)
    bodies = [_main(width * math.exp(rng.exponential(0.45) % 1.3), width, rng)]
    for _ in range(rng.poisson(rng.choice(ADDITIONS) * min(width / 9, 1))):
        for _ in range(rng.integers(4)):
            bodies = [turned(body) for body in bodies]
        addition = additions[rng.integers(len(additions))]
        bodies += addition(Side(bodies[0]), rng)
    if rng.random() < 0.7:
        bodies += chimneys(bodies[0], rng)
    if rng.random() < 0.25:
        bodies += (
            panels(Side(bodies[0]), rng) if len(bodies[0].planes) > 1 else parapet(bodies[0], rng)
        )
    skew = rng.normal(0, 0.12) if rng.random() < 0.25 else 0.0
    return House("suburb", bodies, np.zeros(3), rng.uniform(0, math.tau), skew=skew)


def _main(length: float, width: float, rng: Random) -> Body:
    box, eave = (-length / 2, -width / 2, length / 2, width / 2), rng.triangular(2.8, 5, 16)
    pitch = rng.uniform(6, 22) if rng.random() < 0.3 else rng.uniform(22, 55)

    def slopes(eaves: str, pitch: float = pitch, rise: float = 0) -> Floats:
        return Body.roofed(box, eave + rise, pitch, eaves).planes

    ridge, knee = width / 2 * math.tan(math.radians(pitch)), rng.uniform(1.5, 3)
    forms = [
        *[[slopes("SN")]] * 4,
        *[[slopes("WSEN")]] * 3,
        *[[slopes("")]] * 2,
        [slopes("S", pitch / 3)],
        [slopes("WSN")],
        [slopes("SN"), slopes("WE", pitch + 8, ridge * rng.uniform(0.4, 0.7))],  # half-hipped
        [slopes("S"), slopes("N", pitch * rng.uniform(0.5, 0.9), rng.uniform(0, 1.5))],
        [slopes("WSEN"), slopes("", 0, 0.6 * ridge)],  # with a flat top
        [slopes("SN", 65), slopes("SN", pitch / 2, knee)],
        [slopes("WSEN", 65), slopes("WSEN", pitch / 2, knee)],
    ]
    return Body(box, np.vstack(forms[rng.integers(len(forms))]))


_NEW: list[Addition] = [*[wing, annex, dormers] * 3, canopy, bay]
_OLD: list[Addition] = [*[section] * 4, *[skirt, annex] * 2, wing, dormers, canopy, bay]

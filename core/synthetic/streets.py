"""A simulated town as untidy as a real one: rows of unlike houses, annexes and clutter."""

from __future__ import annotations

import math

import numpy as np

from .house import Body, Clutter, House
from .town import Town, Tree, make_town

Random = np.random.Generator
ROW_SPACING = 34.0  # m


def make_streets(seed: int) -> Town:
    """Detached houses in the south, and north of them two rows of town houses and one of flats."""
    rng = np.random.default_rng(seed)
    kinds = rng.permutation([h.kind for h in make_town(0, 14).houses]).tolist()
    town = make_town(seed, 9, kinds, gradient=rng.uniform(-0.02, 0.02))
    for house in town.houses:
        house.bodies.extend(chimneys(house.bodies[0], rng))
    west, south, east, north = town.bounds
    for row in range(3):
        start = np.array([west + 6, north + 8 + row * ROW_SPACING])
        origin, angle = np.append(start, town.ground(start)), rng.uniform(-0.05, 0.05)
        x, like = 0.0, None
        while x < east - west - 45:
            like = like if like is not None and rng.random() < 0.5 else rng.integers(1 << 30)
            style = np.random.default_rng(like)
            width = style.uniform(15, 35) if row == 2 else style.triangular(3.6, 4.5, 9)
            bodies = _town_house(x, width, style, rng)
            town.houses.append(House("row", bodies, origin, angle))
            if rng.random() < 0.3:
                shed = Body.roofed(
                    (x + 0.5, 21, x + rng.uniform(2.5, 3.9), rng.uniform(23, 25)),
                    rng.uniform(2.2, 3),
                )
                town.houses.append(House("shed", [shed], origin, angle))
            if rng.random() < 0.3:
                place = town.houses[-1].to_world(np.array([[x, rng.uniform(14, 22)]]))[0]
                town.trees.append(Tree(place[0], place[1], rng.uniform(6, 12), rng.uniform(1.5, 3)))
            x += width + (rng.uniform(1, 5) if rng.random() < 0.15 else 0)
    bounds = west, south, east, north + 3 * ROW_SPACING + 8
    return Town(town.houses, town.trees, bounds, town.gradient, town.vehicles, town.hedges)


def _town_house(x: float, width: float, style: Random, rng: Random) -> list[Body]:
    """Neighbours of one `style` have the same roof, but for how each has settled."""
    depth, eave, pitch = style.uniform(4, 14), style.uniform(2.8, 10), style.uniform(20, 55)
    eaves = style.choice(
        ["SN", "SN", "WE", "WE", "WSEN", "WSE", ""] if width < 10 else ["SN", "WSEN", ""]
    )
    eave, pitch = eave + rng.normal(0, 0.03), pitch + rng.normal(0, 0.4)
    main = Body.roofed(
        (x, rng.choice([0, 0, 0, 1.2]) * (depth > 8), x + width, depth), eave, pitch, str(eaves)
    )
    bodies = [main, *chimneys(main, rng)]
    for _ in range(rng.integers(3) * (depth > 6)):
        left = x + rng.choice([0, width * rng.uniform(0.3, 0.5)])
        box = (
            left,
            depth,
            min(left + rng.uniform(2.5, 9), x + width),
            depth + rng.uniform(2, 7),
        )
        slope = str(rng.choice(["", "", "N", "WE"]))
        bodies.append(Body.roofed(box, rng.uniform(2.6, max(eave, 2.7)), rng.uniform(8, 35), slope))
    if eaves == "SN" and rng.random() < 0.5:
        left = x + rng.uniform(0.5, width / 3)
        top = eave + math.tan(math.radians(pitch)) * depth * rng.uniform(0.25, 0.4)
        bodies.append(
            Body.roofed(
                (left, main.box[1] + 0.8, left + rng.uniform(1.2, width / 2), depth / 2), top
            )
        )
    return bodies


def chimneys(body: Body, rng: Random) -> list[Body]:
    """Small things on a roof, which a model leaves out without being wrong."""
    west, south, east, north = body.box
    found = []
    for _ in range(rng.poisson(1 + (east - west) * (north - south) / 50)):
        x, y = rng.uniform(west + 0.1, east - 1.4), rng.uniform(south + 0.1, north - 1.4)
        size = rng.uniform(0.4, 1.3, 2)
        top = body.top(np.array([[x, y]]))[0] + rng.uniform(0.4, 1.8)
        found.append(Clutter.roofed((x, y, x + size[0], y + size[1]), top))
    return found

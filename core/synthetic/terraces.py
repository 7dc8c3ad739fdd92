"""A simulated town centre: narrow houses, wall to wall, with crowded backyards."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
import shapely

from .additions import Side, annex, dormers, panels, section, turned, wing
from .house import Body, Clutter, House
from .streets import chimneys
from .town import ORIGIN, Town, Tree

Random = np.random.Generator
MARGIN = 8.0  # m of open ground around the houses
_FORMS = (*["SN"] * 5, "WE", "WE", "WSEN", "WEN", "", "")


def make_terraces(seed: int, rows: int = 3, length: float = 42.0) -> Town:
    """Some rows were built at once, under one roof, and others house by house."""
    rng = np.random.default_rng([seed, 6])
    frame = House(
        "row", [], ORIGIN, rng.uniform(0, np.pi), skew=rng.choice([0, 0.08]) * rng.normal()
    )
    houses, fences, trees, y = [], [], [], 0.0
    verge = rng.choice([0, 0.2, 0.35])
    for _ in range(rows):
        alike, additions = rng.choice([0, 0.5, 0.95]), rng.choice([0.3, 1, 2])
        style, x, plots = int(rng.integers(1 << 30)), 0.0, []
        while x < length:
            style = style if rng.random() < alike else int(rng.integers(1 << 30))
            bodies = _house(np.random.default_rng(style), additions, rng)
            west, south = bodies[0].box[:2]
            plots.append([_moved(body, x - west, y - south) for body in bodies])
            x += -2 * west + (rng.uniform(0.8, 3) if rng.random() < 0.1 else 0)
        for left, right in zip(plots, plots[1:]):
            _overlap(left, right, verge * rng.uniform(0.3, 1))
        y = max(body.box[3] for bodies in plots for body in bodies) + rng.uniform(4, 7)
        for bodies in plots:
            houses.append(replace(frame, bodies=bodies))
            west, _, east, _ = bodies[0].box
            back = max(body.box[3] for body in bodies)
            if rng.random() < 0.2:
                south = back if rng.random() < 0.3 else y - 3.5
                box = west, south, min(west + rng.uniform(2, 5), east), south + rng.uniform(2, 3.4)
                shed = Body.roofed(box, rng.uniform(2.2, 3), 12, str(rng.choice(["", "N", "WE"])))
                houses.append(replace(frame, kind="shed", bodies=[shed]))
            elif rng.random() < 0.2:
                place = frame.to_world(np.array([[(west + east) / 2, back + 3]]))[0]
                trees.append(Tree(place[0], place[1], rng.uniform(5, 10), rng.uniform(1.5, 3)))
            if rng.random() < 0.5:
                fence = Body.roofed((east - 0.3, back, east, y), rng.uniform(1.6, 2.3))
                fences.append(replace(frame, kind="hedge", bodies=[fence]))
        y += rng.uniform(1, 6)
    plan = shapely.union_all([house.footprint for house in houses])
    return Town(houses, trees, plan.buffer(MARGIN).bounds, 0.0, hedges=fences)


def _house(style: Random, additions: float, rng: Random) -> list[Body]:
    """Around the origin, with its street to the south. Houses of one `style` have the same roof."""
    width, depth = style.triangular(3.3, 4.5, 10), style.triangular(4, 8, 15)
    box = -width / 2, -depth / 2, width / 2, depth / 2
    eave, form = style.triangular(2.6, 5.5, 12), str(style.choice(_FORMS))
    settling = style.choice([0, 0.02, 0.06])
    main = Body.roofed(box, rng.normal(eave, settling), style.uniform(25, 55), form)
    if form == "SN" and style.random() < 0.25:
        cap = Body.roofed(box, eave + style.uniform(1.5, 2.8), style.choice([0, 15]), form)
        main = Body(
            box, np.unique(np.vstack([Body.roofed(box, eave, 62, form).planes, cap.planes]), axis=0)
        )
    bodies = [main, *chimneys(main, rng)]
    for _ in range(rng.poisson(additions)):
        bodies += (annex, annex, annex, annex, wing, section)[rng.integers(6)](Side(main), rng)
    for _ in range(4):
        bodies = [turned(body) for body in bodies]
        side = Side(bodies[0])
        if side.pitch > 18 and rng.random() < 0.2 * min(additions + 0.5, 2):
            bodies += (dormers, dormers, dormers, panels)[rng.integers(4)](side, rng)
    if rng.random() < 0.4:  # a gable or a party wall stands proud of the roof
        thick = rng.uniform(0.2, 0.4)
        strip = (*box[:3], box[1] + thick) if "W" in form else (*box[:2], box[0] + thick, box[3])
        bodies.append(Clutter(strip, main.planes + np.array([0, 0, rng.uniform(0.15, 0.8)])))
    if rng.random() < 0.4:  # a cornice, or a wide gutter
        front = (*box[:3], box[1] + rng.uniform(0.25, 0.5))
        bodies.append(Clutter.roofed(front, eave + rng.uniform(0.1, 0.6)))
    return bodies


def _overlap(left: list[Body], right: list[Body], verge: float) -> None:
    """Where two houses meet, the higher roof reaches that far over the lower one."""
    for one, other in itertools.product(left.copy(), right.copy()):
        wall = one.box[2]
        south, north = max(one.box[1], other.box[1]), min(one.box[3], other.box[3])
        if verge and math.isclose(wall, other.box[0]) and south < north:
            left.append(Clutter((wall - verge, south, wall, north), other.planes))
            right.append(Clutter((wall, south, wall + verge, north), one.planes))


def _moved(body: Body, x: float, y: float) -> Body:
    west, south, east, north = body.box
    planes = body.planes.copy()
    planes[:, 2] -= planes[:, :2] @ [x, y]
    return replace(body, box=(west + x, south + y, east + x, north + y), planes=planes)

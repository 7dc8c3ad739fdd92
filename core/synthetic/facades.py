"""Simulated buildings with eaves, parapets, floors and openings, and a scan of their walls."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..cloud.points import BUILDING, Points
from ..geometry.arrays import Floats, Mask
from ..model.footprints import Footprint, Footprints
from .house import Body, House
from .scanner import Scanner
from .town import ORIGIN, Town

LOT = 44.0  # m
KINDS = ("gable", "parapet", "hip", "slab")
BLANK = 0.2  # the share of walls without openings
WALL_DENSITIES = (2.5, 8.0)  # points per m² at the top of a wall that faces the scanner
PLASTER, GLASS = (48_000, 45_000, 40_000), (14_000, 16_000, 20_000)


@dataclass(frozen=True, eq=False)
class Front:
    """One wall. Its rectangles are left, bottom, right and top, from its start and the floor."""

    start: Floats
    end: Floats
    windows: Floats
    doors: Floats
    density: float  # 0 for a wall that the scanner did not see
    shadows: Floats  # ellipses that trees hide: their middles and half axes

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    def is_hidden(self, places: Floats) -> Mask:
        gaps = (places[:, None] - self.shadows[:, :2]) / self.shadows[:, 2:]
        return ((gaps**2).sum(axis=2) < 1).any(axis=1)


@dataclass(frozen=True, eq=False)
class DetailedHouse:
    house: House  # its roofs and parapets
    walls: shapely.Polygon
    fronts: list[Front]
    floors: int
    overhang: float
    thickness: float  # of the eaves
    parapet: float


@dataclass(frozen=True, eq=False)
class Street:
    houses: list[DetailedHouse]
    town: Town

    def footprints(self) -> Footprints:
        """Surveyed walls and traced roof edges by turns, a round of the kinds each."""
        shapes = [
            each.house.footprint if number // len(KINDS) % 2 else each.walls
            for number, each in enumerate(self.houses)
        ]
        return Footprints([Footprint(shape) for shape in shapes], self.town.crs)

    def scan(self, seed: int = 0, is_drone: bool = False) -> Points:
        """From the air at 10 points per m², or matched from a drone's images at 50."""
        scanner = Scanner(50 if is_drone else 10, wall_share=0, is_drone=is_drone)
        rng = np.random.default_rng([seed, 1])
        pieces = [scanner.scan(self.town, seed)]
        for house in self.houses:
            for front in house.fronts:
                if front.density:
                    front = replace(front, density=40) if is_drone else front
                    pieces.append(_scan_front(house, front, is_drone, rng))
        return Points.join(pieces)


def make_street(seed: int, count: int) -> Street:
    rng, columns = np.random.default_rng(seed), math.ceil(count**0.5)
    places = [
        ORIGIN + LOT * np.array([k % columns + 0.5, k // columns + 0.5, 0]) for k in range(count)
    ]
    houses = [_house(KINDS[k % len(KINDS)], place, rng) for k, place in enumerate(places)]
    east, north = ORIGIN[:2] + LOT * np.array([columns, math.ceil(count / columns)])
    return Street(houses, Town([each.house for each in houses], [], (*ORIGIN[:2], east, north), 0))


def _house(kind: str, place: Floats, rng: np.random.Generator) -> DetailedHouse:
    x, y = rng.uniform(6, 14), rng.uniform(4, 6.5)
    floors, storey = int(rng.integers(1, 7)), rng.uniform(2.7, 3.5)
    levels = np.append(0, rng.uniform(0, 0.8) + storey * np.arange(1, floors + 1))
    overhang = 0.0 if kind == "parapet" else rng.uniform(0.3, 1.0)
    parapet, pitch = rng.uniform(0.4, 1.2) * (kind == "parapet"), rng.uniform(22, 42)
    box = -x - overhang, -y - overhang, x + overhang, y + overhang
    slopes = {"gable": "SN", "hip": "WSEN"}.get(kind, "")
    eave = levels[-1] + 0.3 - overhang * math.tan(math.radians(pitch)) * bool(slopes)
    bodies = [Body.roofed(box, eave, pitch, slopes)]
    if parapet:
        wide = rng.uniform(0.2, 0.4)
        strips = (
            (-x, -y, x, wide - y),
            (-x, y - wide, x, y),
            (-x, -y, wide - x, y),
            (x - wide, -y, x, y),
        )
        bodies += [Body.roofed(strip, eave + parapet) for strip in strips]
    house = House(kind, bodies, place, rng.uniform(0, math.tau))
    corners = house.to_world(np.array([[-x, -y], [x, -y], [x, y], [-x, y]]))
    sill, height = rng.uniform(0.7, 1.0), rng.uniform(1.2, storey - 1.4)
    unseen, fronts = rng.integers(4), []
    for at, (start, end) in enumerate(zip(corners, np.roll(corners, -1, axis=0))):
        length = math.dist(start, end)
        windows, doors = _openings(length, levels[:-1] + sill, height, rng)
        is_seen = at != unseen and rng.random() < 0.85
        shadows = rng.uniform([0, 0, 1, 1], [length, 7, 3, 3], (rng.integers(3), 4))
        fronts.append(
            Front(start, end, windows, doors, is_seen * rng.uniform(*WALL_DENSITIES), shadows)
        )
    return DetailedHouse(
        house,
        shapely.Polygon(corners),
        fronts,
        floors,
        overhang,
        rng.uniform(0.15, 0.35),
        parapet,
    )


def _openings(
    length: float, sills: Floats, height: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Columns that may be uneven or wide, with windows missing, over a ground floor of its own."""
    if rng.random() < BLANK:
        return np.zeros((0, 4)), np.zeros((0, 4))
    columns, windows = _columns(length, rng), []
    doors: list[tuple[float, ...]] = []
    for floor, sill in enumerate(sills):
        own = _columns(length, rng) if not floor and rng.random() < 0.3 else columns
        for left, right in own:
            if not floor and not doors and right - left < 1.6 and rng.random() < 0.2:
                doors.append((left, 0, right, sill + height))
            elif rng.random() > 0.08:
                windows.append((left, sill, right, sill + height))
    return np.reshape(windows, (-1, 4)), np.reshape(doors, (-1, 4))


def _columns(length: float, rng: np.random.Generator) -> list[tuple[float, float]]:
    is_even, place = rng.random() < 0.5, rng.uniform(0.8, 2)
    found: list[tuple[float, float]] = []
    width, pier = rng.uniform(1.0, 1.9), rng.uniform(0.9, 2.2)
    while True:
        if not is_even:
            width = rng.uniform(3, 5.5) if rng.random() < 0.15 else rng.uniform(1.0, 1.9)
            pier = rng.uniform(0.9, 2.6)
        if place + width > length - 0.8:
            return found
        found.append((place, place + width))
        place += width + pier


def _scan_front(
    house: DetailedHouse, front: Front, is_drone: bool, rng: np.random.Generator
) -> Points:
    """Walls thin out downwards and in bands. Glass returns few pulses, from behind the wall."""
    tallest, step = 30.0, front.density**-0.5
    places = np.mgrid[step / 2 : front.length : step, step / 2 : tallest : step].reshape(2, -1).T
    if rng.random() < 0.5:  # a scan pattern, shaken; or no pattern at all
        places = places + rng.uniform(-0.4 * step, 0.4 * step, places.shape)
    else:
        places = rng.uniform(0, [front.length, tallest], places.shape)
    along = (front.end - front.start) / front.length
    outward, xy = np.array([along[1], -along[0]]), front.start + places[:, :1] * along
    z, floor = places[:, 1], house.house.origin[2]
    top = house.house.top(xy - 0.001 * outward) - floor
    rim = house.house.top(xy + (house.overhang - 0.001) * outward) - floor
    on_fascia = (house.overhang > 0) & (z < rim) & (z > rim - house.thickness)
    shaded = (house.thickness + 0.4 * house.overhang) * (house.overhang > 0)
    holes = np.vstack([front.windows, front.doors])
    in_hole = (
        ((places[:, None] > holes[:, :2]) & (places[:, None] < holes[:, 2:]))
        .all(axis=2)
        .any(axis=1)
    )
    waves = 0.9 + 0.1 * np.sin(places[:, 0] / rng.uniform(1, 3) + rng.uniform(0, math.tau))
    chance = (
        (0.65 + 0.35 * z / np.maximum(top, 1)) * waves * np.where(front.is_hidden(places), 0.05, 1)
    )
    chance *= np.where(in_hole, 1 if is_drone else rng.choice([0, 0.1, 0.3]), 1)
    is_hit = (rng.random(len(z)) < chance) & ((z < rim - shaded) | on_fascia)
    behind = 0.03 if is_drone else rng.uniform(0.12, 0.6, len(z))
    out = np.where(on_fascia, house.overhang, -behind * in_hole)
    xyz = np.column_stack([xy + out[:, None] * outward, z + floor])[is_hit]
    points = Points.of(xyz + rng.normal(0, 0.03, xyz.shape), BUILDING)
    colours = np.where(in_hole[is_hit, None], GLASS, PLASTER) * rng.uniform(0.9, 1.1, (len(xyz), 1))
    return replace(points, colours=colours.astype(np.uint16)) if is_drone else points
